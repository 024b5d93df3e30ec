project('gsgw', 'c',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'buildtype=release', 'debug=true', 'b_lto=true',
                    'warning_level=2', 'werror=true'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DGSGW_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wvla', '-Wundef',
  '-fstack-protector-strong',
  language: 'c')
sanitized = get_option('b_sanitize') != 'none'

includes = include_directories('.', 'include')
threads = dependency('threads')
crypto = dependency('libcrypto')
ssl = dependency('libssl', version: '>= 3.0')
csv = cc.find_library('csv', has_headers: 'csv.h')
hiredis = dependency('hiredis')
jansson = dependency('jansson')
yaml = dependency('yaml-0.1')
urcu = dependency('liburcu-qsbr')

# Each folder is a library that may use only those above it in this list.
subdir('dataplane/base')
subdir('dataplane/net')
subdir('dataplane/sctp')
subdir('dataplane/io')
subdir('gateway/codec')
subdir('gateway/text')
subdir('gateway/topology')
subdir('gateway/config')
subdir('gateway/sheet')
subdir('gateway/link')
subdir('gateway/dialect')
subdir('gateway/peers')
subdir('gateway/subscriber')
subdir('gateway/replica')
subdir('gateway/explain')
subdir('gateway/capture')
subdir('gateway/daemon')
subdir('gateway/ctl')
subdir('bench/emulation')
subdir('bench/load')
subdir('bench/scenario')
subdir('bench/profile')
subdir('bench/program')
subdir('bench/feed')
subdir('bench/floors')

# The programs are declared here so that they land at the top of the build folder.
programs = {'gsgw': daemon_main, 'gsgwctl': ctl_main, 'gsgw-load': load_main}
executables = {}
foreach name, parts : programs
  executables += {name: executable(name, dependencies: parts, install: true)}
endforeach
foreach name, parts : {'gsgw-feed': feed, 'gsgw-floors': floors} # for bench/compare
  executable(name, dependencies: parts)
endforeach
# Only on request, since it needs valgrind's header.
shared_module('gsgw-lockstep', name_prefix: '', dependencies: lockstep, build_by_default: false)

subdir('deploy')

if get_option('tests')
  subdir('tests')
endif
