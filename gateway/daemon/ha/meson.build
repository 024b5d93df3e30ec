ha_sources = files(
  'change.c',
  'commands.c',
  'fitness.c',
  'heartbeat_socket.c',
  'lease.c',
  'problems.c',
  'program.c',
  'role.c',
  'threads.c',
)
