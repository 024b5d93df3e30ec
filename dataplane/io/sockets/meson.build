sockets_sources = files(
  'backend.c',
  'connection.c',
  'dial.c',
  'driver.c',
  'endpoint.c',
  'inbox.c',
  'listener.c',
  'outbox.c',
  'tcp.c',
)
sockets_libraries = [dependency('libsctp')]
