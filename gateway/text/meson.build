user_text = declare_dependency(
  dependencies: base,
  link_with: static_library('text', 'command_line.c', 'nearest.c', 'text.c', dependencies: base))
