foreach name : ['views', 'resets', 'evacuation', 'health', 'saved']
  unit_tests += {'name': 'peers_' + name,
                 'sources': files('test_' + name + '.c', '../subscriber/rig.c'),
                 'uses': [subscriber, config]}
endforeach
