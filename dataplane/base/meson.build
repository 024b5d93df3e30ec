base = declare_dependency(
  include_directories: includes,
  link_with: static_library('base', include_directories: includes, sources: files(
    'address.c',
    'archive.c',
    'crc32c.c',
    'error.c',
    'fields.c',
    'fifo.c',
    'log.c',
    'pool.c',
    'timer_wheel.c',
  )))
