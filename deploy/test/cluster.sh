#!/usr/bin/env bash
# Follows docs/deploy/kubernetes.md on a real Kubernetes of three nodes. It takes about a quarter of an hour.
#
# The commands are taken from that page, so the page itself is tested. The run meets a late volume, evictions, dead
# nodes, an invalid setting and a faulty node. Its results must be byte-identical to those of a local run.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need docker containerd ctr runc iptables openssl cc micromamba apt-get python3
[ -d /sys/fs/cgroup/cpuset ] || skip "its nodes need control groups of version 1"
find_binary

# The images are made here, where Docker can be reached.
if [ -z "${ISOLATED:-}" ]; then
    TOOLS=$("$root/deploy/test/beds/tools.sh" kubernetes)
    export TOOLS STATE=$scratch/state
    mkdir -p state/images pause busybox/bin
    cc -static -x c -o pause/pause - <<<'int pause(void); int main(void) { for (;;) pause(); }'
    cp "$TOOLS/root/bin/busybox" busybox/bin
    for applet in sh sleep tail tar test; do ln -s busybox "busybox/bin/$applet"; done
    tag=matoms-test-$$
    # shellcheck disable=SC2317,SC2329 # lib.sh calls it.
    cleanup() { docker rmi "$tag":{matoms,pause,busybox} >/dev/null 2>&1; }
    "$root/deploy/docker/build.sh" "$tag:matoms" "$MATOMS" >build.log 2>&1
    tar -C pause -c . | docker import --change 'ENTRYPOINT ["/pause"]' --change 'USER 65535' - "$tag:pause" >/dev/null
    tar -C busybox -c . | docker import --change 'ENV PATH=/bin' - "$tag:busybox" >/dev/null
    # They get the manifests' names only in the archives, so that no image of the user's loses its own.
    for image in matoms:0.1.2 pause:1 busybox:1.36; do
        mkdir "$image"
        docker save "$tag:${image%:*}" | tar -C "$image" -x --exclude index.json --exclude oci-layout
        sed -i "s/$tag:${image%:*}/$image/" "$image/manifest.json"
        (cd "$image" && tar -cf "$STATE/images/${image%:*}.tar" -- *)
    done
fi
isolate "$@"

mkdir bin
ln -s "$MATOMS" bin/matoms
export PATH=$PWD/bin:$TOOLS/bin:$PATH KUBECONFIG=$STATE/kubeconfig KUBECACHEDIR=$STATE/cache
# The cluster itself; see beds/kubernetes.sh.
bed() { "$root/deploy/test/beds/kubernetes.sh" "$@"; }
cleanup() {
    [ "$1" = 0 ] || { kubectl get jobs,pods --output wide | head -n 30 && log | tail -n 20 && tail ./*.log; }
    bed down
}

# command_of WORDS: prints the command of the page that starts with these words, be it in backticks or a line of its
# own.
command_of() { grep -oP -m 1 "(^|(?<=\`))\\Q$1\\E[^\`]*" "$root/docs/deploy/kubernetes.md" | head -n 1; }
# run_from_page WORDS [NODE]: runs that command, with the name of a node in place of the word NODE.
run_from_page() {
    local command
    command=$(command_of "$1")
    timeout 400 bash -c "${command//NODE/${2:-}}" >>page.log 2>&1 || { echo "the page's command failed: $command" && exit 1; }
}
# configure VARIABLE VALUE: changes a setting of the run.
configure() { sed -i "s/$1=.*/$1=$2/" kustomization.yaml; }

# pods COMPONENT: the name, phase and node of those that are neither over nor being deleted.
pods() {
    kubectl get pods --selector "app.kubernetes.io/component=$1" --no-headers \
        --output custom-columns=:.metadata.name,:.status.phase,:.spec.nodeName,:.metadata.deletionTimestamp |
        awk '$2 ~ /Pending|Running/ && $4 == "<none>"'
}
# pod_count_is N PATTERN COMPONENT: so many lines of `pods` match.
pod_count_is() { [ "$(pods "$3" | grep -c "$2")" = "$1" ]; }
# coordinator_field N: a column of the coordinator's line in `pods`. 1 is its name, and 3 its node.
coordinator_field() { pods coordinator | awk "{print \$$1}"; }
log() { kubectl logs "$(coordinator_field 1)"; }
has_logged() { [[ $(log) == *"$1"* ]]; }
# is_replaced OLD_POD: another pod is the coordinator, and a worker has joined it.
is_replaced() { [ "$(coordinator_field 1)" != "$1" ] && has_logged joined; }
job_is() { kubectl wait --timeout=0 "--for=condition=$2" "job/matoms-$1"; }
# Like `await`, with the patience and the pauses that a real cluster needs.
await_slowly() { PATIENCE=400 PAUSE=2 await "$@" && echo "    at $SECONDS s"; }
# evict_the_coordinator WHAT: drains the coordinator's node, and waits for a new coordinator.
evict_the_coordinator() {
    local old
    old=$(coordinator_field 1) node=$(coordinator_field 3)
    kubectl drain "$node" --ignore-daemonsets >/dev/null
    await_slowly "$1" is_replaced "$old"
    kubectl uncordon "$node" >/dev/null
}
stop_jobs() {
    run_from_page 'kubectl delete job'
    await_slowly "all is stopped" bash -c '! kubectl get pods --output name | grep .'
}
# finish_and_compare TO: waits for the end of the run, fetches its results, and compares them with a local run.
finish_and_compare() {
    await_slowly "the workers' Job succeeds" job_is workers SuccessCriteriaMet
    run_from_page 'until kubectl get job'
    run_from_page 'kubectl apply -f fetch.yaml'
    rm -rf results
    run_from_page 'kubectl cp'
    run_from_page 'matoms verify'
    same_as_local results --to "$1" --keep counts
}

bed up
# The pods are slowed down, so that the run outlasts all faults.
bed pace 10
kubectl label namespace default pod-security.kubernetes.io/enforce=restricted >/dev/null
cp -r "$root"/deploy/kubernetes/{*.yaml,priority} .
run_from_page 'matoms credentials'
configure MATOMS_LINGER 20s

run_from_page 'kubectl apply -k'
timeout 300 bash -c "$(command_of 'until kubectl logs')" >followed.log 2>&1 &
sleep 15
expect "while the volume is late, no worker takes room" pod_count_is 4 'Pending *<none>' worker
mkdir -m 777 "$STATE/volume"
kubectl apply --filename - >/dev/null <<END
{"apiVersion": "v1", "kind": "PersistentVolume", "metadata": {"name": "disk"}, "spec": {"capacity": {"storage": "10Gi"},
 "accessModes": ["ReadWriteOnce"], "local": {"path": "$STATE/volume"}, "nodeAffinity": {"required":
 {"nodeSelectorTerms": [{"matchExpressions": [{"key": "kubernetes.io/os", "operator": "Exists"}]}]}}}}
END
await_slowly "the page's command follows the log, and a worker joins" grep joined followed.log
run_from_page 'kubectl patch job'
await_slowly "98 workers wait for room" pod_count_is 98 Pending worker
evict_the_coordinator "an evicted coordinator finds room in a full cluster"
await_slowly "the evicted workers are replaced" pod_count_is 2 Running worker

old=$(coordinator_field 1) node=$(coordinator_field 3)
bed cut "${node#node}"
await_slowly "the coordinator of a dead node is replaced, and takes the folder over" is_replaced "$old"
run_from_page 'kubectl taint' "$node"
await_slowly "the taint removes the dead node's pods" bash -c "! kubectl get pod $old"
bed boot "${node#node}"
kubectl taint node "$node" node.kubernetes.io/out-of-service=nodeshutdown:NoExecute- >/dev/null
await_slowly "the node works again" pod_count_is 2 Running worker
node=$(pods worker | awk '$2 == "Running" && !seen++ {print $3}')
old=$(pods worker | awk -v node="$node" '$3 == node {print $1}')
bed cut "${node#node}"
await_slowly "the worker of a dead node is given up" bash -c "kubectl get pod $old | grep Terminating"
await_slowly "and replaced" pod_count_is 100 . worker
bed boot "${node#node}"
kubectl wait --for=condition=Ready --timeout=120s "node/$node" >/dev/null
stop_jobs

sed -i '/^components/d' kustomization.yaml
run_from_page 'kubectl apply -k'
await_slowly "it resumes without the PriorityClass" pod_count_is 2 Running worker
evict_the_coordinator "there too an evicted coordinator finds room"
stop_jobs
cp "$root/deploy/kubernetes/kustomization.yaml" .
configure MATOMS_LINGER 20s

bed pace 100
configure MATOMS_TO many
run_from_page 'kubectl apply -k'
await_slowly "an invalid setting fails the coordinator's Job" job_is coordinator Failed
run_from_page 'until kubectl get job'
await_slowly "and the workers hold no processor" pod_count_is 4 'Pending *<none>' worker
timeout 60 bash -c "$(command_of 'until kubectl logs')" >followed.log 2>&1
expect "the log names it" grep "invalid value 'many'" followed.log
stop_jobs

# The range is cut to a little beyond what is done, so that the run ends soon.
to=$(python3 -c 'import json, sys; print(json.load(sys.stdin)["complete_to"] + 1000)' <"$STATE/volume/results/manifest.json")
configure MATOMS_TO "$to"
run_from_page 'kubectl apply -k'
finish_and_compare "$to"
stop_jobs

# An extension with a double check follows, in which one node is shut out.
to=$((to + 2000))
configure MATOMS_TO "$to"
configure MATOMS_DOUBLE_CHECK true
for node in node1 node2 node3; do
    grep -q "\"worker\":\"$node\"" "$STATE/volume/results/.work/ledger.jsonl" && faulty=$node
done
echo "{\"event\":\"shut-out\",\"worker\":\"$faulty\"}" >>"$STATE/volume/results/.work/ledger.jsonl"
# One core is enough for a worker here, so that one fits beside the coordinator, and two nodes can confirm.
sed -i 's/cpu: "2"/cpu: "1"/' workers.yaml
kubectl taint nodes --all held=back:NoSchedule >/dev/null
kubectl taint node "$faulty" held- >/dev/null
run_from_page 'kubectl apply -k'
await_slowly "a worker on a node that is shut out fails" \
    bash -c "kubectl logs --selector app.kubernetes.io/component=worker | grep 'shut out'"
run_from_page 'kubectl cordon' "$faulty"
kubectl taint nodes --selector "kubernetes.io/hostname!=$faulty" held- >/dev/null
finish_and_compare "$to"
expect "the extended range is double-checked" \
    bash -c "kubectl logs --selector app.kubernetes.io/component=coordinator | grep '100.0% by two machines'"
expect "both Jobs show as complete" test "$(kubectl get jobs | grep -c ' Complete ')" = 2

run_from_page 'kubectl delete -k'
await_slowly "nothing is left of any setting" \
    bash -c '! kubectl get jobs,pods,services,pvc,configmaps,secrets,priorityclasses | grep matoms'
