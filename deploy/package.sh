#!/usr/bin/env bash
# Builds the release archive in dist/: the portable binary, completions, the manual, the licences and deploy/.
# Usage: package.sh [ABSOLUTE_PATH_OF_BINARY]. Without one it runs build-portable.sh, which takes PROFILE and ARCH.
set -euo pipefail
cd "$(dirname "$0")/.."
. deploy/portable/tools.sh

binary=${1:-$(deploy/build-portable.sh)}
version=$(run_built "$binary" --version | sed 's/^matoms \([^+]*\).*/\1/')
name="matoms-$version-$ARCH-$system"
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

mkdir -p dist "$stage/$name/bin"
install "$binary" "$stage/$name/bin/matoms"
# Each pair is a shell, and the place under share/ where it looks for completions.
for pair in bash:bash-completion/completions/matoms zsh:zsh/site-functions/_matoms fish:fish/vendor_completions.d/matoms.fish; do
    file="$stage/$name/share/${pair#*:}"
    mkdir -p "$(dirname "$file")"
    run_built "$binary" completions "${pair%%:*}" >"$file"
done
# Tracked files only, so that no credentials slip in.
git ls-files -z README.md 'LICENSE-*' docs deploy ':!deploy/test' ':!deploy/package.sh' ':!deploy/build-*' ':!deploy/portable' \
    ':!deploy/notices' | tar --null -T - -cf - | tar -C "$stage/$name" -xf -
cp deploy/notices/THIRD-PARTY-NOTICES.txt "$stage/$name"
# The files belong to root, whoever builds the archive. macOS has another tar and no sha256sum.
owner=(--owner=0 --group=0) hash=(sha256sum)
[ "$system" = linux ] || owner=(--uid 0 --gid 0 --no-mac-metadata) hash=(shasum -a 256)
tar -C "$stage" "${owner[@]}" -czf "dist/$name.tar.gz" "$name"
(cd dist && "${hash[@]}" "$name.tar.gz" >"$name.tar.gz.sha256")
echo "$PWD/dist/$name.tar.gz"
