"""The control detector's accuracy, by run. All data is simulated, by us or by NREL.

python -m benchmarks.control [--method M] [--data DATA]
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import control_scores, cost
from fleet_analytics.detectors.control import DETECTOR
from fleet_analytics.detectors.verdicts import FAULTY, JUDGED
from fleet_analytics.simulate import wind_turbine
from fleet_analytics.simulate.wind_turbine import FLOATING_GAINS, Plant
from tests.control import bench, other_plant
from tests.control.other_plant import Quirks

REFERENCE_SLOTS = 24
# A third healthy, as in the paper, and about as many runs of each kind of fault.
ROUND = ["none"] * 9 + [*DETECTOR.faults] + ["speed_sensor_gain", "torque_offset"] * 2


def nrel_5mw(seconds=600, every=1, optional=False, winds=(16, 21), **plant):
    """A turbine's sample rate, and a function that makes one of its runs."""

    def turbine(number):
        own = Plant(constant_power=bool(number % 2), **plant)

        def run(fault, rng):
            sensors = {
                "pitch_noise_deg": rng.uniform(0.05, 0.2),
                "stuck_at_deg": rng.choice([5, 10]),
            }
            varied = replace(own, **sensors)
            whole = wind_turbine.record(rng.uniform(*winds), seconds, rng, fault, plant=varied)
            return bench.logged(whole, every, optional)

        return wind_turbine.SAMPLE_RATE_HZ / every, run

    return turbine


def two_megawatt(**quirks):
    def turbine(number):
        def run(fault, rng):
            own = Quirks(bool(number % 2), rng.uniform(0.05, 0.2), **quirks)
            return bench.logged(other_plant.record(rng.uniform(16, 21), 600, rng, fault, own))

        return other_plant.RATE_HZ, run

    return turbine


# Name -> turbine, and how many rounds each method is given.
CASES = {
    "600 s at 80 Hz": (nrel_5mw(), 40, 16),
    "… with the optional channels": (nrel_5mw(optional=True), 10, 0),
    "… floating": (nrel_5mw(pitch_gains=FLOATING_GAINS, turbulence=0.15), 10, 4),
    "600 s at 10 Hz": (nrel_5mw(every=8), 10, 4),
    "120 s at 80 Hz": (nrel_5mw(120), 10, 4),
    "60 s at 80 Hz": (nrel_5mw(60), 10, 4),
    "2 MW plant, 600 s at 25 Hz": (two_megawatt(), 2, 0),
    "… with 1° of cyclic pitch": (two_megawatt(cyclic_pitch_deg=1.0), 2, 0),
}


def diagnose(method, model, turbine, labels, number):
    rng = np.random.default_rng([2025, number])
    rate_hz, run = turbine(number)
    reference = None
    if method.baseline:
        reference = bench.measure((run("none", rng) for _ in range(REFERENCE_SLOTS)), rate_hz)
    measures = bench.measure((run(label, rng) for label in labels), rate_hz, method, model)
    return bench.judge(reference, measures, method=method).assign(label=labels)


def accuracy(method, model):
    """Each turbine has its own baseline, and each slot is a run of its own."""
    rows, tables = [], []
    for name, (turbine, *rounds) in CASES.items():
        turbines = rounds[method is bench.CASU2NET]
        if not turbines:
            continue
        table = pd.concat(diagnose(method, model, turbine, ROUND, n) for n in range(turbines))
        judged, named = table["state"].isin(JUDGED), table["fault"] == table["label"]
        rows.append(
            {
                "": name,
                "slots": len(table),
                "right %": 100 * (judged & named).mean(),
                "declined": (~judged).sum(),
                "false": (judged & ~named & (table["label"] == "none")).sum(),
                "missed": (~named & (table["state"] == "ok")).sum(),
                "misnamed": (
                    table["state"].isin(FAULTY) & ~named & (table["label"] != "none")
                ).sum(),
            }
        )
        tables.append((name, table))
    cost.show(f"{method.name}: 16–21 m/s, pitch noise 0.05–0.2°, blade included", rows)
    return tables


def uncertainty(tables):
    rows = []
    for name, table in tables:
        right = (table["predicted"] == table["label"]).to_numpy()
        confidence = table["probability"].fillna(0).to_numpy(float)
        rows.append({"": name} | control_scores.confidence_scores(confidence, right))
    cost.show("The most probable class, before any is declined", rows)


def healthy_in_every_wind(method, model, turbines):
    turbine = nrel_5mw(every=4, winds=(3, 25), turbulence=0.16)
    table = pd.concat(diagnose(method, model, turbine, ["none"] * 100, n) for n in range(turbines))
    cost.show("Healthy, 3–25 m/s, 20 Hz", [table["state"].value_counts().to_dict()])


def nrel_runs(method, model, data):
    records = {name: bench.nrel_run(data, name) for name in bench.NREL_RUNS}
    steady, rate_hz = records["wind-18"]
    leaking = steady | {"pitch_2": bench.through("pitch_leak", steady["pitch_2"], rate_hz)}
    records["wind-18, blade 2 leaking"] = leaking, rate_hz
    measures = pd.concat(
        (bench.measure([record], rate, method, model) for record, rate in records.values()),
        ignore_index=True,
    )
    # The reference period is the 12 m/s run alone.
    table = bench.judge(measures[1:2], measures, method=method).assign(run=list(records))
    cost.show("NREL's FAST runs", table[["run", "state", "fault", "reason"]].to_dict("records"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=[method.name for method in DETECTOR.methods])
    parser.add_argument("--data", type=Path, help="the folder of public data")
    options = parser.parse_args()
    method = DETECTOR.method(options.method)
    model = bench.shipped_model() if method is bench.CASU2NET else None
    tables = accuracy(method, model)
    if model:
        uncertainty(tables)
    healthy_in_every_wind(method, model, turbines=2 if model else 10)
    if options.data:
        nrel_runs(method, model, options.data)


if __name__ == "__main__":
    main()
