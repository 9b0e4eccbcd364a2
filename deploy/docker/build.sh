#!/usr/bin/env bash
# Builds the image. Usage: build.sh [TAG [LINUX_BINARY]]
# It holds the binary, this machine's C library, and their licences. BASE names an image with glibc to build on instead.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
fail() { echo "error: $1" >&2 && exit 2; }

# A release archive brings its binary; a checkout builds one.
binary=${2:-$here/../../bin/matoms}
if [ $# -lt 2 ] && [ ! -x "$binary" ]; then
    [ "$(uname -s)" = Linux ] || fail "the image needs a Linux binary; give that of a release archive: build.sh TAG BINARY"
    binary=$("$here/../build-portable.sh")
fi
[ "$(head -c 4 "$binary" | tr -d '\0')" = $'\177ELF' ] || fail "$binary is no Linux binary; give that of a release archive"

context=$(mktemp -d)
trap 'rm -rf "$context"' EXIT
umask 022
mkdir -p "$context"/{root,volumes/data,volumes/join}
install -m 755 "$binary" "$context/root/matoms"

# A release archive has the notices at its top, and a checkout beside the script that makes them.
notices=$here/../../THIRD-PARTY-NOTICES.txt
[ -e "$notices" ] || notices=$here/../notices/THIRD-PARTY-NOTICES.txt
licenses=$context/root/licenses
mkdir "$licenses"
install -m 644 "$notices" "$here"/../../LICENSE-{APACHE,MIT} "$licenses"

# Copies those of these files that this machine has. Debian and Red Hat keep their notices in different places.
add_notices() {
    local file
    for file; do
        [ ! -f "$file" ] || install -D -m 644 "$file" "$licenses/system/${file#/usr/share/}"
    done
}

# Without a base image, the libraries that the binary needs are copied from this machine.
if [ -z "${BASE:-}" ]; then
    { getconf GNU_LIBC_VERSION && "$context/root/matoms" --version; } >/dev/null 2>&1 ||
        fail "this machine has no glibc that runs the binary; name an image with one, as in BASE=debian:stable-slim"
    # A static binary has no libraries.
    libraries=$(ldd "$binary" 2>/dev/null | grep -o '/[^ ]*' || true)
    libc=$(grep /libc.so <<<"$libraries" || true)
    # Before 2.34, glibc looks host names up through these.
    [ -z "$libc" ] || libraries+=" $(echo "${libc%/*}"/{libnss_files,libnss_dns,libresolv}.so.2)"
    for library in $libraries; do
        [ ! -e "$library" ] || install -D -m 755 "$library" "$context/root$library"
    done
    add_notices /usr/share/doc/libc6/copyright /usr/share/licenses/glibc/*
    if [[ $libraries = *libgcc_s* ]]; then
        add_notices /usr/share/doc/libgcc-s1/copyright /usr/share/common-licenses/GPL-3 /usr/share/licenses/libgcc/*
    fi
    # Whoever passes the image on owes the source of this very version.
    mkdir -p "$licenses/system"
    {
        ldd --version | sed -n 1p
        rpm --query glibc 2>/dev/null | grep '^glibc' || true
        grep --no-messages '^PRETTY_NAME=' /etc/os-release || true
    } >"$licenses/system/VERSION"
    mkdir -p "$context/root/etc"
    echo "hosts: files dns" >"$context/root/etc/nsswitch.conf"
fi
cp "$here/Dockerfile" "$context"
docker build --tag "${1:-matoms}" --build-arg "BASE=${BASE:-scratch}" "$context"
