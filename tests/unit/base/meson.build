foreach part : ['address', 'archive', 'crc32c', 'cursor', 'fifo', 'pool', 'timer_wheel']
  unit_tests += {'name': 'base_' + part, 'sources': files('test_' + part + '.c'), 'uses': [base]}
endforeach
