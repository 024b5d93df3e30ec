replication_sources = files('host.c', 'replicator.c', 'stream.c', 'thread.c')
