# Every node is behind a mated pair of STPs. The gateway dials both, as their ASP, over two networks.
gateway:
  point_code: 2-20-1          # 3-8-3, with dashes or dots, or decimal
  network_indicator: national

m3ua:                         # for every link set
  role: asp
  traffic_mode: loadshare

link_sets:
  - name: stp1
    point_code: 2-10-1
    routing_context: 7        # what the STP calls the gateway's application server
    links:
      - remote: [192.0.2.31, 198.51.100.31]     # one association with two paths
        dial: {transport: sctp, local: [192.0.2.1, 198.51.100.1], local_port: 2905}
  - name: stp2
    point_code: 2-10-2
    routing_context: 7
    links:
      - remote: [192.0.2.32, 198.51.100.32]
        dial: {transport: sctp, local: [192.0.2.1, 198.51.100.1], local_port: 2906}

nodes:
  # Routes of equal priority share the load.
  - {name: sgsn1, role: sgsn, number: "99900200001", point_code: 2-30-1, via: [stp1, stp2]}
  - {name: vlr1, role: vlr, number: "99900100001", point_code: 2-40-1, via: [stp1, stp2]}
  - name: vlr2
    role: vlr
    number: "99900100002"
    point_code: 2-40-2
    via: [stp2, {link_set: stp1, priority: 1}]  # stp1 only while stp2 cannot reach it
