subdir('log')
subdir('monitor')
subdir('explain')
subdir('ha')

subdir('reload')
subdir('switchover')
subdir('replication')

daemon = declare_dependency(
  dependencies: [replica, explain, dialect, config, store, io, jansson, microhttpd, urcu, threads],
  link_with: static_library('daemon',
    dependencies: [replica, explain, dialect, config, store, io, jansson, microhttpd, urcu, threads],
    sources: ha_sources + log_sources + monitor_sources + explain_sources + reload_sources + switchover_sources + replication_sources + files(
      'audit.c',
      'call.c',
      'commands.c',
      'commands_links.c',
      'commands_pools.c',
      'commands_subscribers.c',
      'control.c',
      'coordinator.c',
      'errand.c',
      'freeze.c',
      'gateway.c',
      'health.c',
      'logger.c',
      'mailbox.c',
      'pages.c',
      'reports.c',
      'reports_pools.c',
      'service/notify.c',
      'stopwatch.c',
      'traffic.c',
      'worker.c',
    )))

daemon_main = declare_dependency(dependencies: daemon, sources: files('main.c'))
