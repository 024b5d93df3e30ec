# Two SGSNs and two VLRs connect straight to the gateway, over the kernel's SCTP. The SGSNs can
# address both VLRs as one, by the pool's number. docs/configuration.md describes every key.
gateway:
  point_code: 1
  network_indicator: national
  workers: 2

listen:
  - {transport: sctp, addresses: [192.0.2.1], port: 2905}

nodes:
  - name: sgsn1
    role: sgsn
    number: "99900200001"     # its global title, and its number inside BSSAP+
    point_code: 101
    routing_context: 101
    links:                    # who may connect: any port of this address
      - {remote: [192.0.2.11]}
  - name: sgsn2
    role: sgsn
    number: "99900200002"
    point_code: 102
    routing_context: 102
    links:                    # two links from one address, told apart by their ports
      - {remote: [192.0.2.12], remote_port: 3001}
      - {remote: [192.0.2.12], remote_port: 3002}
  - {name: vlr1, role: vlr, number: "99900100001", point_code: 201, links: [{remote: [192.0.2.21]}]}
  - {name: vlr2, role: vlr, number: "99900100002", point_code: 202, links: [{remote: [192.0.2.22]}]}

pools:
  - name: metro
    number: "99900100100"
    members:                  # a new subscriber goes to the owner of (IMSI div 10) mod 1000
      - {node: vlr1, hash: 0-499}
      - {node: vlr2, hash: 500-999}
