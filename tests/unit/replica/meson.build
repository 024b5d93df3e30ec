foreach name : ['election', 'format', 'heartbeat', 'switchover']
  unit_tests += {'name': 'replica_' + name, 'sources': files('test_' + name + '.c'), 'uses': [replica]}
endforeach
unit_tests += {'name': 'replica_stream',
               'sources': files('test_stream.c', 'instance.c', 'model_store.c'),
               'uses': [replica, config]}
unit_tests += {'name': 'replica_digest', 'sources': files('test_digest.c', '../config/fixture.c'),
               'uses': [replica, config]}
