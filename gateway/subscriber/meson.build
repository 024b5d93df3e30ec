subscriber = declare_dependency(
  dependencies: peers,
  link_with: static_library('subscriber', dependencies: peers, sources: files(
    'association.c',
    'detach.c',
    'eviction.c',
    'pending.c',
    'reset.c',
    'step.c',
    'subscribers.c',
    'table.c',
    'update.c',
    'vlr_pool.c',
  )))
