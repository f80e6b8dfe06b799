"""CPU time for a turbine-day of continuous 80 Hz data: python -m benchmarks.control_cost.

All seven channels are float32 in zstd chunks of an hour, and the turbine pitches all day, which is
the dearest case. `run` is timed whole: planning, reading, measuring, fitting, judging and writing.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import torch
import zarr

from benchmarks import cost
from fleet_analytics import Fleet
from fleet_analytics.detectors.control import DETECTOR
from fleet_analytics.simulate import wind_turbine
from tests.control import bench

FLOOR = "reading and decompressing alone"


def main():
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    records = [wind_turbine.record(rng.uniform(16, 21), 600, rng) for _ in range(144)]
    with tempfile.TemporaryDirectory() as scratch:
        roots = {method.name: Path(scratch, method.name) for method in DETECTOR.methods}
        for name, root in roots.items():
            config = {
                "reference": {"from": "2025-01-01", "to": "2025-01-01T06:00"},
                "detectors": {"control": {"method": name}},
            }
            store = bench.write_fleet(root, records, wind_turbine.SAMPLE_RATE_HZ, **config)

        def read():
            for name in records[0]:
                zarr.open_array(store / "control" / name, mode="r")[:]

        def run(root):
            outcome = Fleet(root).run(workers=0)
            if (outcome.computed, outcome.failed) != (1, 0):
                raise RuntimeError(f"expected one day to be computed: {outcome}")

        def forget(name):
            for folder in ("results", "models"):
                shutil.rmtree(Path(scratch, name, folder), ignore_errors=True)

        works = {FLOOR: read} | {name: lambda r=root: run(r) for name, root in roots.items()}
        seconds = cost.side_by_side(works, rounds=2, prepare=forget)
    rows = [{"": name, "CPU-s": s, "× floor": s / seconds[FLOOR]} for name, s in seconds.items()]
    cost.show(f"A simulated turbine-day on one core of {cost.processor()}", rows)


if __name__ == "__main__":
    main()
