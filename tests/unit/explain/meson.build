unit_tests += {'name': 'explain_history', 'sources': files('test_history.c'),
               'uses': [explain, threads]}
