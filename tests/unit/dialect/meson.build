foreach name : ['interpreter', 'memory']
  unit_tests += {'name': 'dialect_' + name, 'uses': [dialect],
                 'sources': files('test_' + name + '.c', '../codec/support.c')}
endforeach
