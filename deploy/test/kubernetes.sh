#!/usr/bin/env bash
# The manifests build with kustomize and fit the Kubernetes schemas. No cluster is asked.
# shellcheck source=deploy/test/lib.sh
. "$(dirname "$0")/lib.sh"
need kubectl kubernetes-validate
find_binary

cp "$root"/deploy/kubernetes/*.yaml .
"$MATOMS" credentials secret --advertise matoms:7460 >/dev/null
kubectl kustomize . >built.yaml
[ "$(grep -c '^kind: ' built.yaml)" = 7 ]
kubernetes-validate --strict built.yaml fetch.yaml
sed 's/parallelism/paralelism/' built.yaml >misspelt.yaml
if kubernetes-validate --strict misspelt.yaml >/dev/null 2>&1; then echo "the validator accepts anything" && exit 1; fi
