/* Everything unpredictable that an endpoint makes, derived from the secret that it was given. */
#pragma once

#include "dataplane/sctp/sctp.h"

#define SCTP_MAC_SIZE 32

struct sctp_secret {
    uint8_t key[SCTP_SECRET_SIZE];
    uint64_t draws;
};

/* HMAC-SHA-256. It allocates nothing. */
void sctp_mac(const uint8_t key[SCTP_SECRET_SIZE], const void *text, size_t length,
              uint8_t mac[SCTP_MAC_SIZE]);

/* The key for the cookies of one period. */
void sctp_cookie_key(const struct sctp_secret *secret, uint64_t period,
                     uint8_t key[SCTP_SECRET_SIZE]);

/* Its low 32 bits are never 0, so that they can serve as a tag. */
uint64_t sctp_random(struct sctp_secret *secret);
