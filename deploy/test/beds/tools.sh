#!/usr/bin/env bash
# Fetches the programs that a slow test needs into target/tools/, once, and prints their folder. Nothing is installed:
# Debian's packages are only unpacked, into root/ within that folder.
# Usage: tools.sh kubernetes | nfs | cross | arm-python
set -euo pipefail
folder=$(cd "$(dirname "$0")/../../.." && pwd)/target/tools/$1

conda() { micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge "$@"; }

# unpack_from_debian DOWNLOADER [PACKAGE...]: runs one of the three functions below, which see the options `apt`, and
# unpacks what it has downloaded. ARCH may name Debian's word for another architecture.
unpack_from_debian() {
    local apt=(-qq -o "Dir::State::lists=$folder/lists" -o "Dir::Cache=$folder/cache" -o APT::Sandbox::User=root) package
    [ -z "${ARCH:-}" ] || apt+=(-o "APT::Architecture=$ARCH" -o "APT::Architectures=$ARCH")
    mkdir -p "$folder"/{lists,cache/archives}/partial
    apt-get "${apt[@]}" update
    "$@"
    for package in "$folder"/cache/archives/*.deb; do dpkg --extract "$package" "$folder/root"; done
    rm -r "$folder"/{lists,cache}
}
# Downloads these packages, and no others.
download_alone() { (cd "$folder/cache/archives" && apt-get "${apt[@]}" download "$@"); }
# Downloads these packages, with all that they need and this machine lacks.
download_with_dependencies() { apt-get "${apt[@]}" install --yes --reinstall --download-only --no-install-recommends -o Debug::NoLocking=1 "$@"; }
# Downloads the emulator, the NFS programs and Debian's current cloud kernel.
download_for_nfs() {
    download_with_dependencies busybox-static qemu-system-x86 nfs-kernel-server nfs-common rpcbind
    download_alone "$(apt-cache "${apt[@]:1}" depends linux-image-cloud-amd64 | awk '/Depends/ && !seen++ {print $2}')"
}

if [ ! -e "$folder/ready" ]; then
    rm -rf "$folder"
    case $1 in
    kubernetes)
        conda kubernetes-{server,node,client}=1.34 etcd coredns
        ARCH='' unpack_from_debian download_alone containernetworking-plugins busybox-static
        ;;
    nfs) ARCH='' unpack_from_debian download_for_nfs ;;
    cross) conda rust=1.94.0 rust-std-aarch64-{unknown-linux-gnu,apple-darwin}=1.94.0 actionlint ;;
    arm-python) ARCH=arm64 unpack_from_debian download_alone {,lib}python3.11-minimal libpython3.11-stdlib libexpat1 libffi8 zlib1g libc6 libgcc-s1 ;;
    *) echo "error: there are no tools for $1" && exit 2 ;;
    esac >&2
    touch "$folder/ready"
fi
echo "$folder"
