/* What the other instance says, by datagram or through the lease, and the election that hears it.
 */
#include <openssl/hmac.h>

#include "gateway/daemon/ha/ha.h"
#include "tests/fuzz/fuzz.h"

#define OUR_RUN 1
#define START (10 * SECOND)
#define INTERVAL (100 * MILLISECOND)
#define TAKEOVER (600 * MILLISECOND)
#define LEASE_FIELDS 8

enum step_kind {
    SEALED,  /* a datagram that is given its MAC */
    ECHOING, /* and our last stamp */
    FORGED,
    WAIT,
    LEASE, /* Redis's answer */
    OPERATOR,
    STEP_KINDS,
};

static struct heartbeat fresh, ours;
static struct election election;
static struct reader lease_reply;
static nanos now;

static struct heartbeat run_of(uint64_t run)
{
    struct heartbeat heartbeat = fresh;
    heartbeat.sent.run = run;
    return heartbeat;
}

static redisReply *reply_from(struct reader *reader)
{
    redisReply *reply = calloc(1, sizeof *reply);
    reply->type = read_u8(reader);
    if (reply->type != REDIS_REPLY_STRING) {
        reply->type = reply->type ? REDIS_REPLY_INTEGER : REDIS_REPLY_NIL;
        reply->integer = (long long)read_u64(reader);
        return reply;
    }
    size_t length = read_u8(reader);
    reply->len = min_u64(length, reader_left(reader));
    reply->str = calloc(1, reply->len + 1);
    for (size_t i = 0; i < reply->len; i++)
        reply->str[i] = (char)read_u8(reader);
    return reply;
}

/* These two stand in for the store's library, which is not linked. */
redisReply *store_command(struct store *store, struct error *error, const char *format, ...)
{
    (void)store, (void)error, (void)format;
    redisReply *reply = calloc(1, sizeof *reply);
    reply->type = REDIS_REPLY_ARRAY;
    reply->element = calloc(LEASE_FIELDS + 1, sizeof(redisReply *));
    while (reader_left(&lease_reply) && reply->elements <= LEASE_FIELDS)
        reply->element[reply->elements++] = reply_from(&lease_reply);
    return reply;
}

struct store_key store_key(struct store *store, const char *format, ...)
{
    (void)store, (void)format;
    return (struct store_key){""};
}

static void check_report(const struct report *report)
{
    uint8_t first[REPORT_SIZE_MAX], second[REPORT_SIZE_MAX];
    struct report back;
    size_t length = report_write(report, first);
    REQUIRE(report_read(reader_over(first, length), &back));
    REQUIRE(report_write(&back, second) == length && memcmp(first, second, length) == 0);
    REQUIRE(back.run == report->run && back.term == report->term);
}

static void hear(struct reader step, enum step_kind kind)
{
    size_t length = reader_left(&step);
    uint8_t *datagram = calloc(1, length + HEARTBEAT_MAC_SIZE);
    memcpy(datagram, step.at, length);
    if (kind == ECHOING && length >= 25) {
        struct writer echo = writer_over(datagram + 9, 16);
        write_u64(&echo, OUR_RUN);
        write_u64(&echo, ours.sent.time);
    }
    if (kind != FORGED) {
        HMAC(EVP_sha256(), ours.key, sizeof ours.key, datagram, length, datagram + length, NULL);
        length += HEARTBEAT_MAC_SIZE;
    }
    struct beat beat;
    struct stamp before = ours.accepted;
    enum heartbeat_verdict verdict = heartbeat_read(&ours, datagram, length, now, &beat);
    REQUIRE((verdict == HEARTBEAT_FORGED) == (kind == FORGED || !reader_left(&step)));
    if (verdict == HEARTBEAT_ACCEPTED) {
        check_report(&beat.report);
        election_hear(&election, &beat.report, beat.written_after, now);
        REQUIRE(heartbeat_read(&ours, datagram, length, now, &beat) == HEARTBEAT_OVERTAKEN);
    } else {
        REQUIRE(ours.accepted.run == before.run && ours.accepted.time == before.time);
    }
    free(datagram);
}

static void check_contact(const struct contact *contact)
{
    struct heartbeat_paths paths = {.window = TAKEOVER};
    struct heartbeat_path chosen[HEARTBEAT_PATHS_MAX];
    paths_learn(&paths, contact, &(struct host_addresses){0});
    REQUIRE(paths_choose(&paths, now, chosen) > 0 && chosen[0].port == contact->port);
}

static void answer_lease(struct reader step)
{
    static const struct ha_config config = {.takeover_after = TAKEOVER};
    struct lease_exchange exchange = {0};
    struct error error;
    if (!election_ask(&election, now, &exchange.request))
        return;
    lease_reply = step;
    bool read = lease_exchange(NULL, &config, &exchange, &error);
    if (read && exchange.answer.other.run)
        check_report(&exchange.answer.other);
    if (read && exchange.answer.is_foreign)
        REQUIRE_OK(is_one_line(error.text), &error);
    if (exchange.other.contact.port)
        check_contact(&exchange.other.contact);
    election_answer(&election, read ? &exchange.answer : NULL, now);
}

static void turn(void)
{
    if (election_step(&election, now))
        ours.sent.time = now; /* as a datagram would, without the cost of its MAC */
    REQUIRE(election.due > now);
}

static void wait_for(nanos span)
{
    for (nanos end = now + span; now < end; turn())
        now = min_u64(end, election.due);
}

static void operate(uint8_t what)
{
    struct error error;
    if (what % 4 == 0)
        election_resign(&election, now);
    else if (what % 4 == 1)
        now += span_of(what); /* a pause */
    else if (!election_promote(&election, what % 2, now, &error))
        REQUIRE_OK(is_one_line(error.text), &error);
}

/* Whatever has been heard, a new run of the other instance can still prove itself. */
static void meet_new_run(void)
{
    uint8_t datagram[HEARTBEAT_SIZE_MAX];
    struct report report = {.run = ours.accepted.run == 2 ? 3 : 2, .name = "b"};
    struct heartbeat other = run_of(report.run);
    struct beat beat;
    size_t length = heartbeat_write(&ours, &election.own, NULL, ++now, datagram);
    REQUIRE(heartbeat_read(&other, datagram, length, now, &beat) != HEARTBEAT_UNREADABLE);
    length = heartbeat_write(&other, &report, &beat.stamp, now, datagram);
    REQUIRE(heartbeat_read(&ours, datagram, length, now, &beat) == HEARTBEAT_ACCEPTED);
}

void fuzz_one(struct reader input)
{
    now = START;
    ours = fresh;
    election_init(&election, &(struct election_settings){INTERVAL, TAKEOVER, true, PROBE_NONE},
                  OUR_RUN, "m", now);
    election.facts = (struct election_facts){.ready = true, .complete = read_u8(&input) % 2};
    turn();
    struct reader step;
    for (uint8_t kind; next_step(&input, &kind, &step); turn()) {
        kind %= STEP_KINDS;
        if (kind == WAIT)
            wait_for(min_u64(span_of(read_u8(&step)), 2 * SECOND));
        else if (kind == LEASE)
            answer_lease(step);
        else if (kind == OPERATOR)
            operate(read_u8(&step));
        else
            hear(step, kind);
    }
    meet_new_run();

    /* Left alone, it serves, unless it may be the standby of another network. */
    if (election.asking)
        election_answer(&election, NULL, now);
    wait_for(5 * TAKEOVER);
    answer_lease(reader_over(input.end, 0));
    wait_for(TAKEOVER);
    REQUIRE(election.state == ELECTION_ACTIVE || (election.foreign_in_use && !election.had_table));
}

void fuzz_set_up(void)
{
    REQUIRE(heartbeat_init(&fresh, OUR_RUN, "a secret of some length", "gsgw", TAKEOVER));
}

static void archive_lease(struct archive *script, bool granted, const struct report *other)
{
    uint8_t report[REPORT_SIZE_MAX];
    const uint64_t numbers[LEASE_FIELDS] = {granted, 0, 600, 4, 0, 20};
    archive_step(script, LEASE, NULL, 0);
    for (size_t i = 0; i < LEASE_FIELDS; i++) {
        archive_u8(script, i == 1 || i == 4 || i > 5 ? REDIS_REPLY_STRING : REDIS_REPLY_INTEGER);
        if (i == 1) {
            archive_name(script, granted ? "1 m" : "2 b");
        } else if (i == 4) {
            size_t length = report_write(other, report);
            archive_u8(script, length);
            archive_octets(script, report, length);
        } else if (i == 6) {
            archive_name(script,
                         "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef");
        } else if (i == 7) {
            uint8_t contact[CONTACT_SIZE_MAX];
            size_t length = contact_write(&(struct contact){2906, .addresses.count = 2}, contact);
            archive_u8(script, length);
            archive_octets(script, contact, length);
        } else {
            archive_u64(script, numbers[i]);
        }
    }
}

void fuzz_seeds(void)
{
    for (unsigned flags = 0; flags < REPORT_SUCCESSOR * 2; flags += 7) {
        struct report report = {.run = 2, .name = "b", .flags = flags, .term = 3, .term_seen = 3};
        struct heartbeat other = run_of(report.run);
        struct archive script = {0};
        archive_u8(&script, flags);
        for (unsigned beat = 0; beat < 3; beat++) {
            uint8_t datagram[HEARTBEAT_SIZE_MAX];
            size_t length =
                heartbeat_write(&other, &report, &(struct stamp){OUR_RUN, START}, SECOND, datagram);
            archive_step(&script, beat ? ECHOING : SEALED, datagram, length - HEARTBEAT_MAC_SIZE);
            archive_step(&script, WAIT, (uint8_t[]){0x98 + beat}, 1);
            archive_lease(&script, (flags + beat) % 3, &report);
        }
        seed_archive(&script);
    }
}
