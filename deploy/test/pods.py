"""Runs the containers of the Kubernetes manifests as processes, to check what the Jobs rely on.

No cluster is involved. Each container gets the arguments and the environment that its manifest gives it, with folders
in place of its volumes. A Job decides by exit statuses and readiness, so those are what is checked.

Usage: pods.py MATOMS MANIFEST...
"""

import base64
import json
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import yaml

MATOMS, *FILES = sys.argv[1:]
OBJECTS = [item for file in FILES for item in yaml.safe_load_all(Path(file).read_text())]
# The seconds after which a wait fails. They only turn a hang into a failure.
PATIENCE = 120


def find(kind, name):
    """The object of the manifests that has this kind and name."""
    return next(item for item in OBJECTS if (item["kind"], item["metadata"]["name"]) == (kind, name))


def wait_for(what, condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain: {what}"
        time.sleep(0.05)
    print(" ", what)


def check_restricted(pod):
    """Asserts what the Pod Security level `restricted` demands beyond the defaults."""
    assert all({"secret", "persistentVolumeClaim"} & set(volume) for volume in pod["volumes"])
    for container in pod["containers"]:
        context = pod["securityContext"] | container["securityContext"]
        assert context["runAsNonRoot"]
        assert context["runAsUser"] != 0
        assert context["seccompProfile"] == {"type": "RuntimeDefault"}
        assert context["allowPrivilegeEscalation"] is False
        assert context["capabilities"] == {"drop": ["ALL"]}


def folder_of(volume):
    """The folder that stands for a volume. It is made on first use, with a Secret's files if it is one."""
    secret = volume.get("secret", {}).get("secretName")
    path = Path(secret or volume["persistentVolumeClaim"]["claimName"]).absolute()
    if not path.exists():
        path.mkdir()
        for name, data in (find("Secret", secret)["data"] if secret else {}).items():
            (path / name).write_bytes(base64.b64decode(data))
    return path


class Pod:
    """A process that runs the container of a Job, as if on `node`. Keyword arguments change its environment."""

    # How many have been started. It numbers their logs.
    started = 0

    def __init__(self, job, node="node0", **changes):
        pod = find("Job", job)["spec"]["template"]["spec"]
        (self.container,) = pod["containers"]
        # As the image sets it.
        env = {"MATOMS_JOIN": "/join/join.json"}
        for source in self.container.get("envFrom", []):
            env |= find("ConfigMap", source["configMapRef"]["name"])["data"]
        # Kubernetes fills some variables in from the pod itself.
        fields = {"spec.nodeName": node, "requests.cpu": self.container["resources"]["requests"]["cpu"]}
        for variable in self.container.get("env", []):
            (reference,) = variable["valueFrom"].values()
            env[variable["name"]] = fields[reference.get("fieldPath") or reference["resource"]]
        volumes = {volume["name"]: folder_of(volume) for volume in pod["volumes"]}

        def with_local_paths(text):
            for mount in self.container["volumeMounts"]:
                text = text.replace(mount["mountPath"] + "/", f"{volumes[mount['name']]}/")
            return text

        Pod.started += 1
        self.log = Path(f"{job}-{Pod.started}.log")
        env = {name: with_local_paths(value) for name, value in (env | changes).items()}
        with self.log.open("w") as log:
            command = [MATOMS, *map(with_local_paths, self.container["args"])]
            self.process = subprocess.Popen(command, env=env, stdout=log, stderr=log)

    def has_logged(self, text):
        return text in self.log.read_text()

    def is_ready(self):
        """Whether the container's readiness probe succeeds."""
        probe = self.container["readinessProbe"]["httpGet"]
        port = next(port["containerPort"] for port in self.container["ports"] if port["name"] == probe["port"])
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            return direct.open(f"http://127.0.0.1:{port}{probe['path']}", timeout=5).status == 200
        except OSError:
            return False

    def expect_exit(self, status, what):
        assert self.process.wait(PATIENCE) == status, f"{self.process.returncode}, and not {status}: {what}"
        print(f"  {what} exits {status}")


COORDINATOR, WORKERS = "matoms-coordinator", "matoms-workers"
for job in COORDINATOR, WORKERS:
    check_restricted(find("Job", job)["spec"]["template"]["spec"])
check_restricted(find("Pod", "matoms-fetch")["spec"])

Pod(COORDINATOR, MATOMS_TO="many").expect_exit(2, "a coordinator with bad input")
evicted = Pod(WORKERS, "node1")
wait_for("a worker waits for the coordinator", lambda: evicted.has_logged("waiting for the coordinator"))
coordinator = Pod(COORDINATOR)
wait_for("it joins under its node's name", lambda: coordinator.has_logged('"node1" joined with 2 thread'))
# Exit status 0 would end a Job.
for pod, what in (evicted, "an evicted worker"), (coordinator, "an evicted coordinator"):
    pod.process.terminate()
    pod.expect_exit(143, what)

with open("matoms-results/results/.work/ledger.jsonl", "a") as ledger:
    print(json.dumps({"event": "shut-out", "worker": "faulty"}), file=ledger)
coordinator = Pod(COORDINATOR)
wait_for("the next coordinator is ready", coordinator.is_ready)
Pod(WORKERS, "faulty").expect_exit(1, "a worker on a shut-out node")
Pod(WORKERS, "node1").expect_exit(0, "a worker that finishes the range")
wait_for(
    "the coordinator lingers, and stays ready",
    lambda: coordinator.has_logged("late workers") and coordinator.is_ready(),
)
Pod(WORKERS, "node2").expect_exit(0, "a worker that comes late")
coordinator.process.terminate()
coordinator.expect_exit(0, "a coordinator that is evicted after the end")

coordinator = Pod(COORDINATOR, MATOMS_DOUBLE_CHECK="true", MATOMS_LINGER="1s")
for pod in [Pod(WORKERS, "node2"), coordinator]:
    pod.expect_exit(0, f"in a double check, the {pod.container['name']}")
assert coordinator.has_logged("100.0% by two machines")
