"""The public winding faults, cut into short records and split by file."""

import contextlib
import io
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleet_analytics.cli import main
from tests.stator.bench import START, UNKNOWN, judge, measure

RATE_HZ = {"itsc": 1000, "mitdev": 4000}
SAMPLES = {"itsc": 100, "mitdev": 400}  # six cycles


class Recording(NamedTuple):
    """One file's records, each (3, samples), or a table of their measures."""

    healthy: list | pd.DataFrame
    faulty: list | pd.DataFrame


def recordings(data, source):
    def cut(currents):
        size = SAMPLES[source]
        return [currents[n : n + size].T for n in range(0, len(currents) - size + 1, size)]

    for file in sorted((data / "currents" / source).glob("*.csv")):
        if source == "itsc":
            records = cut(np.loadtxt(file, delimiter=","))
            yield Recording(records, []) if "HLT" in file.name else Recording([], records)
        else:
            currents = pd.read_csv(file)[["19-Ia_gen", "21-Ib_gen", "23-Ic_gen"]].to_numpy()
            yield Recording(cut(currents[:2000]), cut(currents[2250:2676]))


def split(files, in_reference):
    """The parts that are the reference, the other healthy ones, and the faulty ones."""
    healthy = [file.healthy for file in files if len(file.healthy)]
    return (
        [part for n, part in enumerate(healthy) if n in in_reference],
        [part for n, part in enumerate(healthy) if n not in in_reference],
        [file.faulty for file in files if len(file.faulty)],
    )


def measures(files, source):
    return [Recording(*(measure(part, RATE_HZ[source]) for part in file)) for file in files]


def score(measured_files, in_reference):
    """Verdicts on the faulty records, and on the healthy ones that are not in the reference."""
    parts = split(measured_files, in_reference)
    reference, others, faulty = (pd.concat(tables, ignore_index=True) for tables in parts)
    return judge(reference, faulty, UNKNOWN), judge(reference, others, UNKNOWN)


def score_by_commands(files, source, in_reference, folder):
    """The same from `ingest`, `run` and `export`, with a record every ten minutes."""
    groups = [[r for part in parts for r in part] for parts in split(files, in_reference)]
    records = np.array([record for group in groups for record in group])
    starts = pd.date_range(START, periods=len(records), freq="10min")
    offsets = pd.to_timedelta(np.arange(SAMPLES[source]) * 10**9 // RATE_HZ[source])
    log = pd.DataFrame(np.hstack(records).T, columns=["ia", "ib", "ic"])
    log.insert(0, "time", (starts.to_numpy()[:, None] + offsets.to_numpy()).ravel())
    fleet, logged, exported = (folder / name for name in ("fleet", "currents.csv", "verdicts.csv"))
    fleet.mkdir(parents=True)
    log.to_csv(logged, index=False)
    judged, faulty = len(groups[0]), len(groups[0]) + len(groups[1])
    period = f"from: {START.isoformat()}, to: {starts[judged].isoformat()}"
    (fleet / "fleet.yaml").write_text(f"reference: {{{period}}}\n")
    for command in (
        ("ingest", fleet, logged, "--turbine", "T01"),
        ("run", fleet, "--detector", "stator", "--workers", "0"),
        ("export", fleet, "--detector", "stator", "-o", exported),
    ):
        with contextlib.redirect_stdout(io.StringIO()):
            assert main([str(word) for word in command]) == 0
    verdicts = pd.read_csv(exported)
    assert len(verdicts) == len(records)
    return verdicts[faulty:], verdicts[judged:faulty]


def raised(verdicts):
    return verdicts["state"].isin(["warning", "alarm"]).mean()
