#!/usr/bin/env bash
# Each way of installing gives a matoms that does the main job from an empty folder.
# The git install takes the last commit. This builds in release mode, so it takes minutes.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need cargo git python3

(cd "$root" && cargo install --quiet --locked --path . --root "$scratch/path")
# With the checkout's target folder, Cargo would take its binary for this one and build nothing.
cargo install --quiet --locked --git "file://$root" matoms --root git --target-dir "$scratch/target"
cargo install --quiet --locked --git "file://$root" matoms --root lean --target-dir "$scratch/target" --no-default-features
"$root/deploy/test/lean.sh" "$scratch/lean/bin/matoms"
mkdir archive
tar -xzf "$("$root/deploy/package.sh")" -C archive --strip-components=1
grep -q lease-timeout archive/share/bash-completion/completions/matoms

# pip_install FOLDER SOURCE: installs into a new environment, and tries the module.
pip_install() { python3 -m venv "$1" && "$1/bin/pip" install --quiet "$2" && "$1/bin/python" -c 'import matoms; assert matoms.is_atom(2, 1)'; }
pip_install wheel "$("$root/deploy/build-wheel.sh")"
pip_install pip-path "$root"
export CARGO_TARGET_DIR=$scratch/target
pip_install pip-git "git+file://$root"
pip_install sdist "$root/dist/matoms-$(wheel/bin/python -c 'import matoms; print(matoms.__version__)').tar.gz"

for way in path git lean archive wheel pip-path pip-git sdist; do
    mkdir "empty-$way"
    (cd "empty-$way" && RUST_LOG=warn "../$way/bin/matoms" run --to 4000 | grep 32,026,831 && rm -r results)
done
