explain = declare_dependency(
  dependencies: [link, jansson],
  link_with: static_library('explain', dependencies: [link, jansson], sources: files(
    'event.c',
    'history.c',
    'sample.c',
    'story.c',
    'wording.c',
  )))
