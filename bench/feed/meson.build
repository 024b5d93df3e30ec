feed = declare_dependency(
  dependencies: [daemon, load_checker, dpdk_libraries],
  sources: files('feeder.c', 'main.c', 'subject.c', 'wire.c'))

lockstep = declare_dependency(
  dependencies: dpdk_libraries,
  include_directories: includes,
  sources: files('lockstep.c'))
