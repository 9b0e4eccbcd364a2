#!/usr/bin/env bash
# A Kubernetes of three nodes, for a caller that has isolated itself. Its network then is that of the control plane.
# It needs root and control groups of version 1. TOOLS is from tools.sh, and STATE has the images as images/*.tar.
#   kubernetes.sh up | down
#   kubernetes.sh cut N | boot N     cuts the power of node N, or brings it back
#   kubernetes.sh pace PERCENT       lets the pods of each node have so much of a core
set -euo pipefail
: "${TOOLS:?}" "${STATE:?}" "${KUBECONFIG:?}"
self=$(readlink -f "$0") nodes=(1 2 3) net=10.77.0

# wait_for COMMAND...: tries it until it succeeds, for four minutes at most.
wait_for() {
    local deadline=$((SECONDS + 240))
    until "$@" >/dev/null 2>&1; do
        [ "$SECONDS" -lt "$deadline" ] || { echo "waited in vain: $*" >&2 && return 1; }
        sleep 1
    done
}

# A node has a network, mounts and processes of its own. Killing the first of these is its power cut.
boot() {
    ip link set "node$1" up
    setsid nsenter --net="/run/netns/node$1" unshare --pid --fork --kill-child --mount-proc --uts --ipc \
        "$self" enter "$1" </dev/null >>"$STATE/node$1/boot.log" 2>&1 &
    echo $! >"$STATE/node$1/pid"
}

cut() {
    [ -e "$STATE/node$1/pid" ] || return 0
    ip link set "node$1" down
    kill -KILL "$(cat "$STATE/node$1/pid")"
    rm "$STATE/node$1/pid"
}

# Joins the nodes by a bridge. Node N has the address $net.N, and its pods have 10.78.N.0/24.
make_network() {
    local n other
    ip link add lan up type bridge
    ip address add $net.100/24 dev lan
    for n in "${nodes[@]}"; do
        ip netns add "node$n"
        ip link add "node$n" master lan up type veth peer name eth0 netns "node$n"
        ip route add "10.78.$n.0/24" via "$net.$n"
        ip -n "node$n" -batch - <<<"link set lo up
            link set eth0 up
            address add $net.$n/24 dev eth0
            route add 10.96.0.0/24 dev eth0"
        ip netns exec "node$n" sysctl --quiet net.ipv4.ip_forward=1
        for other in "${nodes[@]}"; do
            [ "$other" = "$n" ] || ip -n "node$n" route add "10.78.$other.0/24" via "$net.$other"
        done
    done
}

# Makes a control group for each node in every hierarchy, and lists their parents in $STATE/groups. They lie below the
# caller's, whose limits thus go on holding.
make_control_groups() {
    local kind path group folder name=matoms-$RANDOM
    while IFS=: read -r _ kind path; do
        kind=${kind#name=}
        group=/sys/fs/cgroup/${kind:-unified}${path%/}/$name
        echo "$group" >>"$STATE/groups"
        for folder in "$group" "${nodes[@]/#/$group/}"; do
            mkdir "$folder"
            [ "$kind" != cpuset ] || for file in cpuset.{cpus,mems}; do cat "$folder/../$file" >"$folder/$file"; done
        done
    done </proc/self/cgroup
}

# Starts etcd, the API server, the controllers, the scheduler and the DNS server, and writes $KUBECONFIG.
start_control_plane() {
    local token
    token=$(openssl rand -hex 16)
    echo "$token,admin,admin,system:masters" >tokens.csv
    openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext "subjectAltName=IP:$net.100" \
        -keyout key.pem -out cert.pem 2>/dev/null
    {
        kubectl config set-cluster test --server "https://$net.100:6443" --certificate-authority "$PWD/cert.pem"
        kubectl config set-credentials test --token "$token"
        kubectl config set-context test --cluster test --user test
        kubectl config use-context test
    } >/dev/null
    etcd --data-dir etcd --unsafe-no-fsync >etcd.log 2>&1 &
    kube-apiserver --etcd-servers http://127.0.0.1:2379 --advertise-address $net.100 --authorization-mode RBAC \
        --tls-cert-file cert.pem --tls-private-key-file key.pem --token-auth-file tokens.csv \
        --service-account-{key,signing-key}-file=key.pem --service-account-issuer test \
        --service-cluster-ip-range 10.96.0.0/24 --kubelet-preferred-address-types InternalIP >apiserver.log 2>&1 &
    wait_for kubectl get --raw /readyz
    local alone=(--kubeconfig "$KUBECONFIG" --leader-elect=false --secure-port 0)
    kube-controller-manager "${alone[@]}" --flex-volume-plugin-dir "$PWD/flex" --root-ca-file cert.pem >controllers.log 2>&1 &
    kube-scheduler "${alone[@]}" >scheduler.log 2>&1 &
    printf '.:53 {\n kubernetes cluster.local {\n kubeconfig %s test\n noendpoints\n }\n}\n' "$KUBECONFIG" >Corefile
    coredns >coredns.log 2>&1 &
}

# The first half of a boot. The kubelet would change the kernel's settings, so it gets plain files in their place.
enter() {
    local setting file folder group
    cd "$STATE/node$1"
    hostname "node$1"
    mount --bind /proc/sys /proc/sys
    mount --bind /proc/sys/net /proc/sys/net
    mount -o remount,bind,ro /proc/sys
    mount -t tmpfs run /run
    for setting in vm/{overcommit_memory=1,panic_on_oom=0} kernel/{panic=10,panic_on_oops=1} \
        kernel/keys/root_max{keys=1000000,bytes=25000000}; do
        file=$(mktemp --tmpdir=/run)
        echo "${setting#*=}" >"$file"
        mount --bind "$file" "/proc/sys/${setting%=*}"
    done
    for folder in lib log; do mkdir -p $folder && mount --bind $folder /var/$folder; done
    while read -r group; do echo $$ >"$group/$1/cgroup.procs"; done <"$STATE/groups"
    exec unshare --cgroup "$self" serve "$1"
}

# The second half, in which the node sees only its own control groups.
serve() {
    local mounts type folder options image socket=/run/own/containerd.sock
    mounts=$(awk '$3 ~ /^cgroup/ {print $3, $2, $4}' /proc/mounts)
    umount --recursive /sys
    mount -t sysfs sys /sys
    mount -o remount,bind,ro /sys
    mount -t tmpfs groups /sys/fs/cgroup
    while read -r type folder options; do mkdir "$folder" && mount -t "$type" -o "$options" cgroup "$folder"; done <<<"$mounts"
    mount --make-rshared /

    mkdir -p cni
    cat >cni/10-pods.conflist <<END
{"cniVersion": "1.0.0", "name": "pods", "plugins": [{"type": "bridge", "bridge": "pods", "isGateway": true, "ipam":
 {"type": "host-local", "dataDir": "/run/ipam", "subnet": "10.78.$1.0/24", "routes": [{"dst": "10.64.0.0/10"}]}}]}
END
    cat >containerd.toml <<END
version = 2
root = "$PWD/containerd"
state = "/run/own"
grpc.address = "$socket"
disabled_plugins = ["io.containerd.internal.v1.opt"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "pause:1"
restrict_oom_score_adj = true
disable_apparmor = true
cni = {bin_dir = "$TOOLS/root/usr/lib/cni", conf_dir = "$PWD/cni"}
END
    cat >kubelet.yaml <<END
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix://$socket
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
clusterDNS: [$net.100]
clusterDomain: cluster.local
resolvConf: ""
oomScoreAdj: 0
volumePluginDir: $PWD/flex
imageGCHighThresholdPercent: 100
evictionHard: {memory.available: 100Mi}
# Whatever the machine has, a node has room for one worker, or for the coordinator.
systemReserved: {cpu: "$(($(nproc --all) - 2))"}
END
    containerd --config containerd.toml 2>>containerd.log &
    wait_for test -S $socket
    for image in "$STATE"/images/*.tar; do ctr --address $socket --namespace k8s.io images import "$image"; done
    kubelet --config kubelet.yaml --kubeconfig "$KUBECONFIG" --node-ip "$net.$1" 2>>kubelet.log &
    kube-proxy --kubeconfig "$KUBECONFIG" --oom-score-adj 0 --conntrack-max-per-core 0 \
        --conntrack-tcp-timeout-{established,close-wait}=0 2>>proxy.log &
    wait
}

case $1 in
up)
    cd "$STATE"
    mkdir "${nodes[@]/#/node}"
    make_network
    make_control_groups
    start_control_plane
    for n in "${nodes[@]}"; do boot "$n"; done
    for n in "${nodes[@]}"; do wait_for kubectl wait --for=condition=Ready "node/node$n"; done
    wait_for kubectl get serviceaccount default
    ;;
down)
    for n in "${nodes[@]}"; do cut "$n"; done
    while read -r group; do wait_for find "$group" -depth -type d -exec rmdir {} +; done <"$STATE/groups"
    ;;
pace)
    group=$(grep -E '/cpu(,cpuacct)?/' "$STATE/groups")
    for n in "${nodes[@]}"; do echo "${2}000" >"$group/$n/kubepods/burstable/cpu.cfs_quota_us"; done
    ;;
cut | boot) "$1" "$2" ;;
# These two are for this script itself, as the first process of a node.
enter | serve) [ $$ = 1 ] && "$1" "$2" ;;
*) exit 2 ;;
esac
