"""The stator detector's figures: python -m benchmarks.stator [--data DATA]."""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np
from numcodecs import Zstd

from fleet_analytics.detectors.protocol import Context
from fleet_analytics.detectors.stator import DETECTOR
from fleet_analytics.samples import Signal
from tests.stator import bench, measured


def paper_cases(seconds: float, turbines: int = 10, repeats: int = 3) -> None:
    right, errors, sensors = [], [], []
    for seed in range(turbines):
        rng = np.random.default_rng(seed)
        gains = 1 + rng.uniform(-0.01, 0.01, 3)
        reference = bench.measure(bench.rig(rng, gains=gains, seconds=seconds) for _ in range(24))
        cases = [(0, b, c) for b, c in bench.PAPER_CASES] * repeats
        records = (bench.rig(rng, case, gains, seconds) for case in cases)
        table = bench.judge(reference, bench.measure(records))
        right += list(table["fault"] == [bench.fault_of(case) for case in cases])
        errors.append(np.abs(table[bench.OHMS].to_numpy() - cases).max())
        drifts = [1 + change * np.eye(3)[k] for k in range(3) for change in (-0.05, 0.05)]
        records = (bench.rig(rng, gains=gains * drift, seconds=seconds) for drift in drifts)
        table = bench.judge(reference, bench.measure(records))
        sensors += list(table["fault"] == [f"current_sensor_{p}" for p in "aabbcc"])
    print(
        f"simulated, {seconds:g} s records: {sum(right)}/{len(right)} cases named exactly, "
        f"worst error {max(errors):.3f} ohm; {sum(sensors)}/{len(sensors)} drifting sensors named"
    )


def winding_faults(name: str, recordings: list, splits: list) -> None:
    scores = [measured.score(recordings, split) for split in splits]
    found, false = np.array([[measured.raised(t) for t in pair] for pair in scores]).T * 100
    print(
        f"measured, {name}, {len(splits)} splits: faulty records raised {found.mean():.1f}% "
        f"({found.min():.1f} to {found.max():.1f}); false alarms {false.mean():.1f}% "
        f"({false.min():.1f} to {false.max():.1f})"
    )


def speed() -> None:
    record = bench.rig(np.random.default_rng(0), seconds=600)
    counts = {name: np.round(values * 2e4).astype(np.int16) for name, values in record.items()}
    slot = bench.slot_of({name: Signal(raw, 5e-5) for name, raw in counts.items()}, 1000)
    context, codec = Context(DETECTOR.settings()), Zstd()
    packed = [codec.encode(raw) for raw in counts.values()]
    costs = []
    for work in (lambda: bench.METHOD.measure(slot, context), lambda: [*map(codec.decode, packed)]):
        work()
        began = time.process_time()
        for _ in range(144):
            work()
        costs.append(time.process_time() - began)
    print(
        f"a turbine-day of int16 at 1 kHz: {costs[0]:.2f} CPU-s to measure, "
        f"{costs[0] / costs[1]:.2f} times the cost of its zstd decompression alone"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of public data")
    data = parser.parse_args().data
    for seconds in (30, 6, 1):
        paper_cases(seconds)
    if data:
        halves = [set(c) for size in (2, 3) for c in itertools.combinations(range(5), size)]
        winding_faults("itsc", list(measured.itsc(data)), halves)
        rng = np.random.default_rng(0)
        halves = [set(rng.permutation(24)[:12]) for _ in range(20)]
        winding_faults("mitdev", list(measured.mitdev(data)), halves)
    speed()


if __name__ == "__main__":
    main()
