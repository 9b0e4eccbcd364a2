#!/usr/bin/env bash
# Fetches the programs of a test bed, once, and prints their folder. Nothing is installed: Debian's packages are only
# unpacked. Usage: tools.sh kubernetes | nfs | cross | arm-python
set -euo pipefail
folder=$(cd "$(dirname "$0")/../../.." && pwd)/target/tools/$1

conda() { micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge "$@"; }

# These packages alone. ARCH may name Debian's word for another architecture.
debian() {
    local apt=(-qq -o "Dir::State::lists=$folder/lists" -o "Dir::Cache=$folder/cache" -o APT::Sandbox::User=root) package
    [ -z "${ARCH:-}" ] || apt+=(-o "APT::Architecture=$ARCH" -o "APT::Architectures=$ARCH")
    mkdir -p "$folder"/{lists,cache/archives}/partial
    apt-get "${apt[@]}" update
    "$@"
    for package in "$folder"/cache/archives/*.deb; do dpkg --extract "$package" "$folder/root"; done
    rm -r "$folder"/{lists,cache}
}
alone() { (cd "$folder/cache/archives" && apt-get "${apt[@]}" download "$@"); }
# With all that they need and this machine lacks.
whole() { apt-get "${apt[@]}" install --yes --reinstall --download-only --no-install-recommends -o Debug::NoLocking=1 "$@"; }
for_nfs() {
    whole busybox-static qemu-system-x86 nfs-kernel-server nfs-common rpcbind
    alone "$(apt-cache "${apt[@]:1}" depends linux-image-cloud-amd64 | awk '/Depends/ && !seen++ {print $2}')"
}

if [ ! -e "$folder/ready" ]; then
    rm -rf "$folder"
    case $1 in
    kubernetes)
        conda kubernetes-{server,node,client}=1.34 etcd coredns
        ARCH='' debian alone containernetworking-plugins busybox-static
        ;;
    nfs) ARCH='' debian for_nfs ;;
    cross) conda rust=1.94.0 rust-std-aarch64-{unknown-linux-gnu,apple-darwin}=1.94.0 actionlint ;;
    arm-python) ARCH=arm64 debian alone {,lib}python3.11-minimal libpython3.11-stdlib libexpat1 libffi8 zlib1g libc6 libgcc-s1 ;;
    *) echo "error: there are no tools for $1" && exit 2 ;;
    esac >&2
    touch "$folder/ready"
fi
echo "$folder"
