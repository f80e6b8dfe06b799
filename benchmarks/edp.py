"""EDP's measured SCADA: is T07's transformer raised in time, and is T01 left alone?

Each turbine's training file is its reference. To compare with EnergyFaultDetector, install
energy-fault-detector==0.8.1 in an environment of its own and pass its Python as --rival-python.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.cost import processor, show
from fleet_analytics import Fleet

FAILURE = pd.Timestamp("2016-07-10")
REFERENCES = {"T01": ("2016-01-01", "2016-01-21"), "T07": ("2016-05-14", "2016-06-04")}


def timed(*command: object, folder: str) -> tuple[float, str]:
    """A command's CPU-seconds, start-up included, and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run([*map(str, command)], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done.stdout


def summary(tool: str, events: pd.DataFrame, flagged: float, seconds: float) -> dict[str, object]:
    on_t07 = events["raised"][events["turbine"] == "T07"]
    return {
        "tool": tool,
        "T07 events": len(on_t07),
        "first, days before failure": (FAILURE - on_t07.min()) / pd.Timedelta(days=1),
        "T01 events": (events["turbine"] == "T01").sum(),
        "T01 rows flagged, %": 100 * flagged,
        "CPU-s": seconds,
    }


def ours(files: Path, folder: str) -> dict[str, object]:
    references = {t: {"reference": {"from": a, "to": b}} for t, (a, b) in REFERENCES.items()}
    Path(folder, "fleet.yaml").write_text(json.dumps({"turbines": references}))
    steps = (
        ("ingest", ".", *files.glob("Turbine_*.csv")),
        ("run", ".", "--workers", 0),
        ("export", ".", "--events", "-o", "events.csv"),
    )
    seconds = sum(
        timed(sys.executable, "-m", "fleet_analytics", *s, folder=folder)[0] for s in steps
    )
    print(Path(folder, "events.csv").read_text())
    fleet, later = Fleet(folder), REFERENCES["T01"][1]
    for detector in ("thermal", "performance"):
        slots = fleet.export(later, turbines="T01", detectors=detector)
        ok = slots["state"][slots["power_kw"] > 0] == "ok"
        print(f"T01, {detector}: {ok.mean():.1%} of {len(ok)} later producing slots are ok")
    slots = fleet.export(later, turbines="T01")
    flagged = slots["state"].isin(["warning", "alarm"]).groupby(slots["time"]).any().mean()
    return summary("fleet-analytics", fleet.events(), flagged, seconds)


def rival(python: Path, files: Path, folder: str, seed: int) -> dict[str, object]:
    script = Path(__file__).with_name("edp_rival.py").resolve()
    seconds, _ = timed(python, script, files, seed, "rival.json", folder=folder)
    found = json.loads(Path(folder, "rival.json").read_text())
    print(f"EnergyFaultDetector, seed {seed}: {found}")
    events = pd.DataFrame(
        [(turbine, pd.Timestamp(time)) for turbine in found for time in found[turbine]["raised"]],
        columns=["turbine", "raised"],
    )
    return summary(f"EnergyFaultDetector, seed {seed}", events, found["T01"]["flagged"], seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--rival-python", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    files = options.data.resolve() / "scada/edp"
    with tempfile.TemporaryDirectory() as folder:
        rows = [ours(files, folder)]
        if options.rival_python:
            python = options.rival_python.absolute()
            rows += [rival(python, files, folder, seed) for seed in range(options.seeds)]
    show(f"\nMeasured SCADA (EDP Open Data), on {processor()}", rows)


if __name__ == "__main__":
    main()
