libdpdk = dependency('libdpdk', version: '>= 22.11')

# DPDK's headers are taken as system headers, and without the -march that it was built for: its
# inline functions need no more than SSSE3, which its own baseline includes.
dpdk_arguments = ['-include', 'rte_config.h', '-DRTE_USE_C11_MEM_MODEL']
foreach flag : run_command('pkg-config', '--cflags-only-I', 'libdpdk', check: true).stdout().split()
  dpdk_arguments += '-isystem' + flag.substring(2)
endforeach
dpdk_arguments += cc.get_supported_arguments('-mssse3')
if get_option('b_sanitize') == 'thread'
  dpdk_arguments += cc.get_supported_arguments('-Wno-tsan') # its headers use fences
endif

dpdk_libraries = [
  declare_dependency(compile_args: dpdk_arguments,
                     dependencies: libdpdk.partial_dependency(link_args: true, links: true)),
  net,
  sctp,
  threads,
]

dpdk_sources = files(
  'backend.c',
  'carrier.c',
  'device.c',
  'directory.c',
  'eal.c',
  'hosts.c',
  'memif.c',
  'memif_end.c',
  'memif_socket.c',
  'offload.c',
  'plan_check.c',
  'port.c',
  'queue.c',
  'replan.c',
  'saved.c',
  'service.c',
  'steering.c',
  'tags.c',
  'takeover.c',
  'worker.c',
)
