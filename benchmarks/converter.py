"""The figures of the converter's `signature`: python -m benchmarks.converter [--data DATA]."""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from fleet_analytics.simulate.training.converter import CLASSES
from tests.converter import cases, measured
from tests.converter.cases import HEALTHY, OPEN_SETS, SHORTS, draw
from tests.converter.diagnose import diagnose, named, side_slot
from tests.converter.lessons import runs

SEED = 100  # tests use seeds below it


def faulty(table: pd.DataFrame) -> str:
    right = (table["fault"] == table["label"]).sum()
    return f"{right}/{len(table)} ({(table['state'] == 'ok').sum()} ok)"


def healthy(table: pd.DataFrame) -> str:
    alarms, ok = (table["fault"] != "none").sum(), (table["state"] == "ok").sum()
    return f"{alarms} false alarms in {len(table)}, {len(table) - alarms - ok} without a verdict"


def simulated() -> None:
    for name, plant in cases.PLANTS.items():
        opened, sound = (420, 1000) if name == "15 kW plant" else (126, 100)
        figures = {
            "open": faulty(named(draw(plant, OPEN_SETS, opened, SEED))),
            "open late": faulty(named(draw(plant, OPEN_SETS, opened, SEED + 1, late=True))),
            "healthy": healthy(named(draw(plant, HEALTHY, sound, SEED + 2))),
        }
        if "half-waves" not in name:
            figures["shorts"] = faulty(named(draw(plant, SHORTS, 36, SEED + 3)))
        print(f"simulated, {name}:", "; ".join(f"{k} {v}" for k, v in figures.items()), flush=True)
    both = draw(cases.reference_plant, cases.OPEN_ON_BOTH_SIDES, 108, SEED)
    print("simulated, 15 kW plant, one open on each side:", faulty(named(both)))
    papers_faults()
    print("simulated, light load:", faulty(named(draw(cases.light_load, OPEN_SETS, 84, SEED))))
    print("simulated, steps:", healthy(named(draw(cases.disturbed_sinusoids, HEALTHY, 1000, SEED))))
    odd = [draw(cases.odd_but_healthy, HEALTHY, 50, SEED, kind=kind) for kind in cases.ODDITIES]
    print("simulated, odd records:", healthy(pd.concat(map(named, odd))))


def papers_faults() -> None:
    table = named(runs(CLASSES[1:], 6, SEED))
    pairs = zip(table["fault"].str.split("+"), table["label"].str.split("+"), strict=True)
    in_part = sum(set(said) < set(true) for said, true in pairs)
    print(f"simulated, 15 kW plant, the paper's faults: {faulty(table)}, {in_part} named in part")


def public(data: Path) -> None:
    for name, source, samples, step in (
        ("mitdev, healthy rows", measured.mitdev(data), 400, 100),
        ("mitdev, around its winding faults", measured.mitdev(data, np.s_[1900:2900]), 400, 50),
        ("mhkit", measured.mhkit(data), 2500, 250),
        ("itsc", measured.itsc(data), 500, 500),
    ):
        slots = [
            side_slot(piece, rate_hz)
            for _, currents, rate_hz in source
            for piece in (currents, *measured.pieces(currents, samples, step))
        ]
        print(f"measured, {name}:", healthy(diagnose(slots)))
    for name, currents, rate_hz in measured.bacha(data):
        table = diagnose(side_slot(p, rate_hz) for p in (currents, *measured.pieces(currents, 200)))
        said = table["fault"].where(table["fault"] != "none", table["state"])
        print(f"measured, bacha {name}: {said[0]}; in 20 s pieces {dict(Counter(said[1:]))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public data")
    if data := parser.parse_args().data:
        public(data)
    simulated()


if __name__ == "__main__":
    main()
