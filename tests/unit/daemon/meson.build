unit_tests += {'name': 'daemon_mailbox', 'sources': files('test_mailbox.c'), 'uses': [daemon]}
