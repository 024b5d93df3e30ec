disk_sources = files('directory.c', 'disk.c', 'segments.c', 'syncer.c')
