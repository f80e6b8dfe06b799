"""CPU-seconds a turbine-day of continuous three-phase 1 kHz currents, and a worker's memory.

python -m benchmarks.throughput [--plant P] [--days N] [--record-s S] [--chunk-s S]
"""

import argparse
import functools
import shutil
import tempfile
import time
from pathlib import Path

import zarr

from benchmarks import cost, throughput_plain
from benchmarks.throughput_store import PHASES, PLANTS, RATE_HZ, configure, write_fleet
from fleet_analytics import Fleet
from fleet_analytics.historian.channel import BLOCK_SAMPLES
from fleet_analytics.historian.reader import open_stream
from fleet_analytics.pipeline.cluster import embedded
from fleet_analytics.storage import locate

METHODS = ("order-tracking", "vmd-pca")
READING = "(a) reading, zarr-python"
OUR_READING = "reading, our reader"
PLAIN = "(c) xarray, Dask, SciPy, vmdpy"
SLOTS_A_DAY = 144


def read_with_zarr(store):
    """The stored integers, a few chunks at a time: no scaling, no check for gaps."""
    group = zarr.open_group(store / "currents", mode="r")
    for array in (group[phase] for phase in PHASES):
        (rows, samples), (height, width) = array.shape, array.chunks
        width = min(samples, width * max(1, BLOCK_SAMPLES // width))
        height *= max(1, BLOCK_SAMPLES // (height * width))
        for row in range(0, rows, height):
            for sample in range(0, samples, width):
                array[row : row + height, sample : sample + width]


def read_with_ours(store):
    for _ in open_stream(locate(store), "currents").slots():
        pass


def run_all(root, client, days):
    result = Fleet(root).run(scheduler=client.scheduler.address)
    if result.failed or result.computed != 2 * days:
        raise SystemExit(f"the run is incomplete: {result}")


def measure(root, options):
    machine, days = PLANTS[options.plant], options.days
    store = write_fleet(root, machine, days, options.record_s, options.chunk_s)
    runs = {f"(b) run, stator + {method}": method for method in METHODS}

    def start_afresh(name):
        if name in runs:
            shutil.rmtree(root / "results", ignore_errors=True)
            shutil.rmtree(root / "models", ignore_errors=True)
            configure(root, machine, runs[name])

    with embedded(1) as client:  # kept between runs, so that its start-up is left out

        def clock():
            return time.process_time() + sum(client.run(time.process_time).values())

        run = functools.partial(run_all, root, client, days)
        works = {
            READING: functools.partial(read_with_zarr, store),
            OUR_READING: functools.partial(read_with_ours, store),
        }
        seconds = cost.side_by_side(
            works | dict.fromkeys(runs, run), options.rounds, start_afresh, clock
        )
        (worker_mb,) = client.run(cost.peak_memory_mb).values()

    a_day = {name: spent / days for name, spent in seconds.items()}
    if options.plain_slots:
        plain = functools.partial(throughput_plain.analyse, store, machine.cycles_per_turn)
        slots = range(options.plain_slots)
        plain(slots[:1])  # start-up
        a_day[PLAIN] = cost.cpu_seconds(lambda: plain(slots)) * SLOTS_A_DAY / len(slots)
    states = Fleet(root).export()["state"].value_counts().to_dict()
    return a_day, worker_mb, states


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--plant", choices=PLANTS, default="flume")
    parser.add_argument("--days", type=int, default=3, help="each takes 0.5 GB of scratch disk")
    parser.add_argument("--record-s", type=int, default=600)
    parser.add_argument("--chunk-s", type=int, default=600)
    parser.add_argument("--rounds", type=int, default=3, help="the least counts; at least 2")
    parser.add_argument("--plain-slots", type=int, default=6, help="the slice timed for (c)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        a_day, worker_mb, states = measure(Path(scratch), options)
    rows = [
        {
            "work": name,
            "CPU-s a turbine-day": seconds,
            "÷ (a)": seconds / a_day[READING],
            "(c) ÷ this": a_day.get(PLAIN, float("nan")) / seconds,
        }
        for name, seconds in a_day.items()
    ]
    cost.show(
        f"{options.plant} (simulated), {options.days} days at {RATE_HZ} Hz in records of "
        f"{options.record_s} s and chunks of {options.chunk_s} s, on {cost.processor()}",
        rows,
    )
    print(f"The worker's peak memory: {worker_mb:.0f} MB\nVerdicts of the last run: {states}")


if __name__ == "__main__":
    main()
