store_needs = [config, hiredis, ssl, crypto, threads]
store = declare_dependency(
  dependencies: store_needs,
  link_with: static_library('store', dependencies: store_needs, sources: files(
    'client.c',
    'cluster.c',
    'connection.c',
    'fault.c',
    'master.c',
    'sentinel.c',
    'servers.c',
    'store.c',
    'tls.c',
  )))
