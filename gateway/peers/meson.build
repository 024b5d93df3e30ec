peers = declare_dependency(
  dependencies: link,
  link_with: static_library('peers', dependencies: link, sources: files(
    'debts.c',
    'evacuation.c',
    'peers.c',
    'rounds.c',
    'service.c',
    'views.c',
  )))
