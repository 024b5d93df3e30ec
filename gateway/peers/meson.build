peers = declare_dependency(
  dependencies: link,
  link_with: static_library('peers', dependencies: link, sources: files(
    'debts.c',
    'evacuation.c',
    'health.c',
    'peers.c',
    'renumbering.c',
    'restore.c',
    'rounds.c',
    'save.c',
    'service.c',
    'views.c',
  )))
