topology = declare_dependency(
  dependencies: [base, codec],
  link_with: static_library('topology', dependencies: [base, codec], sources: files(
    'builder.c',
    'legend.c',
    'names.c',
    'placement.c',
    'point_code.c',
    'topology.c',
  )))
