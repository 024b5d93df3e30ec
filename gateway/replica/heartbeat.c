#include "gateway/replica/heartbeat.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>

static bool sign(const void *key, size_t key_length, const void *octets, size_t length,
                 uint8_t mac[HEARTBEAT_MAC_SIZE])
{
    return HMAC(EVP_sha256(), key, (int)key_length, octets, length, mac, NULL) != NULL;
}

bool heartbeat_init(struct heartbeat *heartbeat, uint64_t run, const char *secret,
                    const char *prefix, nanos window)
{
    *heartbeat = (struct heartbeat){.window = window, .sent.run = run};
    return sign(secret, strlen(secret), prefix, strlen(prefix), heartbeat->key);
}

bool heartbeat_change_secret(struct heartbeat *heartbeat, const char *secret, const char *prefix)
{
    if (!heartbeat->has_former_key)
        memcpy(heartbeat->former_key, heartbeat->key, sizeof heartbeat->key);
    heartbeat->has_former_key = true;
    return sign(secret, strlen(secret), prefix, strlen(prefix), heartbeat->key);
}

size_t heartbeat_write(struct heartbeat *heartbeat, const struct report *report,
                       const struct stamp *answered, nanos now, uint8_t octets[HEARTBEAT_SIZE_MAX])
{
    const struct stamp *echo = answered ? answered : &heartbeat->accepted;
    heartbeat->sent.time = max_u64(now, heartbeat->sent.time + 1);
    struct writer writer = writer_over(octets, HEARTBEAT_SIZE_MAX);
    write_u8(&writer, HEARTBEAT_FORMAT);
    write_u64(&writer, heartbeat->sent.time);
    write_u64(&writer, echo->run);
    write_u64(&writer, echo->time);
    size_t length = writer.at - octets + report_write(report, writer.at);
    bool sealed = sign(heartbeat->key, sizeof heartbeat->key, octets, length, octets + length);
    return sealed ? length + HEARTBEAT_MAC_SIZE : 0;
}

bool heartbeat_sign_as_before(const struct heartbeat *heartbeat, uint8_t *octets, size_t length)
{
    size_t body = length - HEARTBEAT_MAC_SIZE;
    return heartbeat->has_former_key && length > HEARTBEAT_MAC_SIZE &&
           sign(heartbeat->former_key, sizeof heartbeat->former_key, octets, body, octets + body);
}

static bool is_signed(const uint8_t key[HEARTBEAT_MAC_SIZE], const uint8_t *octets, size_t length)
{
    uint8_t mac[HEARTBEAT_MAC_SIZE];
    return length > sizeof mac && sign(key, HEARTBEAT_MAC_SIZE, octets, length - sizeof mac, mac) &&
           CRYPTO_memcmp(mac, octets + length - sizeof mac, sizeof mac) == 0;
}

enum heartbeat_verdict heartbeat_read(struct heartbeat *heartbeat, const uint8_t *octets,
                                      size_t length, nanos now, struct beat *beat)
{
    bool is_current = is_signed(heartbeat->key, octets, length);
    if (!is_current &&
        !(heartbeat->has_former_key && is_signed(heartbeat->former_key, octets, length)))
        return HEARTBEAT_FORGED;
    struct reader reader = reader_over(octets, length - HEARTBEAT_MAC_SIZE);
    uint8_t format = read_u8(&reader);
    beat->stamp.time = read_u64(&reader);
    uint64_t echoed_run = read_u64(&reader);
    nanos echoed = read_u64(&reader);
    if (format != HEARTBEAT_FORMAT || !report_read(reader, &beat->report))
        return HEARTBEAT_UNREADABLE;
    beat->stamp.run = beat->report.run;
    /* A time that we have yet to send would shut out each later run until it came. */
    bool is_our_stamp = echoed_run == heartbeat->sent.run && echoed <= heartbeat->sent.time;
    beat->written_after = is_our_stamp ? echoed : 0;

    bool known = beat->stamp.run == heartbeat->accepted.run;
    if (beat->stamp.run == heartbeat->sent.run)
        return HEARTBEAT_REPLAYED;
    if (known && beat->stamp.time <= heartbeat->accepted.time)
        return heartbeat->accepted.time - beat->stamp.time < heartbeat->window ? HEARTBEAT_OVERTAKEN
                                                                               : HEARTBEAT_REPLAYED;
    if (!known &&
        (beat->written_after <= heartbeat->echoed || beat->written_after + heartbeat->window < now))
        return HEARTBEAT_UNPROVEN;
    heartbeat->accepted = beat->stamp;
    heartbeat->has_former_key &= !is_current;
    heartbeat->echoed = max_u64(heartbeat->echoed, beat->written_after);
    return HEARTBEAT_ACCEPTED;
}
