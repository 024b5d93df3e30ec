/*
 * The heartbeat of a pair whose files give none. Its secret and addresses come through Redis, and a
 * file keeps them for a start at which Redis does not answer. An instance whose own file gives a
 * heartbeat speaks this one too, from the same socket, while the other's gives none.
 */
#include <errno.h>
#include <stdio.h>
#include <sys/random.h>

#include "dataplane/base/archive.h"
#include "dataplane/base/crc32c.h"
#include "dataplane/io/clock.h"
#include "gateway/daemon/ha/ha.h"
#include "gateway/text/text.h"

#define FILE_FORMAT 1
#define FILE_AWAITED_FOR 2 /* intervals */
#define OPEN_AGAIN_AFTER SECOND

/* What the key and the file are good for. */
static struct phrase scope_of(const struct ha *ha)
{
    return phrase("%s %s", ha->config.network, ha->config.redis.prefix);
}

static bool set_key(struct ha *ha)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    return heartbeat_init(&own->heartbeat, ha->run, own->secret, scope_of(ha).text,
                          ha->config.takeover_after);
}

bool ha_open_default_heartbeat(struct ha *ha, struct error *error)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    uint8_t drawn[SHARED_SECRET_LENGTH / 2];
    if (getrandom(drawn, sizeof drawn, 0) != sizeof drawn)
        return error_set(error, "cannot get random numbers: %s", strerror(errno));
    for (size_t i = 0; i < sizeof drawn; i++)
        snprintf(own->secret + 2 * i, 3, "%02x", drawn[i]);
    if (!set_key(ha))
        return error_set(error, "libcrypto has no HMAC-SHA-256 for the heartbeat");
    own->paths.window = 4 * ha->config.takeover_after;
    own->open_at = clock_now() + FILE_AWAITED_FOR * ha->config.interval;
    own->host =
        heartbeat_host_start(ha->gateway->config->state_directory, ha->election_bell, error);
    return own->host;
}

bool ha_uses_default_heartbeat(const struct ha *ha)
{
    const struct default_heartbeat *own = &ha->default_heartbeat;
    return own->is_shared && (!ha->config.heartbeat.on || own->paths.count);
}

static void take_secret(struct ha *ha, const char *secret)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    if (strcmp(secret, own->secret) != 0) {
        memcpy(own->secret, secret, sizeof own->secret);
        if (own->is_shared)
            heartbeat_change_secret(&own->heartbeat, secret, scope_of(ha).text);
        else
            set_key(ha);
    }
    own->is_shared = true;
}

static void write_text(struct writer *writer, const char *text)
{
    write_u8(writer, strlen(text));
    write_octets(writer, text, strlen(text));
}

static struct heartbeat_file write_file(const struct ha *ha)
{
    const struct default_heartbeat *own = &ha->default_heartbeat;
    struct heartbeat_file file = {0};
    if (!ha_uses_default_heartbeat(ha))
        return file;
    struct writer writer = writer_over(file.octets, sizeof file.octets);
    write_u8(&writer, FILE_FORMAT);
    write_text(&writer, scope_of(ha).text);
    write_text(&writer, own->secret);
    write_u16(&writer, ha->config.heartbeat.on ? 0 : ha->port);
    write_u8(&writer, own->paths.count);
    for (size_t i = 0; i < own->paths.count; i++) {
        write_octets(&writer, &own->paths.at[i].address, sizeof(struct ip_address));
        write_u16(&writer, own->paths.at[i].port);
    }
    write_u32(&writer, crc32c(0, file.octets, writer_length(&writer)));
    file.length = writer_length(&writer);
    return file;
}

/* One that is damaged, or of another network, is as good as none. What Redis has said is later. */
static void read_file(struct ha *ha, const struct heartbeat_file *file)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    size_t length = file->length - sizeof(uint32_t);
    if (file->length <= sizeof(uint32_t) ||
        crc32c(0, file->octets, length) != load_be32(file->octets + length))
        return;
    struct reader reader = reader_over(file->octets, length);
    struct phrase scope;
    char secret[sizeof own->secret];
    uint8_t format = read_u8(&reader);
    read_name(&reader, scope.text, sizeof scope.text);
    read_name(&reader, secret, sizeof secret);
    if (format != FILE_FORMAT || strcmp(scope.text, scope_of(ha).text) != 0 ||
        strlen(secret) != SHARED_SECRET_LENGTH)
        return;
    own->last_port = read_u16(&reader);
    if (!own->is_shared)
        take_secret(ha, secret);
    for (size_t count = own->other.port ? 0 : read_u8(&reader); count; count--) {
        const struct ip_address *address = (const void *)read_octets(&reader, sizeof *address);
        uint16_t port = read_u16(&reader);
        if (!reader.failed)
            paths_add(&own->paths, address, port);
    }
}

static bool is_same(const struct host_addresses *one, const struct host_addresses *other)
{
    return one->count == other->count && !memcmp(one->at, other->at, one->count * sizeof *one->at);
}

static void learn_paths(struct ha *ha)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    if (ha->config.heartbeat.on && own->other.is_configured)
        own->paths.count = 0;
    else if (own->other.port && own->has_addresses)
        paths_learn(&own->paths, &own->other, &own->addresses);
}

void ha_mind_default_heartbeat(struct ha *ha, nanos now)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    struct host_news news = heartbeat_host_news(own->host);
    if (news.has_addresses != own->has_addresses || !is_same(&news.addresses, &own->addresses)) {
        own->has_addresses = true;
        own->addresses = news.addresses;
        learn_paths(ha);
    }
    if (news.has_read_file && !own->has_read_file) {
        own->has_read_file = true;
        own->open_at = now;
        read_file(ha, &news.file);
    }
    if (ha->socket < 0 && now >= own->open_at) {
        own->open_at = now + OPEN_AGAIN_AFTER;
        ha_open_default_socket(ha, own->last_port);
        ha_send_heartbeat(ha, now);
    }
    if (ha->socket >= 0 && own->is_shared) {
        struct heartbeat_file file = write_file(ha);
        heartbeat_host_keep(own->host, &file);
    }
}

/* Until the socket is open, the file may still bring the secret that the other instance has. */
struct introduction ha_introduce(const struct ha *ha)
{
    const struct default_heartbeat *own = &ha->default_heartbeat;
    const struct heartbeat_config *config = &ha->config.heartbeat;
    struct introduction introduction = {0};
    if (ha->socket < 0 || !own->has_addresses)
        return introduction;
    if (!config->on || ha_uses_default_heartbeat(ha))
        memcpy(introduction.secret, own->secret, sizeof own->secret);
    introduction.contact = (struct contact){ha->port, config->on, own->addresses};
    if (config->on && !ip_is_any(&config->local))
        introduction.contact.addresses = (struct host_addresses){1, {config->local}};
    return introduction;
}

void ha_meet(struct ha *ha, const struct introduction *other)
{
    struct default_heartbeat *own = &ha->default_heartbeat;
    const struct contact *contact = &other->contact;
    if (*other->secret)
        take_secret(ha, other->secret);
    if (!contact->port ||
        (contact->port == own->other.port && contact->is_configured == own->other.is_configured &&
         is_same(&contact->addresses, &own->other.addresses)))
        return;
    own->other = *contact;
    learn_paths(ha);
}
