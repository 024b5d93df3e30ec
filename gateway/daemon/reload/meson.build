reload_sources = files(
  'followers.c',
)
