"""What work costs in CPU time and memory. Wall time would measure the machine's other jobs."""

import platform
import resource
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import pandas as pd


def cpu_seconds(
    work: Callable[[], object], clock: Callable[[], float] = time.process_time
) -> float:
    """By default, user and system time of this process's threads, and not of its children."""
    before = clock()
    work()
    return clock() - before


def side_by_side(
    works: Mapping[str, Callable[[], object]],
    rounds: int = 3,
    prepare: Callable[[str], object] = lambda name: None,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, float]:
    """Each work's least CPU-seconds, taking turns so that all meet the same machine.

    With two rounds or more, that leaves out imports and compilation. ``prepare`` is not timed.
    """
    least = dict.fromkeys(works, float("inf"))
    for _ in range(rounds):
        for name, work in works.items():
            prepare(name)
            least[name] = min(least[name], cpu_seconds(work, clock))
    return least


def peak_memory_mb() -> float:
    """The most that this process has held. Measure each case in a process of its own."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's ru_maxrss starts at the parent's peak
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def show(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    table = pd.DataFrame(rows).to_string(index=False, float_format="{:.4g}".format, na_rep="")
    print(f"{title}\n{table}\n", flush=True)
