unit_tests += {'name': 'replica_election', 'sources': files('test_election.c', 'model_pair.c'),
               'uses': [replica]}
foreach name : ['fitness', 'format', 'heartbeat', 'switchover']
  unit_tests += {'name': 'replica_' + name, 'sources': files('test_' + name + '.c'), 'uses': [replica]}
endforeach
foreach name : ['stream', 'tables', 'retention']
  unit_tests += {'name': 'replica_' + name,
                 'sources': files('test_' + name + '.c', 'instance.c', 'model_store.c', 'scene.c'),
                 'uses': [replica, config]}
endforeach
unit_tests += {'name': 'replica_digest', 'sources': files('test_digest.c'),
               'uses': [replica, config_fixture]}
