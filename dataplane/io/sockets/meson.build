sockets_sources = files(
  'backend.c',
  'carrier.c',
  'connection.c',
  'dial.c',
  'driver.c',
  'endpoint.c',
  'inbox.c',
  'kernel_sctp.c',
  'kernel_sctp_read.c',
  'kernel_sctp_write.c',
  'listener.c',
  'outbox.c',
  'probe.c',
  'replan.c',
  'tcp.c',
)
sockets_libraries = [dependency('libsctp')]
