unit_tests += {'name': 'io_front', 'uses': [base, threads],
               'sources': files('test_front.c', 'fake_driver.c') + front_sources}
unit_tests += {'name': 'io_dpdk_saved', 'sources': files('test_dpdk_saved.c'), 'uses': [io]}
unit_tests += {'name': 'io_outbox', 'sources': files('test_outbox.c'), 'uses': [io]}
unit_tests += {'name': 'io_service', 'sources': files('test_service.c', 'rig.c'), 'uses': [io]}
unit_tests += {'name': 'io_sockets', 'sources': files('test_sockets.c', 'rig.c'), 'uses': [io]}
unit_tests += {'name': 'io_tcp', 'sources': files('test_tcp.c', 'rig.c'), 'uses': [io]}

# This needs a kernel that has SCTP, so the system tests run it, in their guest.
executable('test_kernel_sctp', 'test_kernel_sctp.c', 'rig.c', dependencies: [cmocka, io])
executable('without_sctp', 'without_sctp.c', dependencies: base)
shared_module('offloading_card', 'offloading_card.c', name_prefix: '',
              dependencies: dpdk_libraries[0], override_options: ['b_sanitize=none'])
