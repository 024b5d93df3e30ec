#include "dataplane/sctp/secret.h"

/* OpenSSL 3's EVP calls allocate for each digest, which an INIT flood must not cause. */
#define OPENSSL_API_COMPAT 10101
#include <openssl/sha.h>

enum purpose {
    FOR_COOKIES,
    FOR_RANDOM_NUMBERS,
};

/* One of the two passes of RFC 2104. */
static void keyed_hash(const uint8_t key[SCTP_SECRET_SIZE], uint8_t pad, const void *text,
                       size_t length, uint8_t digest[SCTP_MAC_SIZE])
{
    uint8_t block[SHA256_CBLOCK];
    memset(block, pad, sizeof block);
    for (size_t i = 0; i < SCTP_SECRET_SIZE; i++)
        block[i] ^= key[i];
    SHA256_CTX hash;
    SHA256_Init(&hash);
    SHA256_Update(&hash, block, sizeof block);
    SHA256_Update(&hash, text, length);
    SHA256_Final(digest, &hash);
}

void sctp_mac(const uint8_t key[SCTP_SECRET_SIZE], const void *text, size_t length,
              uint8_t mac[SCTP_MAC_SIZE])
{
    uint8_t inner[SCTP_MAC_SIZE];
    keyed_hash(key, 0x36, text, length, inner);
    keyed_hash(key, 0x5c, inner, sizeof inner, mac);
}

void sctp_cookie_key(const struct sctp_secret *secret, uint64_t period,
                     uint8_t key[SCTP_SECRET_SIZE])
{
    uint64_t label[] = {FOR_COOKIES, period};
    sctp_mac(secret->key, label, sizeof label, key);
}

uint64_t sctp_random(struct sctp_secret *secret)
{
    uint64_t value;
    do {
        uint64_t label[] = {FOR_RANDOM_NUMBERS, secret->draws++};
        uint8_t mac[SCTP_MAC_SIZE];
        sctp_mac(secret->key, label, sizeof label, mac);
        memcpy(&value, mac, sizeof value);
    } while ((uint32_t)value == 0);
    return value;
}
