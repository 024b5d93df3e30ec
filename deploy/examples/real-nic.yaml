# Two NIC ports under DPDK, one on each signalling network, with multihomed nodes. The ports must be
# bound to vfio-pci and hugepages reserved. This passes --check, but has not run on a real NIC.
gateway:
  point_code: 1
  network_indicator: national
  cores: [2, 3]               # one pinned worker on each; keep other work off them
  busy_poll: true
  max_subscribers: 20000000

dpdk:
  eal: [--in-memory, --socket-mem, "1024"]      # with `eal`, DPDK uses hugepages
  ports:
    - device: "0000:3b:00.0"
      queues: 2
      addresses:
        - {address: 192.0.2.1/24, vlan: 10, next_hop: 192.0.2.254}
    - device: "0000:3b:00.1"
      queues: 2
      addresses:
        - {address: 198.51.100.1/24, vlan: 20, next_hop: 198.51.100.254}

listen:
  - {transport: dpdk, addresses: [192.0.2.1, 198.51.100.1], port: 2905}

sctp:                         # for every link
  heartbeat_interval: 500ms

nodes:
  - name: sgsn1
    role: sgsn
    number: "99900200001"
    point_code: 101
    links:
      - remote: [192.0.2.11, 198.51.100.11]
  - name: vlr1
    role: vlr
    number: "99900100001"
    point_code: 201
    links:
      - remote: [203.0.113.21, 203.0.113.149]   # at another site, through the next hops
        sctp: {rto_max: 2s}
