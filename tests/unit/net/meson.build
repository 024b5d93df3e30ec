foreach name : ['interfaces', 'ipv4', 'ipv6', 'neighbour', 'fragments', 'silence']
  unit_tests += {'name': 'net_' + name, 'sources': files('test_@0@.c'.format(name), 'wire.c'),
                 'uses': [net]}
endforeach
unit_tests += {'name': 'dpdk_ring', 'sources': files('test_dpdk_ring.c'), 'uses': [base, threads]}
unit_tests += {'name': 'dpdk_plan', 'sources': files('test_dpdk_plan.c'), 'uses': [io]}
unit_tests += {'name': 'dpdk_offload', 'sources': files('test_dpdk_offload.c', 'wire.c'),
               'uses': [io, dpdk_libraries]}
