"""The public winding faults, cut into short records and split by file."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tests.stator.bench import UNKNOWN, judge, measure


class Recording(NamedTuple):
    healthy: pd.DataFrame | None  # measures, a row a record
    faulty: pd.DataFrame | None


def _cut(currents, samples, rate_hz):
    starts = range(0, len(currents) - samples + 1, samples)
    return measure([currents[start : start + samples].T for start in starts], rate_hz)


def itsc(data, samples=100):
    for file in sorted((data / "currents/itsc").glob("*.csv")):
        table = _cut(np.loadtxt(file, delimiter=","), samples, 1000)
        yield Recording(table, None) if "HLT" in file.name else Recording(None, table)


def mitdev(data, samples=400):
    for file in sorted((data / "currents/mitdev").glob("*.csv")):
        currents = pd.read_csv(file)[["19-Ia_gen", "21-Ib_gen", "23-Ic_gen"]].to_numpy()
        yield Recording(
            _cut(currents[:2000], samples, 4000), _cut(currents[2250:2676], samples, 4000)
        )


def score(recordings, in_reference):
    """Verdicts on the faulty records, and on the healthy ones that are not in the reference."""
    healthy = [r.healthy for r in recordings if r.healthy is not None]
    reference = pd.concat(t for i, t in enumerate(healthy) if i in in_reference)
    others = pd.concat(t for i, t in enumerate(healthy) if i not in in_reference)
    faulty = pd.concat(r.faulty for r in recordings if r.faulty is not None)
    return tuple(judge(reference, t.reset_index(drop=True), UNKNOWN) for t in (faulty, others))


def raised(verdicts):
    return verdicts["state"].isin(["warning", "alarm"]).mean()
