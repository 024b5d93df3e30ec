replica_sources = files(
  'batch.c',
  'coverage.c',
  'digest.c',
  'election.c',
  'election_active.c',
  'election_lease.c',
  'election_standby.c',
  'ends.c',
  'fitness.c',
  'heartbeat.c',
  'heartbeat_paths.c',
  'report.c',
  'follower.c',
  'follower_apply.c',
  'key.c',
  'leader.c',
  'leader_batches.c',
  'replication.c',
  'retention.c',
  'selection.c',
  'version.c',
  'handover.c',
  'switchover.c',
)

replica = declare_dependency(
  dependencies: [subscriber, user_text, crypto],
  link_with: static_library('replica', dependencies: [subscriber, user_text, crypto], sources: replica_sources))
