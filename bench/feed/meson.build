feed = declare_dependency(
  dependencies: [daemon, load_checker, dpdk_libraries],
  sources: files('feeder.c', 'main.c', 'subject.c', 'wire.c'))
