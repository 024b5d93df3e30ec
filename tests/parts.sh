# shellcheck shell=bash
# The parts of tests/run. Each is a function part_NAME, and build_for_NAME if it needs a build.
# They count into one file, so that several processes can run parts at once.

results=build/results
for_pytest=()
# Linking every unit test with LTO takes minutes, and the system tests run only these.
helpers=(tests/unit/codec/codec_samples tests/unit/test_io_sockets tests/unit/test_io_service
    tests/unit/io/test_kernel_sctp tests/unit/io/without_sctp tests/unit/io/offloading_card.so
    tests/unit/daemon/faulty_host.so)

record() { # NAME PASSED FAILED
    echo "$2 $3 $1" >>"$results/counts"
}

announce() {
    printf '\n== %s (at %d:%02d)\n' "$1" $((SECONDS / 60)) $((SECONDS % 60))
}

check() { # NAME COMMAND...     Counts as one test.
    announce "$1"
    if "${@:2}"; then record "$1" 1 0; else record "$1" 0 1; fi
}

prepare() { # NAME COMMAND...     Counts only if it fails.
    announce "$1"
    "${@:2}" && return
    record "$1" 0 1
    return 1
}

suite() { # NAME REPORT COMMAND...     Counts the cases in the report that the command writes.
    local status good bad
    announce "$1"
    rm -f "$2"
    "${@:3}"
    status=$?
    read -r good bad < <(python3 tests/tally.py "$2") || { good=0 && bad=1; }
    ((bad > 0 || (status == 0 && good > 0))) || bad=1
    record "$1" "$good" "$bad"
}

build_for() { # PART
    ! declare -F "build_for_$1" >/dev/null || "build_for_$1"
}

run_parts() { # PART...     Fails only if it is cut short.
    for part; do
        if prepare "build for $part" build_for "$part"; then "part_$part"; fi
    done
    return 0
}

project_files() { # FIND-TEST...     Ends each with a NUL. An unpacked release has no git to ask.
    find .ci bench dataplane deploy gateway include tests -type f \( "$@" \) -print0 | sort -z
}

scripts_for() { # INTERPRETER-PATTERN
    project_files -perm -u+x | while IFS= read -r -d '' file; do
        if head -n 1 "$file" | grep -qE "^#!.*\b$1\b"; then printf '%s\0' "$file"; fi
    done
}

python_files() {
    { project_files -name '*.py' && scripts_for python3; } | sort -zu
}

check_format() {
    project_files -name '*.[ch]' | xargs -0 clang-format --dry-run --Werror
}

check_shell() {
    scripts_for '(ba)?sh' | xargs -0 shellcheck --external-sources deploy/script.sh \
        tests/parts.sh deploy/completion/gsgwctl deploy/debian/gsgw.p*
}

check_python() {
    python_files | xargs -0 flake8
}

check_types() {
    python_files | sed -z '\,^tests/,d' |
        xargs -0 mypy --strict --scripts-are-modules --cache-dir build/mypy tests/tally.py
}

# clang-tidy would check a file once for each program that it is compiled into.
one_command_a_file() {
    python3 -c 'import json, sys
json.dump(list({each["file"]: each for each in json.load(sys.stdin)[::-1]}.values()), sys.stdout)'
}

check_tidy() {
    mkdir -p build/tidy
    one_command_a_file <build/asan/compile_commands.json >build/tidy/compile_commands.json || return
    project_files -name '*.c' |
        xargs -0 -n 4 -P "$(nproc)" clang-tidy --quiet -p build/tidy 2>&1 |
        { grep -vE '^[0-9]+ warnings? generated' || true; }
}

build() { # FOLDER ARGUMENT...     One process at a time builds in a folder.
    mkdir -p "$1" && flock --close "$1" deploy/build "$@"
}

build_sanitized() { # FOLDER SANITIZERS TARGET...
    build "$1" -Db_sanitize="$2" -Db_lto=false -Doptimization=1 -Db_lundef=false -Dtests=true \
        "${@:3}"
}

build_asan() { # TARGET...
    build_sanitized build/asan address,undefined "$@"
}

can_make_networks() {
    local as_root=(--map-root-user)
    ((EUID != 0)) || as_root=()
    unshare "${as_root[@]}" --net ip tuntap add probe mode tap 2>/dev/null && return
    echo "The system tests make network namespaces and tap devices, and this user may not." >&2
    echo "Run tests/run as root (in a container, with SYS_ADMIN, NET_ADMIN and /dev/net/tun)." >&2
    return 1
}

# gcc 12's sanitizers cannot start under the wider address randomisation of recent kernels.
unrandomised() {
    setarch --addr-no-randomize "$@"
}

system_tests() { # NAME FOLDER PYTEST-ARGUMENT...
    prepare "network namespaces" can_make_networks || return
    # The tests mostly wait, so they run side by side, each process in a namespace of its own.
    # Those processes have threads, and so could not enter a user namespace themselves.
    local as_root=(unshare --map-root-user)
    ((EUID != 0)) || as_root=()
    GSGW_BUILD=$2 suite "$1 tests" "$results/$1.xml" unrandomised "${as_root[@]}" pytest \
        tests/system -q --numprocesses $(($(nproc) < 6 ? $(nproc) + 1 : 6)) \
        --tb=short --durations=5 -p no:cacheprovider --junitxml="$results/$1.xml" "${@:3}" \
        "${for_pytest[@]}"
}

part_style() {
    check clang-format check_format
    check shellcheck check_shell
    check flake8 check_python
    check mypy check_types
}

build_for_tidy() {
    build_asan
}

part_tidy() {
    check clang-tidy check_tidy
}

build_for_unit() {
    build_asan all
}

unit_tests_are_built() {
    ! find tests/unit -name '*.c' |
        grep -vxFf <(grep -o 'tests/unit/[^" ]*\.c' build/asan/compile_commands.json)
}

part_unit() {
    check "meson knows every file of tests/unit" unit_tests_are_built
    suite "unit tests" build/asan/meson-logs/testlog.json \
        unrandomised meson test -C build/asan --no-rebuild --print-errorlogs
}

build_for_system() {
    build build -Dtests=true gsgw-feed gsgw-floors gsgw-lockstep.so "${helpers[@]}"
}

fetch_osmostp() {
    bench/fetch-osmostp >/dev/null
}

part_system() {
    prepare OsmoSTP fetch_osmostp
    system_tests system build
}

build_for_hostile() {
    build_asan "${helpers[@]}"
}

# Neither sanitizer's fixed memory layout fits in the guest.
part_hostile() {
    system_tests hostile build/asan -m 'hostile and not in_guest'
}

build_for_threads() {
    build_asan && build_sanitized build/tsan thread tests/unit/io/offloading_card.so \
        tests/unit/daemon/faulty_host.so
}

# TSan holds a signal back until a blocking read returns, so gsgwctl, which has one thread, is ASan's.
part_threads() {
    GSGW_GSGWCTL=build/asan/gsgwctl system_tests threads build/tsan -m 'threads and not in_guest'
}

build_for_simulate() {
    build_asan tests/simulator/simulator
}

simulate() { # OPTION...
    GSGW_BUILD=build/asan unrandomised tests/simulate "$@"
}

# With a job for each, no run has another before it in its process.
seeds_repeat() {
    local together apart
    together=$(simulate --runs 8 --seed 1000 | tail -n 1) &&
        apart=$(simulate --runs 8 --seed 1000 --jobs 8 | tail -n 1) &&
        echo "$together; $apart" && [[ $together == "$apart" ]]
}

part_simulate() {
    check "simulator" simulate --runs 100 --seed 1
    check "a seed gives the same run" seeds_repeat
    check "the planted bugs apply" tests/plant-bugs --check
}

part_fuzz() {
    check fuzzers tests/fuzz/run --quick
}

part_install() {
    suite "install tests" "$results/install.xml" pytest tests/install -q --tb=short \
        -p no:cacheprovider --junitxml="$results/install.xml" "${for_pytest[@]}"
}
