unit_tests += {'name': 'dialect_interpreter', 'uses': [dialect],
               'sources': files('test_interpreter.c', '../codec/support.c')}
