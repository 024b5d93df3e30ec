profile = declare_dependency(
  dependencies: [load_checker, emulation, sheet, ctl_client, jansson],
  sources: files(
    'activities.c',
    'cast.c',
    'drill.c',
    'drill_failures.c',
    'drill_operations.c',
    'drill_subjects.c',
    'inputs.c',
    'ledger.c',
    'liberties.c',
    'phases.c',
    'profile.c',
    'report.c',
    'rig.c',
    'wire.c',
  ))
