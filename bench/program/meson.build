load_main = declare_dependency(
  dependencies: [load, scenario, profile],
  sources: files('main.c', 'scenarios.c'))
