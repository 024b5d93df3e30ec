#include "tests/unit/io/fake_driver.h"

struct fake fake_dpdk, fake_sockets;

static struct fake *fake_of(struct driver *driver)
{
    return CONTAINER_OF(driver, struct fake, driver);
}

void fake_connect(struct fake *fake, link_id link)
{
    transport_link_up(fake->transport, &fake->driver, link,
                      fake == &fake_dpdk ? TRANSPORT_DPDK : TRANSPORT_TCP, 17);
}

void fake_disconnect(struct fake *fake, link_id link, const char *cause)
{
    if (fake->backlog)
        transport_keep_unsent(fake->transport, link, (const uint8_t *)fake->queued, fake->backlog);
    fake->backlog = 0;
    transport_link_down(fake->transport, link, cause, 0);
}

static void receive(struct driver *driver, nanos now)
{
    (void)now;
    void (*script)(void) = fake_of(driver)->script;
    fake_of(driver)->script = NULL;
    if (script)
        script();
}

static nanos deadline(struct driver *driver, nanos now)
{
    (void)driver, (void)now;
    return NEVER;
}

static int descriptor(struct driver *driver)
{
    return fake_of(driver)->descriptor;
}

static void dial(struct driver *driver, link_id link, nanos now)
{
    (void)now;
    fake_of(driver)->dials[link]++;
}

static uint8_t *reserve(struct driver *driver, link_id link, uint16_t stream, size_t length)
{
    (void)link, (void)stream;
    struct fake *fake = fake_of(driver);
    fake->backlog += length;
    return (uint8_t *)fake->queued + fake->backlog - length;
}

static void commit(struct driver *driver, link_id link)
{
    (void)driver, (void)link;
}

static size_t backlog(struct driver *driver, link_id link)
{
    (void)link;
    return fake_of(driver)->backlog;
}

static void abort_link(struct driver *driver, link_id link, const char *cause)
{
    fake_disconnect(fake_of(driver), link, cause);
}

static void pause_link(struct driver *driver, link_id link, bool paused)
{
    fake_of(driver)->paused[link] = paused;
}

static void shut_down(struct driver *driver, nanos now)
{
    (void)now;
    fake_of(driver)->shut_down = true;
}

static const struct driver_ops fake_ops = {
    .receive = receive,
    .deadline = deadline,
    .descriptor = descriptor,
    .dial = dial,
    .reserve = reserve,
    .commit = commit,
    .backlog = backlog,
    .abort = abort_link,
    .pause = pause_link,
    .shut_down = shut_down,
};

static void no_counters(const struct backend *backend, counter_visitor *visit, void *context)
{
    (void)backend, (void)visit, (void)context;
}

static void close_fake(struct backend *backend)
{
    CONTAINER_OF(backend, struct fake, backend)->opened = false;
}

static struct backend *open_fake(struct fake *fake, struct network *network)
{
    memset(fake, 0, sizeof *fake);
    fake->backend =
        (struct backend){.drivers = {&fake->driver}, .counters = no_counters, .close = close_fake};
    fake->driver.ops = &fake_ops;
    fake->transport = network_transport(network, 0);
    fake->opened = true;
    fake->descriptor = -1;
    return &fake->backend;
}

struct backend *dpdk_open(struct network *network, const struct plan *plan, struct error *error)
{
    (void)plan, (void)error;
    return open_fake(&fake_dpdk, network);
}

struct backend *sockets_open(struct network *network, const struct plan *plan, struct error *error)
{
    (void)plan, (void)error;
    return open_fake(&fake_sockets, network);
}
