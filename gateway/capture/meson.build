pcap = dependency('libpcap')

capture = declare_dependency(
  dependencies: [base, codec, pcap],
  link_with: static_library('capture', 'capture.c', dependencies: [base, codec, pcap]))
