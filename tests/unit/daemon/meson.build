unit_tests += {'name': 'daemon_mailbox', 'sources': files('test_mailbox.c'), 'uses': [daemon]}
unit_tests += {'name': 'daemon_monitor', 'sources': files('test_monitor.c'), 'uses': [daemon]}
unit_tests += {'name': 'daemon_store_reply', 'sources': files('test_store_reply.c'),
               'uses': [store]}
unit_tests += {'name': 'daemon_store', 'sources': files('test_store.c'), 'uses': [store]}

shared_module('faulty_host', 'faulty_host.c', name_prefix: '', override_options: ['b_sanitize=none'])
