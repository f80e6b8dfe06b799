"""A fresh worker's peak memory in a real `run` with `vmd-pca`, the hungrier method.

python -m benchmarks.throughput_memory [--days N]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import cost
from benchmarks.throughput import run_all
from benchmarks.throughput_store import PLANTS, configure, write_fleet
from fleet_analytics.pipeline.cluster import embedded

DAY_S = 86_400


def peak(days, record_s, chunk_s):
    with tempfile.TemporaryDirectory() as scratch, embedded(1) as client:
        write_fleet(Path(scratch), PLANTS["flume"], days, record_s, chunk_s)
        configure(scratch, PLANTS["flume"], "vmd-pca")
        run_all(scratch, client, days)
        (worker_mb,) = client.run(cost.peak_memory_mb).values()
    return {"days": days, "record s": record_s, "chunk s": chunk_s, "worker MB": round(worker_mb)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--days", type=int, default=6, help="each takes 0.5 GB of scratch disk")
    days = parser.parse_args().days
    stores = [(1, 600, 600), (days, days * DAY_S, 600), (2, DAY_S, DAY_S)]
    cost.show("Three int16 phases at 1 kHz (simulated)", [peak(*store) for store in stores])


if __name__ == "__main__":
    main()
