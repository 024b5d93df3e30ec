/* The operator's program, which moves what the kernel owns, such as an address. */
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dataplane/io/clock.h"
#include "gateway/daemon/ha/ha.h"

#define PROGRAM_SECONDS 2

/* It gets none of our blocked or ignored signals, and none of our sockets. */
static int spawn(pid_t *child, char *const arguments[])
{
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                              POSIX_SPAWN_SETPGROUP);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    int failure = posix_spawn(child, arguments[0], &actions, &attributes, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return failure;
}

static bool run(char *const arguments[], struct error *error)
{
    pid_t child;
    int failure = spawn(&child, arguments), status = 0;
    if (failure)
        return error_set(error, "cannot be run: %s", strerror(failure));
    for (nanos end = clock_now() + PROGRAM_SECONDS * SECOND; !waitpid(child, &status, WNOHANG);) {
        if (clock_now() > end) {
            kill(-child, SIGKILL);
            waitpid(child, &status, 0);
            return error_set(error, "was killed after %d s", PROGRAM_SECONDS);
        }
        usleep(1000);
    }
    if (WIFSIGNALED(status))
        return error_set(error, "died of signal %d", WTERMSIG(status));
    return status == 0 || error_set(error, "exited with status %d", WEXITSTATUS(status));
}

void ha_tell_program(struct ha *ha, const char *role)
{
    if (!*ha->config.program || (ha->program && strcmp(ha->program, role) == 0))
        return;
    ha->program = role;
    ha->program_is_active = false;
    struct error error;
    if (!run((char *[]){ha->config.program, (char *)role, NULL}, &error))
        log_line(&log_to_stderr, LOG_LEVEL_ERROR, "ha.program %s %s %s", ha->config.program, role,
                 error.text);
    ha->program_is_active = strcmp(role, "active") == 0;
}
