control_sources = files(
  'audit.c',
  'call.c',
  'commands.c',
  'commands_links.c',
  'commands_pools.c',
  'commands_subscribers.c',
  'control.c',
  'reports.c',
  'reports_pools.c',
)
