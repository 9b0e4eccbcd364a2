#!/usr/bin/env bash
# The manifests build with kustomize and fit the Kubernetes schemas. No cluster is asked; pods.py runs
# their containers as processes. cluster.sh is the slow test on a real one.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need kubectl kubernetes-validate python3
find_binary
isolate "$@"

cp -r "$root"/deploy/kubernetes/{*.yaml,priority} .
sed -i 's/MATOMS_TO=.*/MATOMS_TO=16000/' kustomization.yaml
"$MATOMS" credentials secret --advertise matoms:7460 >/dev/null
kubectl kustomize . >built.yaml
[ "$(grep -c '^kind: ' built.yaml)" = 8 ]
kubernetes-validate --strict built.yaml fetch.yaml
sed 's/parallelism/paralelism/' built.yaml >misspelt.yaml
if kubernetes-validate --strict misspelt.yaml >/dev/null 2>&1; then echo "the validator accepts anything" && exit 1; fi

# What the manual's command for the end of the run prints for a Job with these conditions, or else "waits".
wait_for_job_with() (
    local conditions=$1
    echo '{"apiVersion": "batch/v1", "kind": "Job", "metadata": {"name": "matoms-coordinator"}}' >job.json
    # shellcheck disable=SC2317,SC2329 # The manual's command calls these two.
    kubectl() {
        command kubectl patch --local --filename job.json --type merge --patch "{\"status\": {\"conditions\": [$conditions]}}" "${@:4}"
    }
    # shellcheck disable=SC2317,SC2329
    sleep() { echo waits && exit; }
    eval "$(grep '^until kubectl get job' "$root/docs/deploy/kubernetes.md")"
)
for end in SuccessCriteriaMet Failed; do
    expect "the wait ends with $end" test "$(wait_for_job_with "{\"type\": \"$end\", \"status\": \"True\"}")" = "$end"
done
expect "and not before" test "$(wait_for_job_with '{"type": "Failed", "status": "False"}')" = waits

# This host name stands in for the Service, through which the workers reach the coordinator.
echo '127.0.0.1 localhost matoms' >hosts
mount --bind hosts /etc/hosts
cleanup() { [ "$1" = 0 ] || tail -n 20 ./*.log; }
python3 -u "$root/deploy/test/pods.py" "$MATOMS" built.yaml fetch.yaml
same_as_local matoms-results/results --to 16000 --keep counts
