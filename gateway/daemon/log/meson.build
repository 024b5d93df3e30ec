log_sources = files('line.c', 'output.c')
