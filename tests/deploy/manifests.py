"""Renders the overlays, and finds the mistakes that Kubernetes' schemas let through."""

import functools
import re
import subprocess
import zoneinfo
from pathlib import Path

import yaml

from tests.servers import PROGRAMS

ROOT = Path(__file__).parents[2]
OVERLAYS = sorted(path.name for path in (ROOT / "k8s/overlays").iterdir())
CRON_RANGES = ((0, 59), (0, 23), (1, 31), (1, 12), (0, 6))
ENUMS = {
    "concurrencyPolicy": {"Allow", "Forbid", "Replace"},
    "restartPolicy": {"Always", "OnFailure", "Never"},
    "completionMode": {"Indexed", "NonIndexed"},
    "action": {"FailJob", "FailIndex", "Ignore", "Count"},
    "operator": {"In", "NotIn", "Exists", "DoesNotExist"},
    "fsGroupChangePolicy": {"OnRootMismatch", "Always"},
    "accessModes": {"ReadWriteOnce", "ReadOnlyMany", "ReadWriteMany", "ReadWriteOncePod"},
    "policyTypes": {"Ingress", "Egress"},
}
QUANTITIES = ("cpu", "memory", "storage", "sizeLimit")


@functools.cache
def rendered(overlay):
    command = [PROGRAMS / "kubectl", "kustomize", ROOT / "k8s/overlays" / overlay]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def resources(overlay):
    return list(yaml.safe_load_all(rendered(overlay)))


def pods(documents):
    """Each pod's spec by its component, with the spec of what owns it."""
    for document in documents:
        spec = document.get("spec", {})
        spec = spec.get("jobTemplate", {}).get("spec", spec)
        if template := spec.get("template"):
            yield (
                template["metadata"]["labels"]["app.kubernetes.io/component"],
                template["spec"],
                spec,
            )


def leaves(value, key=None):
    if isinstance(value, dict):
        for name, item in value.items():
            yield from leaves(item, name)
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, key)
    else:
        yield key, value


def is_cron(text):
    fields = text.split()
    return len(fields) == 5 and all(
        field == "*" or (field.isdecimal() and low <= int(field) <= high)
        for field, (low, high) in zip(fields, CRON_RANGES, strict=True)
    )


def mistakes(documents):
    for key, value in leaves(documents):
        if (
            (key == "schedule" and not is_cron(value))
            or (key == "timeZone" and value not in zoneinfo.available_timezones())
            or (key in ENUMS and value not in ENUMS[key])
            or (key in QUANTITIES and not re.fullmatch(r"\d+(m|[KMGT]i)?", str(value)))
        ):
            yield f"{key}: {value}"
    maps = {d["metadata"]["name"]: d["data"] for d in documents if d["kind"] == "ConfigMap"}
    claims = {d["metadata"]["name"] for d in documents if d["kind"] == "PersistentVolumeClaim"}
    for component, pod, _ in pods(documents):
        (container,) = pod["containers"]
        if {m["name"] for m in container["volumeMounts"]} != {v["name"] for v in pod["volumes"]}:
            yield f"{component}: mounts and volumes differ"
        named = [v["configMap"]["name"] for v in pod["volumes"] if "configMap" in v]
        named += [e["configMapRef"]["name"] for e in container["envFrom"] if "configMapRef" in e]
        named += [name for key, name in leaves(pod) if key == "claimName"]
        yield from (f"{component}: no {name}" for name in named if name not in {*maps, *claims})
        defined = {variable for name in named for variable in maps.get(name, ())}
        used = re.findall(r"\$\((\w+)\)", " ".join(container["args"]))
        yield from (f"{component}: no variable {name}" for name in used if name not in defined)
