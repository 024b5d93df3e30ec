floors = declare_dependency(dependencies: daemon, sources: files('main.c'))
