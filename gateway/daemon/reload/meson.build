reload_sources = files(
  'closing.c',
  'followers.c',
  'reload.c',
  'request.c',
  'swap.c',
)
