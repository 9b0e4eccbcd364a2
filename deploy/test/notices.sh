#!/usr/bin/env bash
# The notices cover what is linked, and the wheel and the archive carry them. docker.sh looks into the image.
# WHEEL names a wheel; without it, one is built.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need cargo git python3
find_binary
WHEEL=${WHEEL:-$("$root/deploy/build-wheel.sh")}
notices=$root/deploy/notices/THIRD-PARTY-NOTICES.txt

# Our own crates have their path after the version.
(cd "$root" && cargo tree --locked --workspace --edges normal --prefix none) |
    awk 'NF >= 2 && $3 !~ /^\(\// {print $1, $2}' | sort -u >linked
expect "Cargo lists what is linked" grep '^zstd-sys ' linked
sed -n 's/^\([^ ]* v[0-9][^ ]*\): .*/\1/p' "$notices" | sort -u >named
if comm -23 linked named | grep .; then
    echo "the notices lack these crates; run deploy/notices/generate.sh" && exit 1
fi

# Each line below names a work, and gives some words of its notice.
while IFS=: read -r work words; do
    expect "they have the notice of $work" grep --fixed-strings "$words" "$notices"
done <<'END'
Zstandard, whose C code is in a crate:Meta Platforms, Inc. and affiliates
snap:Copyright 2011, The Snappy-Rust Authors
tiny-skia:Copyright (c) 2011 Google Inc.
Arrow, from its file NOTICE:This product includes software developed at
the DejaVu fonts:Copyright (c) 2003 by Bitstream, Inc.
httprouter, from a file with an odd name:Julien Schmidt
glibc:GNU LESSER GENERAL PUBLIC LICENSE
END

python3 -m zipfile --extract "$WHEEL" wheel
expect "the wheel has them" cmp "$notices" wheel/matoms-*.dist-info/licenses/deploy/notices/THIRD-PARTY-NOTICES.txt
mkdir archive
tar -xzf "$("$root/deploy/package.sh" "$MATOMS")" -C archive --strip-components=1
expect "the archive has them" cmp "$notices" archive/THIRD-PARTY-NOTICES.txt
