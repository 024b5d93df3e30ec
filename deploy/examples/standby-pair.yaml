# Instance a of a pair that shares one address on a LAN. For b, change `instance` and the device.
# Let UDP port 29060 through between the two. docs/standby.md explains it.
gateway:
  point_code: 1
  network_indicator: national

dpdk:
  ports:
    - device: net_af_packet0,iface=sig0
      addresses: [192.0.2.1/24]           # the same on both; the standby is silent on it

listen:
  - {transport: dpdk, addresses: [192.0.2.1], port: 2905}

nodes:
  - {name: sgsn1, role: sgsn, number: "99900200001", point_code: 101, links: [{remote: [192.0.2.11]}]}
  - {name: vlr1, role: vlr, number: "99900100001", point_code: 201, links: [{remote: [192.0.2.21]}]}

ha:
  instance: a
  redis: redis://203.0.113.7:6379
  # With Redis's password in a file of one line:
  # password_file: /etc/gsgw/redis.password
