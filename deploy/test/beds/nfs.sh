# shellcheck shell=bash
# Three emulated machines, for a caller that has isolated itself. Guest 1 is the kernel's NFS server, and squashes root.
# Guests 2 and 3 mount its disk as /v4 (NFS 4.2), /v3 (NFS 3), /nolock (NFS 3 with locks that stay in the guest) and
# /nocto (NFS 3 that trusts its cache for ten minutes, even when a file is opened).
# The users ada and bob share the disk's group. TOOLS is from tools.sh.
net=10.79.0 debian=$TOOLS/root
libraries=$debian/usr/lib/x86_64-linux-gnu:$debian/lib/x86_64-linux-gnu
# The process id of each guest's emulator, by the guest's number.
guests=()

# on N COMMANDS: runs them in guest N, prints what they print, and has their status.
on() {
    local output
    output=$(timeout 170 "$debian/bin/busybox" nc -w 2 "$net.$1" 2300 <<<"( $2 ) </dev/null 2>&1; echo \"status \$?\"") || return
    printf %s "${output%status *}"
    [ "${output##*status }" = 0 ]
}

# boot N: starts guest N. Only the server has a disk.
boot() {
    local disk=()
    [ "$1" != 1 ] || disk=(-drive "file=disk,format=raw,if=virtio,cache=unsafe")
    LD_LIBRARY_PATH=$libraries QEMU_MODULE_DIR=$debian/usr/lib/x86_64-linux-gnu/qemu "$debian/usr/bin/qemu-system-x86_64" \
        -L "$debian/usr/share/qemu" -L "$debian/usr/share/seabios" -nodefaults -display none -no-reboot \
        -accel tcg -cpu qemu64,+ssse3,+sse4.1,+sse4.2,+popcnt -m 1024 -serial "file:guest$1.console" "${disk[@]}" \
        -kernel "$debian"/boot/vmlinuz-* -initrd initrd -append "console=ttyS0 quiet mitigations=off panic=-1 N=$1" \
        -netdev "tap,id=lan,ifname=guest$1,script=no,downscript=no" \
        -device "virtio-net-pci,netdev=lan,romfile=,mac=52:54:00:00:00:0$1" &
    guests[$1]=$!
    disown
}
await_guest() { PAUSE=1 await "guest $1 is up" on "$1" true; }
cut_power() { kill -KILL "${guests[$1]}"; }
freeze() { kill -STOP "${guests[$1]}"; }
thaw() { kill -CONT "${guests[$1]}"; }

# Makes the one file system from which all guests boot. Its /init gets N from the kernel, sets up the server or the
# mounts, and then runs a shell on the port 2300 for `on`.
make_initrd() {
    local modules library
    modules=guest/lib/modules/$(ls "$debian/lib/modules")
    mkdir -p guest/{bin,proc,sys,dev,etc,run,tmp,export,v3,v4,nolock,nocto,var/lib/nfs/{sm,sm.bak,v4recovery}} "$modules"
    chmod 1777 guest/tmp
    cp "$debian"/{bin/busybox,sbin/{rpcbind,rpc.statd},usr/sbin/{exportfs,rpc.mountd,rpc.nfsd}} guest/bin
    cp "$MATOMS" guest/bin/matoms
    for library in $(LD_LIBRARY_PATH=$libraries ldd guest/bin/{rpc*,exportfs,matoms} | grep -oP '\s\K/\S+' | sort -u); do
        install -D "$library" "guest${library#"$debian"}"
    done
    find "$debian/lib/modules" -regextype egrep -regex \
        '.*/(virtio[a-z_]*|(net_)?failover|nfs[a-z_34]*|lockd|grace|sunrpc|auth_rpcgss|fscache|netfs|dns_resolver|crc32c[a-z_-]*)\.ko' \
        -exec cp --target-directory "$modules" {} +
    printf '%s tpi_%s v inet %s - -\n' udp clts udp tcp cots_ord tcp >guest/etc/netconfig
    echo 'local tpi_cots_ord - loopback - - -' >>guest/etc/netconfig
    printf '%s\n' 'tcp 6' 'udp 17' >guest/etc/protocols
    printf '%s\n' 'sunrpc 111/'{tcp,udp}' portmapper rpcbind' 'nfs 2049/'{tcp,udp} >guest/etc/services
    printf '%s::/:/bin/sh\n' {root,_rpc}:x:0:0 ada:x:1001:1000 bob:x:1002:1000 >guest/etc/passwd
    printf '%s:\n' root:x:0 maths:x:1000 >guest/etc/group
    printf "$net.%s guest%s\n" 1 1 2 2 3 3 >guest/etc/hosts
    echo "/export $net.0/24(rw,sync,fsid=0,root_squash,no_subtree_check)" >guest/etc/exports
    cat >guest/init <<END
#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/bin
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev; ln -s /run /var/run
depmod; modprobe -a virtio_pci virtio_net virtio_blk nfsv3 nfsv4 nfsd
hostname guest\$N; ip link set lo up; ip address add $net.\$N/24 dev eth0; ip link set eth0 up
rpcbind; rpc.statd --no-notify
if [ \$N = 1 ]; then
    mount -t ext4 /dev/vda /export; chown 0:1000 /export; chmod 2775 /export
    mount -t nfsd nfsd /proc/fs/nfsd; touch /var/lib/nfs/etab /var/lib/nfs/rmtab
    exportfs -a; rpc.mountd; rpc.nfsd --grace-time 10 4
else
    mount -t nfs4 -o vers=4.2,addr=$net.1,clientaddr=$net.\$N $net.1:/ /v4
    mount -t nfs -o vers=3,proto=tcp,addr=$net.1 $net.1:/export /v3
    mount -t nfs -o vers=3,proto=tcp,addr=$net.1,nolock,nosharecache $net.1:/export /nolock
    mount -t nfs -o vers=3,proto=tcp,addr=$net.1,nocto,actimeo=600,nosharecache $net.1:/export /nocto
fi
nc -ll -p 2300 -e sh &
while :; do sleep 3600; done
END
    chmod +x guest/init
    (cd guest && find . | "$debian/bin/busybox" cpio -o -H newc 2>/dev/null) >initrd
}

start_guests() {
    make_initrd
    truncate --size 4G disk
    mkfs.ext4 -q disk
    ip link add lan up type bridge
    ip address add $net.100/24 dev lan
    for n in 1 2 3; do ip tuntap add "guest$n" mode tap && ip link set "guest$n" master lan up; done
    boot 1 && await_guest 1
    boot 2 && boot 3 && await_guest 2 && await_guest 3
}
