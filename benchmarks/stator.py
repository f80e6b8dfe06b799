"""The stator detector's figures: python -m benchmarks.stator [--data DATA]."""

import argparse
import functools
import itertools
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from fleet_analytics.nameplate import Nameplate
from tests.stator import bench, controlled, measured, phasors

TURBINES = 10
REFERENCE_SLOTS = 24
CASES = [(0, b, c) for b, c in bench.PAPER_CASES]
HEALTHY = (0, 0, 0)
DRIFTS = [1 + change * np.eye(3)[k] for k in range(3) for change in (-0.05, 0.05)]
FIVE_CYCLES_S = 5 / (0.8 * phasors.RIG.frequency_hz)  # at the lowest speed


def paper_cases(
    name: str,
    model: Callable,
    rate_hz: float = 1000,
    nameplate: Nameplate = bench.RIG,
    scale: float = 1,
    **options: object,
) -> None:
    """Each turbine has its own gain errors. ``scale`` fits the cases' ohms to another machine."""
    record = functools.partial(model, rate_hz=rate_hz, **options)
    named, raised, errors, false, sensors = [], [], [], [], []
    for seed in range(TURBINES):
        rng = np.random.default_rng(seed)
        gains = 1 + rng.uniform(-0.01, 0.01, 3)
        reference, healthy, cases, drifted = (
            bench.measure((record(rng, scale * np.array(o), gains * g) for o, g in each), rate_hz)
            for each in (
                [(HEALTHY, 1)] * REFERENCE_SLOTS,
                [(HEALTHY, 1)] * 20,
                [(case, 1) for case in CASES],
                [(HEALTHY, drift) for drift in DRIFTS],
            )
        )
        table = bench.judge(reference, cases, nameplate)
        named += list(table["fault"] == [bench.fault_of(case) for case in CASES])
        raised += list(table["fault"].iloc[1:] != "none")
        errors.append(np.abs(table[bench.OHMS].to_numpy() / scale - CASES).max())
        false += list(bench.judge(reference, healthy, nameplate)["state"] != "ok")
        table = bench.judge(reference, drifted, nameplate)
        sensors += list(table["fault"] == [f"current_sensor_{p}" for p in "aabbcc"])
    counts = (f"{sum(each)}/{len(each)}" for each in (named, raised, false, sensors))
    print(
        "simulated, {}: named {}, raised {}, healthy not ok {}, sensors {}".format(name, *counts)
        + f", worst error {max(errors):.3f} ohm",
        flush=True,
    )


def winding_faults(data: Path, source: str, splits: list[set[int]]) -> None:
    files = list(measured.recordings(data, source))
    with tempfile.TemporaryDirectory() as folder:
        faulty, healthy = measured.score_by_commands(files, source, splits[0], Path(folder))
    print(
        f"measured, {source}, by ingest, run and export: "
        f"{measured.raised(faulty):.1%} of {len(faulty)} faulty records raised, "
        f"{measured.raised(healthy):.1%} of {len(healthy)} healthy ones; "
        f"named {faulty['fault'].value_counts().to_dict()}"
    )
    tables = measured.measures(files, source)
    scores = [measured.score(tables, split) for split in splits]
    found, false = np.array([[measured.raised(t) for t in pair] for pair in scores]).T * 100
    print(
        f"measured, {source}, {len(splits)} splits: faulty records raised {found.mean():.1f}% "
        f"({found.min():.1f} to {found.max():.1f}); false alarms {false.mean():.1f}% "
        f"({false.min():.1f} to {false.max():.1f})"
    )
    if source == "itsc":
        for first in (True, False):
            chosen = np.array([(0 in split) == first for split in splits])
            print(
                f"  {'with' if first else 'without'} the first healthy file in the reference: "
                f"raised {found[chosen].mean():.1f}%, false alarms {false[chosen].mean():.1f}%"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public data")
    parser.add_argument("--only-measured", action="store_true")
    options = parser.parse_args()
    if options.data:
        halves = [set(c) for size in (3, 2) for c in itertools.combinations(range(5), size)]
        winding_faults(options.data, "itsc", halves)
        rng = np.random.default_rng(0)
        halves = [set(range(0, 24, 2)), *(set(rng.permutation(24)[:12]) for _ in range(19))]
        winding_faults(options.data, "mitdev", halves)
    if options.only_measured:
        return
    paper_cases("tidal simulator, 6 s", bench.rig)
    paper_cases("tidal simulator, 6 s, no nameplate", bench.rig, nameplate=bench.UNKNOWN)
    paper_cases("tidal simulator, 1 s", bench.rig, seconds=1)
    paper_cases("phasor model, 6 s", phasors.record)
    paper_cases("phasor model, 12 s, 500 Hz, a-c-b", phasors.record, 500, seconds=12, order=-1)
    paper_cases("phasor model, five cycles, 500 Hz", phasors.record, 500, seconds=FIVE_CYCLES_S)
    large = {"circuit": phasors.MEGAWATT, "nameplate": phasors.MEGAWATT.nameplate, "scale": 0.01}
    paper_cases("1 MW, ohms ÷ 100, 6 s", phasors.record, **large)
    paper_cases("the same under a 100 Hz current loop", controlled.record, **large)


if __name__ == "__main__":
    main()
