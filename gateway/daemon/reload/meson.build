reload_sources = files(
  'closing.c',
  'followers.c',
  'reload.c',
  'request.c',
  'stranded.c',
  'swap.c',
)
