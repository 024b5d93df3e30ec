foreach name : ['switchover']
  unit_tests += {'name': 'replica_' + name, 'sources': files('test_' + name + '.c'), 'uses': [replica]}
endforeach
