foreach name : ['histogram', 'mirror', 'population', 'script', 'traffic']
  unit_tests += {'name': 'load_' + name, 'sources': files(name + '.c'),
                 'uses': [load_checker, config]}
endforeach
