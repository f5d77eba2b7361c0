#!/bin/sh
# require.sh NEED...: installs each missing Debian package, or prints the command that would.
# A need is PACKAGE, which provides the command of that name, or PACKAGE:COMMAND, or PACKAGE:lib*.so*.
set -eu
missing=
for need; do
    case ${need#*:} in
        lib*.so*) PATH=$PATH:/sbin ldconfig -p | grep -qF "${need#*:} " && continue ;;
        *) command -v "${need#*:}" >/dev/null && continue ;;
    esac
    missing="$missing ${need%%:*}"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" -eq 0 ] && command -v apt-get >/dev/null; then
    echo "Installing$missing" >&2
    apt-get update -qq >&2
    # shellcheck disable=SC2086
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >&2
else
    echo "Some tools are missing. On Debian or Ubuntu, run: sudo apt-get install$missing" >&2
    exit 1
fi
