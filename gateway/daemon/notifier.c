#include "gateway/daemon/notifier.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "dataplane/base/log.h"
#include "dataplane/io/clock.h"
#include "gateway/daemon/health.h"
#include "gateway/daemon/log/logger.h"
#include "gateway/daemon/role.h"

#define PERIOD_MAX SECOND /* how stale the role in `systemctl status` may be */
#define FEEDS_PER_TIMEOUT 4

/* A process has one manager. */
static struct {
    int socket; /* -1 if no manager listens */
    struct sockaddr_un manager;
    socklen_t manager_size;
    nanos period, due;
    bool has_watchdog, told_ready;
} notifier = {.socket = -1, .period = PERIOD_MAX};

static uint64_t number_in_environment(const char *name)
{
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : 0;
}

static void find_manager(const char *name)
{
    size_t length = strlen(name);
    if ((name[0] != '/' && name[0] != '@') || length >= sizeof notifier.manager.sun_path) {
        log_line(&log_to_stderr, LOG_LEVEL_WARNING,
                 "NOTIFY_SOCKET is not the name of a Unix socket, so systemd will hear nothing");
        return;
    }
    notifier.manager.sun_family = AF_UNIX;
    memcpy(notifier.manager.sun_path, name, length);
    if (name[0] == '@')
        notifier.manager.sun_path[0] = '\0';
    notifier.manager_size = offsetof(struct sockaddr_un, sun_path) + length;
    notifier.socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

void notifier_open(void)
{
    const char *name = getenv("NOTIFY_SOCKET");
    if (name)
        find_manager(name);

    uint64_t microseconds = number_in_environment("WATCHDOG_USEC");
    uint64_t watched = number_in_environment("WATCHDOG_PID");
    notifier.has_watchdog = microseconds && (!watched || watched == (uint64_t)getpid());
    if (notifier.has_watchdog && microseconds / FEEDS_PER_TIMEOUT < PERIOD_MAX / MICROSECOND)
        notifier.period = max_u64(microseconds * MICROSECOND / FEEDS_PER_TIMEOUT, MILLISECOND);
    unsetenv("NOTIFY_SOCKET");
    unsetenv("WATCHDOG_USEC");
    unsetenv("WATCHDOG_PID");
}

static bool tell(const char *text)
{
    return sendto(notifier.socket, text, strlen(text), MSG_NOSIGNAL,
                  (const struct sockaddr *)&notifier.manager, notifier.manager_size) >= 0;
}

static const char *describe(const struct gateway *gateway)
{
    struct role_status role = role_status(gateway);
    if (!role.paired)
        return "active";
    if (role.active)
        return role.synced ? "active, with a synced standby" : "active, with no synced standby";
    return role.synced ? "standby, synced" : "standby, not synced";
}

/* A standby is ready too: it does what it should, and may stay one for months. */
int notifier_turn(const struct gateway *gateway, int timeout)
{
    if (notifier.socket < 0)
        return timeout;
    if (clock_now() >= notifier.due) {
        const char *complaint = health_complaint(gateway);
        char text[128];
        snprintf(text, sizeof text, "%s%sSTATUS=%s", notifier.told_ready ? "" : "READY=1\n",
                 !complaint && notifier.has_watchdog ? "WATCHDOG=1\n" : "",
                 complaint ?: describe(gateway));
        notifier.told_ready |= tell(text); /* else the next period tries again */
        notifier.due = clock_now() + notifier.period;
    }
    int own = poll_timeout(notifier.due);
    return timeout >= 0 && timeout < own ? timeout : own;
}

void notifier_close(void)
{
    if (notifier.socket < 0)
        return;
    tell("STOPPING=1\nSTATUS=stopping");
    close(notifier.socket);
    notifier.socket = -1;
}
