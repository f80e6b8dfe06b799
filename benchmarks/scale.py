"""How cost grows with the fleet: python -m benchmarks.scale [PART]... All data is synthetic."""

import argparse
import contextlib
import math
import os
import shutil
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

from benchmarks import throughput_store
from benchmarks.cost import processor, show
from benchmarks.scale_fleets import multiplied, run, sparse_currents, warm_scada, write_turbine
from fleet_analytics import Fleet
from fleet_analytics.detectors.registry import ENTRY_POINT_GROUP
from fleet_analytics.storage import LocalLocation
from tests.fleets import put, scada

TWO = ("--workers", "2")


def row(name, cost, base):
    return {
        "case": name,
        "computed": cost.result["computed"],
        "CPU s": cost.cpu_s,
        "× CPU": cost.cpu_s / base.cpu_s,
        "wall s": cost.wall_s,
        "× wall": cost.wall_s / base.wall_s,
        "peak MB": cost.peak_mb,
        "× peak": cost.peak_mb / base.peak_mb,
        "driver MB": cost.driver_mb,
    }


def growth(scratch):
    originals = {days: write_turbine(scratch / f"{days}", days) for days in (20, 200)}
    costs = {
        f"{turbines} turbines × {days} days": run(
            multiplied(originals[days], scratch / "fleet", turbines), *TWO
        )
        for turbines, days in ((1, 20), (10, 20), (100, 20), (10, 200))
    }
    base = costs["10 turbines × 20 days"]
    show(
        "Growth; the first row is nearly all start-up", [row(*case, base) for case in costs.items()]
    )


def night(scratch):
    root = multiplied(write_turbine(scratch / "year", 365), scratch / "fleet", 100)
    first, second = run(root, *TWO), run(root, *TWO)
    put(scratch / "year", "T0", "scada", warm_scada([365]), append=True)
    put(scratch / "year", "T0", "currents", sparse_currents([365]), append=True)
    cases = {"first run": first, "nothing new": second, "one new day": run(root, *TWO)}
    show("100 turbines × 1 year", [row(*case, first) for case in cases.items()])


def workers(scratch, days=90):
    root, rows = scratch / "fleet", []
    throughput_store.write_fleet(root, throughput_store.PLANTS["flume"], days)
    run(root, "--to", "2025-01-02", "--workers", "0")  # compiles the kernels
    for count in (1, 2):
        costs = []
        for period in (("--to", f"2025-01-0{1 + count}"), ()):  # a day for each worker, then all
            shutil.rmtree(root / "results")
            costs.append(run(root, "--workers", str(count), *period))
        short, whole = costs
        a_day_s = (whole.wall_s - short.wall_s) / (days - count)
        rows.append(
            {
                "workers": count,
                "CPU s": whole.cpu_s,
                "wall s": whole.wall_s,
                "each further day, s": a_day_s,
            }
        )
    speedups = {name: rows[0][name] / rows[1][name] for name in ("wall s", "each further day, s")}
    show(
        f"{days} days of continuous currents; needs two idle cores",
        [*rows, {"workers": "1 ÷ 2", **speedups}],
    )


def plan(scratch):
    """Real planning, tasks and commits; the detector is a stand-in, with one row a day."""
    put(
        scratch / "years",
        "T0",
        "scada",
        scada(range(1095))[["power"]].isel(time=slice(0, None, 144)),
        92,
    )
    (scratch / "years/fleet.yaml").write_text("")
    info = scratch / "plug-in/stand_in-1.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: stand-in\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        f"[{ENTRY_POINT_GROUP}]\nstand_in = benchmarks.stand_in:DETECTOR"
    )
    path = {"PYTHONPATH": os.pathsep.join([str(info.parent), str(Path(__file__).parents[1])])}
    costs = {
        f"{turbines} turbines × 3 years": run(
            multiplied(scratch / "years", scratch / "fleet", turbines),
            *TWO,
            "--detector",
            "stand_in",
            environment=path,
        )
        for turbines in (30, 1000)
    }
    show(
        "A stand-in detector",
        [row(*case, costs["30 turbines × 3 years"]) for case in costs.items()],
    )


@contextlib.contextmanager
def counting():
    """The requests that a bucket would get. A listing takes one for each 1,000 objects."""
    counts = Counter(dict.fromkeys(("GET", "PUT", "DELETE", "LIST"), 0))

    def counted(name, kind):
        method = getattr(LocalLocation, name)

        def call(*arguments, **options):
            answer = method(*arguments, **options)
            answer = list(answer) if kind == "LIST" else answer
            counts[kind] += max(1, math.ceil(len(answer) / 1000)) if kind == "LIST" else 1
            return answer

        return mock.patch.object(LocalLocation, name, call)

    kinds = {"read": "GET", "write": "PUT", "delete": "DELETE", "walk": "LIST", "children": "LIST"}
    with contextlib.ExitStack() as stack:
        for name, kind in kinds.items():
            stack.enter_context(counted(name, kind))
        yield counts


def requests(scratch, turbines=4):
    root = multiplied(write_turbine(scratch / "requests", 365), scratch / "fleet", turbines)
    fleet, rows = Fleet(root), []

    def count(name, work):
        with counting() as counts:
            work()
        rows.append({"case": name} | {kind: number / turbines for kind, number in counts.items()})

    count("first run", lambda: fleet.run(workers=0))
    count("nothing new", lambda: fleet.run(workers=0))
    put(scratch / "requests", "T0", "scada", warm_scada([365]), append=True)
    put(scratch / "requests", "T0", "currents", sparse_currents([365]), append=True)
    count("one new day", lambda: fleet.run(workers=0))
    count("report of a week", lambda: fleet.report(root / "report.html", "2025-12-26"))
    count("report of the year", lambda: fleet.report(root / "report.html"))
    show("Requests a turbine: a year of SCADA and currents, four detectors", rows)
    sizes = [file.stat().st_size for file in (root / "results").rglob("*") if file.is_file()]
    print(
        f"Results: {sum(sizes) / turbines / 1e6:.2f} MB in {len(sizes) // turbines} objects each\n"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (growth, night, workers, plan, requests)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="*", help=f"Of {', '.join(parts)}. Default: all.")
    print(f"{processor()}, {os.cpu_count()} cores\n")
    chosen = parser.parse_args().part or parts
    with tempfile.TemporaryDirectory() as folder:  # compiles the kernels
        run(write_turbine(Path(folder), 2), "--workers", "0")
    for name in chosen:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))
