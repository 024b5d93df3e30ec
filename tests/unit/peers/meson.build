unit_tests += {'name': 'peers', 'sources': files('test_peers.c', '../subscriber/rig.c'),
               'uses': [subscriber, config]}
