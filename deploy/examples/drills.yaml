# A network for gsgw-load's drills, all on loopback: a pool of four VLRs, a pool of four SGSNs, and
# two SGSNs outside it. Every pool setting has its default. docs/load-generator.md has the commands.
gateway:
  point_code: 1
  workers: 1
  control_socket: gsgw.sock

listen:
  - {transport: tcp, addresses: [127.0.0.1], port: 2905}

nodes:
  - {name: sgsn1, role: sgsn, number: "99900200001", point_code: 101, links: [{remote: [127.0.0.11]}]}
  - {name: sgsn2, role: sgsn, number: "99900200002", point_code: 102, links: [{remote: [127.0.0.12]}]}
  - {name: sgsn3, role: sgsn, number: "99900200003", point_code: 103, links: [{remote: [127.0.0.13]}]}
  - {name: sgsn4, role: sgsn, number: "99900200004", point_code: 104, links: [{remote: [127.0.0.14]}]}
  - {name: sgsn5, role: sgsn, number: "99900200005", point_code: 105, links: [{remote: [127.0.0.15]}]}
  - {name: sgsn6, role: sgsn, number: "99900200006", point_code: 106, links: [{remote: [127.0.0.16]}]}
  - {name: vlr1, role: vlr, number: "99900100001", point_code: 201, links: [{remote: [127.0.0.21]}]}
  - {name: vlr2, role: vlr, number: "99900100002", point_code: 202, links: [{remote: [127.0.0.22]}]}
  - {name: vlr3, role: vlr, number: "99900100003", point_code: 203, links: [{remote: [127.0.0.23]}]}
  - {name: vlr4, role: vlr, number: "99900100004", point_code: 204, links: [{remote: [127.0.0.24]}]}

pools:
  - {name: metro, number: "99900100100", members: [vlr1, vlr2, vlr3, vlr4]}
  - {name: core, number: "99900200100", members: [sgsn1, sgsn2, sgsn3, sgsn4]}
