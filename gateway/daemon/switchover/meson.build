switchover_sources = files(
  'command.c',
  'giving.c',
  'making_way.c',
  'meeting.c',
  'switchovers.c',
  'taking.c',
)
