store_needs = [config, hiredis, threads]
if hiredis_ssl.found()
  store_needs += [hiredis_ssl, dependency('libssl'), crypto]
endif
store = declare_dependency(
  dependencies: store_needs,
  link_with: static_library('store', dependencies: store_needs, sources: files(
    'store.c',
    'store_dial.c',
    'store_reply.c',
    hiredis_ssl.found() ? 'tls.c' : 'tls_absent.c',
  )))
