unit_tests += {'name': 'emulation_scripts', 'sources': files('test_scripts.c'),
               'uses': [scenario_player]}
foreach name : ['crowd', 'gmm_coding', 'npdu']
  unit_tests += {'name': 'emulation_' + name, 'sources': files('test_' + name + '.c'),
                 'uses': [emulation]}
endforeach
