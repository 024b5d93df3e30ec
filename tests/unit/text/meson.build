unit_tests += {'name': 'text_nearest', 'sources': files('test_nearest.c'), 'uses': [user_text]}
