switchover_sources = files(
  'command.c',
  'giving.c',
  'meeting.c',
  'switchovers.c',
  'taking.c',
)
