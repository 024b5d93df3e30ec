ha_sources = files(
  'change.c',
  'commands.c',
  'fitness.c',
  'heartbeat_default.c',
  'heartbeat_host.c',
  'heartbeat_socket.c',
  'host_addresses.c',
  'lease.c',
  'problems.c',
  'program.c',
  'role.c',
  'threads.c',
)
