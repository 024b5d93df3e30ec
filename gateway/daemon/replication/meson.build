replication_sources = files(
  'blocks.c',
  'copies.c',
  'host.c',
  'replicator.c',
  'stream.c',
  'thread.c',
)
