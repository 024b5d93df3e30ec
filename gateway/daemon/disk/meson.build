disk_sources = files('directory.c', 'disk.c', 'segments.c', 'segments_read.c', 'syncer.c')
