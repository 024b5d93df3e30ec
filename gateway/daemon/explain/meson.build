explain_sources = files(
  'command_history.c',
  'command_route.c',
  'command_trace.c',
  'route_request.c',
  'trace_stream.c',
  'trace_tap.c',
  'witness.c',
)
