cmocka = dependency('cmocka')

# Each folder appends {'name', 'sources', 'uses'} for every test program that it has.
unit_tests = []
foreach folder : ['base', 'net', 'sctp', 'io', 'codec', 'text', 'topology', 'config', 'link',
                  'dialect', 'peers', 'subscriber', 'replica', 'explain', 'daemon', 'emulation',
                  'load']
  subdir(folder)
endforeach

foreach unit : unit_tests
  test(unit['name'],
       executable('test_' + unit['name'], unit['sources'], dependencies: [cmocka, unit['uses']]),
       protocol: 'tap', env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, timeout: 300)
endforeach
