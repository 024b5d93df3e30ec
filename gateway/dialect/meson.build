dialect = declare_dependency(
  dependencies: link,
  link_with: static_library('dialect', dependencies: link, sources: files(
    'interpreter.c',
    'saved.c',
    'to_draft.c',
    'to_ts29018.c',
    'way_in.c',
    'way_out.c',
  )))
