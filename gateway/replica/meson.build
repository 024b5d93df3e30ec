replica_sources = files(
  'coverage.c',
  'handover.c',
  'switchover.c',
)

replica = declare_dependency(
  dependencies: [subscriber, crypto],
  link_with: static_library('replica', dependencies: [subscriber, crypto], sources: replica_sources))
