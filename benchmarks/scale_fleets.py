"""Large fleets made quickly: one turbine's store, linked under many names."""

import contextlib
import json
import os
import resource
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.fleets import currents, put, scada

CONFIG = "reference: {from: 2025-01-01, to: 2025-01-15}\n"


def warm_scada(days):
    data = scada(days)
    air = 10 + 0 * data.power + data.flow_speed / 4
    return data.assign(ambient_temperature=air, generator_temperature=air + data.power / 50)


def sparse_currents(days):
    return currents(days, every="12h", samples=1000)


def write_turbine(root, days):
    """Ten-minute SCADA in chunks of 30 days, and two records of currents a day, a chunk a day."""
    put(root, "T0", "scada", warm_scada(range(days)), rows=30 * 144)
    put(root, "T0", "currents", sparse_currents(range(days)), rows=2)
    (root / "fleet.yaml").write_text(CONFIG)
    return root


def multiplied(original, root, turbines):
    shutil.rmtree(root, ignore_errors=True)
    (root / "historian").mkdir(parents=True)
    shutil.copy(original / "fleet.yaml", root)
    for number in range(turbines):
        (root / f"historian/T{number:04}.zarr").symlink_to(original / "historian/T0.zarr")
    return root


@dataclass
class Cost:
    cpu_s: float  # of the driver, its scheduler and its workers
    wall_s: float
    peak_mb: float  # of them all together
    driver_mb: float  # with the embedded scheduler
    result: dict


def run(root, *options, environment=()):
    """The real command, in a process of its own."""

    def cpu_s():
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime

    command = [sys.executable, "-m", "fleet_analytics", "run", str(root), "--json", *options]
    before, began, peak, driver = cpu_s(), time.monotonic(), 0, 0
    answer = Path(root) / "answer.json"
    with answer.open("w") as out:
        job = psutil.Popen(
            command, stdout=out, stderr=subprocess.DEVNULL, env=os.environ | dict(environment)
        )
        while job.poll() is None:
            with contextlib.suppress(psutil.Error):
                sizes = [each.memory_info().rss for each in (job, *job.children(recursive=True))]
                peak, driver = max(peak, sum(sizes)), max(driver, sizes[0])
            time.sleep(0.1)
    if job.returncode:
        raise SystemExit(f"{' '.join(command)} failed: {answer.read_text()[:2000]}")
    wall_s = time.monotonic() - began
    return Cost(cpu_s() - before, wall_s, peak / 1e6, driver / 1e6, json.loads(answer.read_text()))
