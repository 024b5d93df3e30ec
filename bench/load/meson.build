# The checker does no I/O, so unit tests run it without a transport.
load_checker = declare_dependency(
  dependencies: [base, codec, user_text, topology],
  link_with: static_library('load_checker', dependencies: [base, codec, user_text, topology], sources: files(
    'access.c',
    'faults.c',
    'histogram.c',
    'mirror.c',
    'mirror_ports.c',
    'options.c',
    'population.c',
    'probes.c',
    'script.c',
    'traffic.c',
  )))

load = declare_dependency(
  dependencies: [load_checker, config, link, io, jansson],
  sources: files(
    'far_ends.c',
    'report.c',
    'run.c',
    'session.c',
  ))
