# shellcheck shell=bash
# Sourced by each of the project's scripts, with its arguments, to answer --help and --version.
# The help is what the script's function `usage` prints, or else its first comment.

project_version() {
    sed -n "s/^  version: '\(.*\)',$/\1/p" "$(dirname "${BASH_SOURCE[0]}")/../meson.build"
}

case ${1:-} in
-h | --help)
    if declare -F usage >/dev/null; then usage; else sed -n '1d; /^#/!q; s/^# \?//p' "$0"; fi
    exit 0
    ;;
--version)
    echo "gsgw $(project_version)"
    exit 0
    ;;
esac
