sctp_rig = declare_dependency(
  dependencies: sctp,
  link_with: static_library('sctp_rig', files('network.c', 'node.c'), dependencies: [sctp, cmocka]))

foreach part : ['mutation', 'simulation']
  unit_tests += {'name': 'sctp_' + part, 'sources': files('test_' + part + '.c'), 'uses': [sctp_rig]}
endforeach
