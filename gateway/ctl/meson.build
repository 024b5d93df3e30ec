ctl_main = declare_dependency(dependencies: [topology, jansson],
                              sources: files('client.c', 'main.c', 'table.c'))
