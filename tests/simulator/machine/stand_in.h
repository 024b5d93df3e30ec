/*
 * STAND_IN(type, name, parameters...) takes every call that another file makes to `name`, and
 * REAL(name) is the original. Each such name must be in the list `wrapped` of meson.build.
 */
#pragma once

#define STAND_IN(type, name, ...)                  \
    __typeof__(name) __wrap_##name, __real_##name; \
    type __wrap_##name(__VA_ARGS__)

#define REAL(name) __real_##name

#define UNUSED __attribute__((unused))
