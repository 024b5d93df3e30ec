# The accounting does no I/O, so unit tests run it without a transport.
profile_ledger = declare_dependency(
  dependencies: [load_checker],
  link_with: static_library('profile_ledger', dependencies: [load_checker], sources: files(
    'ledger.c',
    'liberties.c',
    'wire.c',
  )))

profile = declare_dependency(
  dependencies: [profile_ledger, emulation, sheet, ctl_client, jansson],
  sources: files(
    'activities.c',
    'cast.c',
    'drill.c',
    'drill_failures.c',
    'drill_operations.c',
    'drill_subjects.c',
    'inputs.c',
    'phases.c',
    'profile.c',
    'report.c',
    'rig.c',
  ))
