foreach name : ['digits', 'm3ua', 'sccp', 'sccp_address', 'bssap', 'bssap_relay', 'draft']
  unit_tests += {'name': 'codec_' + name, 'sources': files('test_' + name + '.c', 'support.c'),
                 'uses': [codec]}
endforeach
unit_tests += {'name': 'codec_round_trip', 'uses': [codec],
               'sources': files('test_round_trip.c', 'drawn.c', 'support.c')}

# tests/system/test_codec_tshark.py compiles its own copy, since a release build has no tests.
executable('codec_samples', 'samples.c', include_directories: includes, link_with: libgsgw)
