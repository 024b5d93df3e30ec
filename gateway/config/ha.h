/* The `ha` section as plain data without pointers, so that a thread can keep a copy of its own. */
#pragma once

#include "dataplane/base/address.h"
#include "gateway/topology/topology.h"

#define HA_NAME_SIZE TOPOLOGY_NAME_SIZE
#define HA_TEXT_SIZE 256
#define HA_SECRET_SIZE 1025
#define HA_SENTINELS_MAX 8

enum ha_mode {
    HA_SHARED_ADDRESS,
    HA_OWN_ADDRESSES,
};

struct redis_server {
    char host[HA_TEXT_SIZE]; /* a name or an address; without a port, a Unix socket's path */
    uint16_t port;
};

/* Text is empty where none was given. */
struct redis_login {
    char user[HA_TEXT_SIZE];
    char password[HA_SECRET_SIZE]; /* from the URL; never to be printed */
    char password_file[HA_TEXT_SIZE];
};

struct redis_tls {
    bool on;
    char ca_file[HA_TEXT_SIZE], certificate_file[HA_TEXT_SIZE], key_file[HA_TEXT_SIZE];
    char server_name[HA_TEXT_SIZE];
};

struct redis_config {
    struct redis_server server; /* with sentinels, its `host` is the master's name */
    unsigned database;
    struct redis_login login;
    struct redis_tls tls;

    struct redis_server sentinels[HA_SENTINELS_MAX];
    size_t sentinel_count;
    struct redis_login sentinel_login;

    char prefix[HA_NAME_SIZE];
    nanos timeout; /* of a connect, and of each read or write */
};

struct heartbeat_config {
    bool on;
    struct ip_address local, peer;
    uint16_t local_port, peer_port;
    char secret_file[HA_TEXT_SIZE];
};

struct ha_config {
    bool on; /* the file has the section; all else is zero otherwise */
    char instance[HA_NAME_SIZE];
    char network[NETWORK_NAME_SIZE]; /* network_name, which no reload changes */
    enum ha_mode mode;
    struct redis_config redis;
    struct heartbeat_config heartbeat;
    nanos interval;       /* between heartbeats, probes and renewals of the lease */
    nanos takeover_after; /* of silence from the active; also the lease's length */
    char program[HA_TEXT_SIZE];
};
