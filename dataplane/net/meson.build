net = declare_dependency(
  dependencies: base,
  link_with: static_library('net', dependencies: base, sources: files(
    'arp.c',
    'discovery.c',
    'ethernet.c',
    'icmp.c',
    'interfaces.c',
    'ipv4.c',
    'ipv6.c',
    'neighbour.c',
    'net.c',
    'output.c',
    'reassembly.c',
    'silence.c',
  )))
