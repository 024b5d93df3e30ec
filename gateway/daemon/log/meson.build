log_sources = files('line.c', 'logger.c', 'output.c')
