"""How fast `ingest` is beside pandas, and how its memory grows with an export.

    python -m benchmarks.ingest speed DATA       # DATA holds scada/la-haute-borne
    python -m benchmarks.ingest memory [--gigabytes 0.25 5] [--scratch FOLDER]

Speed is CPU time within one process, after a first round that loads the libraries. Memory is the
peak of the whole command, on made-up 1-second SCADA of twenty turbines.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from fleet_analytics import Fleet


def least_cpu_seconds(work: Callable[[], object], rounds: int = 4) -> float:
    spent = []
    for _ in range(rounds):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent[1:])


def speed(data: Path) -> None:
    export = next((data / "scada/la-haute-borne").glob("*.csv.gz"))

    def with_dates() -> None:
        # `parse_dates` alone leaves a column of mixed offsets as text.
        pd.to_datetime(pd.read_csv(export)["Date_time"], utc=True, format="ISO8601")

    def import_anew() -> None:
        with tempfile.TemporaryDirectory() as folder:
            Fleet(folder).ingest([export])

    ours = least_cpu_seconds(import_anew)
    print(f"ingest, to four stores on disk: {ours:.2f} s")
    for name, work in (("with parsed dates", with_dates), ("alone", lambda: pd.read_csv(export))):
        theirs = least_cpu_seconds(work)
        print(
            f"pandas.read_csv {name}: {theirs:.2f} s; ingest takes {ours / theirs:.2f} times that"
        )


def write_export(path: Path, gigabytes: float) -> int:
    """One hour of noise, repeated under later and later stamps. Returns the number of rows."""
    seconds = pd.date_range("2000-01-01", periods=3600, freq="s")
    index = pd.MultiIndex.from_product([seconds, [f"T{n:02}" for n in range(20)]])
    names = ["Power (kW)", "Wind speed", "Rotor speed", "Pitch", "Ambient temp", "Gear oil temp"]
    values = np.random.default_rng(0).random((len(index), 6)) * [2000, 20, 15, 20, 30, 60]
    hour = pd.DataFrame(values.round(4), index).to_csv(header=False).encode()
    hours = pd.date_range("2024-01-01", periods=round(gigabytes * 1e9 / len(hour)), freq="h")
    with path.open("wb") as file:
        file.write(",".join(["Time", "Turbine", *names]).encode() + b"\n")
        for start in hours:
            file.write(hour.replace(b"2000-01-01 00", f"{start:%Y-%m-%d %H}".encode()))
    return len(hours) * len(index)


def memory(sizes: list[float], scratch: Path | None) -> None:
    for gigabytes in sizes:
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            rows = write_export(export := Path(folder, "export.csv"), gigabytes)
            command = [sys.executable, "-m", "fleet_analytics", "ingest", f"{folder}/fleet", export]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            _, status, used = os.wait4(child.pid, 0)
            if status:
                sys.exit("the import failed")
            cpu_s = used.ru_utime + used.ru_stime
            peak_mb = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
            print(
                f"{gigabytes:g} GB, {rows:,} rows: peak {peak_mb:.0f} MB, {cpu_s:.0f} CPU-seconds"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("speed").add_argument("data", type=Path)
    sizes = commands.add_parser("memory")
    sizes.add_argument("--gigabytes", type=float, nargs="+", default=[0.25, 5])
    sizes.add_argument("--scratch", type=Path, help="needs about three times the export's size")
    options = parser.parse_args()
    if options.command == "speed":
        speed(options.data)
    else:
        memory(options.gigabytes, options.scratch)
