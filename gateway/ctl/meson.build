ctl = declare_dependency(
  dependencies: [sheet, topology, jansson],
  link_with: static_library('ctl', dependencies: [sheet, topology, jansson], sources: files(
    'client.c',
    'export.c',
    'hints.c',
    'import.c',
    'operation.c',
    'options.c',
    'roster.c',
    'table.c',
  )))

ctl_main = declare_dependency(dependencies: ctl, sources: files('main.c'))
