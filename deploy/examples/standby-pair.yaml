# Instance a of a pair that shares one address on a LAN. For b, change `instance` and the device,
# and swap the heartbeat's `local` and `peer`. docs/standby.md explains it.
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
  # With Redis's password, and a secret from `openssl rand -hex 32`, in files of one line:
  # password_file: /etc/gsgw/redis.password
  # heartbeat:
  #   local: 203.0.113.1:2906
  #   peer: 203.0.113.2:2906
  #   secret_file: /etc/gsgw/heartbeat.secret
