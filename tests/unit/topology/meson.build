foreach name : ['builder', 'point_code']
  unit_tests += {'name': 'topology_' + name, 'sources': files('test_' + name + '.c'),
                 'uses': [topology]}
endforeach
