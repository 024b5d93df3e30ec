# What the rigs compare would only slow and distract the fuzzer.
unguided = cc.get_id() == 'clang' ? ['-fno-sanitize=fuzzer-no-link'] : []

station = declare_dependency(
  dependencies: [subscriber, dialect, config, cmocka],
  link_with: static_library('station', 'events.c', 'gs.c', 'passage.c', 'peer.c', 'station.c',
                            '../unit/codec/drawn.c', '../unit/codec/support.c', '../unit/link/wire.c',
                            dependencies: [base, cmocka], c_args: unguided,
                            build_by_default: false))

stack = declare_dependency(
  dependencies: [net, sctp],
  link_with: static_library('stack', 'repair.c', 'stack.c', dependencies: base, c_args: unguided,
                            build_by_default: false))

# Of the daemon, only what reads and answers a request.
commands = []
foreach file : ['control/audit', 'control/call', 'control/commands', 'control/commands_links',
                'control/commands_pools', 'control/commands_subscribers', 'control/reports',
                'control/reports_pools', 'explain/command_history', 'explain/command_route',
                'explain/command_trace', 'explain/route_request', 'log/line', 'mailbox',
                'replication/blocks', 'stopwatch']
  commands += files('../../gateway/daemon' / file + '.c')
endforeach

# By target: what it uses, and the functions that the linker replaces by the target's own.
fuzz_targets = {
  'packets': {'uses': [stack]},
  'm3ua': {'uses': [station, ctl], 'sources': files('../../dataplane/io/sockets/inbox.c')},
  'sccp': {'uses': [station]},
  'bssap': {'uses': [station]},
  'draft': {'uses': [station]},
  'configuration': {'uses': [config], 'wraps': ['secret_read']},
  'control': {'uses': [station, explain, urcu], 'sources': ['daemon.c', commands]},
  'csv': {'uses': [ctl], 'wraps': ['client_call']},
  'heartbeats': {'uses': [replica, config, hiredis, jansson],
                 'sources': files('../../gateway/daemon/ha/lease.c')},
  'replication': {'uses': [replica, config, sctp, cmocka],
                  'sources': files('../unit/replica/instance.c', '../unit/replica/model_store.c',
                                   '../../dataplane/io/dpdk/tags.c')},
  'handover': {'uses': [station, stack, replica]},
}

# Only tests/fuzz/run builds these, with clang. Every build lists them, for clang-tidy.
fuzz = declare_dependency(
  dependencies: base,
  link_whole: static_library('fuzz', 'fuzz.c', dependencies: base, c_args: unguided,
                             build_by_default: false))

foreach name, target : fuzz_targets
  link_args = ['-fsanitize=fuzzer']
  foreach function : target.get('wraps', [])
    link_args += '-Wl,--wrap=' + function
  endforeach
  executable('fuzz_' + name, name + '.c', target.get('sources', []), link_args: link_args,
             dependencies: [fuzz, target['uses']], build_by_default: false)
endforeach
