/* Tells the compiler which code every message runs, so that it becomes one piece. */
#pragma once

#define HOT_PATH __attribute__((flatten))   /* all that it calls is compiled into it, except... */
#define SIDE_PATH __attribute__((noinline)) /* ...these */
