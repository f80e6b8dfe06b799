"""What a run leaves behind about itself: a record in the fleet, and metrics for Prometheus."""

import importlib.metadata
import json
import logging
import platform
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from fleet_analytics.config.jobs import RunJob
from fleet_analytics.errors import StorageError
from fleet_analytics.pipeline.choice import Choice
from fleet_analytics.pipeline.outcome import RunResult
from fleet_analytics.site import Site
from fleet_analytics.storage import Location, locate, without_secrets
from fleet_analytics.timegrid import iso, now
from fleet_analytics.version import __version__

log = logging.getLogger(__name__)
FORMAT_VERSION = 1
KEPT_RECORDS = 1000
LIBRARIES = ("distributed", "numba", "numpy", "pandas", "scikit-learn", "scipy", "torch", "zarr")


def metrics_file(site: Site, options: RunJob) -> Location | None:
    return locate(options.metrics.replace("{fleet}", str(site.root))) if options.metrics else None


def leave(
    site: Site,
    options: RunJob,
    choices: Sequence[Choice],
    result: RunResult,
    started: pd.Timestamp,
    facts: Mapping[str, Any],
) -> None:
    """The results are saved by now, so trouble here is only a warning."""
    folder = site.root / "runs"
    file = folder / f"{started:%Y%m%dT%H%M%S.%f}Z-{uuid.uuid4().hex[:6]}.json"
    result.record = str(file)
    record = {
        "format_version": FORMAT_VERSION,
        **facts,
        "started": iso(started),
        "ended": iso(now()),
        "host": platform.node(),
        "versions": _versions(),
        "options": options.model_dump(by_alias=True, exclude_none=True),
        "settings": {
            choice.detector.name: {**choice.settings.model_dump(), **choice.recipe.model_dump()}
            for choice in choices
        },
        **result.to_json(),
    }
    try:
        file.write(without_secrets(json.dumps(record, indent=1, default=str)).encode())
        for name in folder.children()[:-KEPT_RECORDS]:
            (folder / name).delete()
    except StorageError as error:
        result.record = None
        _warn(result, f"no record of this run: {error}")
    try:
        if metrics := metrics_file(site, options):
            metrics.write(
                prometheus(result, {"fleet": site.name, "command": facts["command"]}).encode()
            )
    except StorageError as error:
        _warn(result, f"no metrics of this run: {error}")


def _warn(result: RunResult, message: str) -> None:
    result.warnings.append(message)
    log.warning("%s", message)


def _versions() -> dict[str, str]:
    versions = {"fleet-analytics": __version__, "python": platform.python_version()}
    for name in LIBRARIES:
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return versions


def prometheus(result: RunResult, labels: Mapping[str, str]) -> str:
    """The text exposition format, for a textfile collector or a Pushgateway."""
    days = [
        ({"detector": detector, "outcome": outcome}, count)
        for detector, counts in result.by_detector().items()
        for outcome, count in counts.items()
    ]
    gauges: dict[str, tuple[str, Sequence[tuple[dict[str, str], float]]]] = {
        "days": ("Turbine-days of the last run, by outcome.", days),
        "success": ("1 if the last run did all its work.", [({}, int(result.ok))]),
        "unfinished_turbines": ("Turbines that it left.", [({}, len(result.unfinished))]),
        "duration_seconds": ("How long it took.", [({}, round(result.seconds, 3))]),
        "end_timestamp_seconds": ("When it ended.", [({}, now().value // 10**9)]),
    }
    lines = []
    for suffix, (meaning, samples) in gauges.items():
        name = f"fleet_analytics_run_{suffix}"
        lines += [f"# HELP {name} {meaning}", f"# TYPE {name} gauge"]
        lines += [f"{name}{{{_labels({**labels, **own})}}} {value}" for own, value in samples]
    return "\n".join(lines) + "\n"


def _labels(labels: Mapping[str, str]) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n"})
    return ",".join(f'{name}="{value.translate(escapes)}"' for name, value in labels.items())
