peers = declare_dependency(
  dependencies: link,
  link_with: static_library('peers', dependencies: link, sources: files('peers.c')))
