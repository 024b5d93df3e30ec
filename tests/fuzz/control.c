/* Each line of the input is a request on the control socket. */
#include "gateway/daemon/control/commands.h"
#include "gateway/daemon/control/protocol.h"
#include "gateway/daemon/rcu.h"
#include "tests/fuzz/daemon.h"
#include "tests/fuzz/gs.h"

#define REQUESTS_MAX 8
#define NO_SOCKET (-1)

static const struct topology *network;
static struct archive traffic;

static void ask(struct gateway *gateway, const uint8_t *request, size_t length)
{
    uint8_t *copy = heap_copy(request, length);
    char *text = commands_answer(gateway, (const char *)copy, length, 0, NO_SOCKET);
    REQUIRE(text && !strchr(text, '\n'));
    json_t *reply = json_loads(text, 0, NULL);
    const char *error = json_string_value(json_object_get(reply, "error"));
    REQUIRE(json_integer_value(json_object_get(reply, "version")) == CONTROL_VERSION);
    REQUIRE(!error == json_is_object(json_object_get(reply, "result")));
    REQUIRE(!error || strcmp(error, "out of memory") != 0); /* the cause when none was set */
    json_decref(reply);
    free(text);
    free(copy);
}

static bool is_json(const uint8_t *text, size_t length)
{
    json_t *value = json_loadb((const char *)text, length, 0, NULL);
    json_decref(value);
    return value;
}

static size_t line_length(struct reader input)
{
    const uint8_t *end = reader_left(&input) ? memchr(input.at, '\n', reader_left(&input)) : NULL;
    return (end ? end : input.end) - input.at;
}

void fuzz_one(struct reader input)
{
    /* Most mutations break the JSON, which is refused before there is any need of a gateway. */
    static struct gateway absent;
    if (!is_json(input.at, line_length(input))) {
        ask(&absent, input.at, line_length(input));
        return;
    }
    station_open(network, true, 0);
    gs_steps(archive_reader(&traffic), NULL);
    struct gateway *gateway = daemon_enter();
    for (unsigned count = 0; count < REQUESTS_MAX && reader_left(&input); count++) {
        size_t length = line_length(input);
        ask(gateway, read_octets(&input, length), length);
        read_u8(&input);
    }
    daemon_leave();
    station_close(true);
}

void fuzz_set_up(void)
{
    json_object_seed(1);
    rcu_join();
    rcu_offline();
    network = station_network((struct network_choice){0});
    archive_gs(&traffic, network, S1, METRO, GSGW_BSSAP_LOCATION_UPDATE_REQUEST);
    archive_gs(&traffic, network, V1, S1, GSGW_BSSAP_LOCATION_UPDATE_ACCEPT);
}

static void archive_request(struct archive *script, const char *command, const char *argument,
                            const char *options)
{
    json_t *request =
        json_pack("{s:i, s:s, s:[s*], s:o}", "version", CONTROL_VERSION, "command", command,
                  "arguments", argument, "options", json_loads(options, 0, NULL));
    char *text = json_dumps(request, JSON_COMPACT);
    archive_octets(script, text, strlen(text));
    archive_u8(script, '\n');
    free(text);
    json_decref(request);
}

static const char *sample_of(const char *argument)
{
    static const char *const samples[][2] = {
        {"IMSI", "001010000000001"}, {"LINK", "s1/1"}, {"NODE", "v1"},
        {"POOL", "metro"},           {"[FILE]", "7"},  {"FILE", "262010000000002 0 3\n123456 - 4"}};
    for (size_t i = 0; argument && i < COUNT_OF(samples); i++)
        if (strcmp(argument, samples[i][0]) == 0)
            return samples[i][1];
    return NULL;
}

void fuzz_seeds(void)
{
    static const char *const commands[][2] = {
#define COMMAND(name, argument, audit, help) {#name, argument},
        CONTROL_COMMANDS(COMMAND)
#undef COMMAND
    };
    static const char *const options[][2] = {
        {"route", "{\"from\":\"s1\", \"to\":\"metro\", \"imsi\":\"001010000000001\"}"},
        {"route", "{\"from\":\"v2\", \"to\":\"+999100\", \"type\":\"reset_indication\"}"},
        {"route", "{\"from\":\"v3\", \"to\":\"0.12.5\", \"imsi\":\"123456\"}"},
        {"trace", "{\"node\":\"stp\", \"imsi\":\"123456\", \"for_ms\":5}"},
        {"evacuate", "{\"interval_ms\":10, \"force\":true, \"dry_run\":false, \"abort\":false}"},
        {"rebalance", "{\"share\":50, \"rate\":9, \"abort\":false}"},
        {"nodes", "{\"places\":true}"},
        {"import", "{\"continued\":true}"},
    };
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct archive script = {0};
        const char *name = commands[i][0], *argument = sample_of(commands[i][1]);
        for (size_t k = 0; k < COUNT_OF(options); k++)
            if (strcmp(options[k][0], name) == 0)
                archive_request(&script, name, argument, options[k][1]);
        archive_request(&script, name, argument, "{}");
        seed_archive(&script);
    }
}
