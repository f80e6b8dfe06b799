"""Adds this version's fleet, which all later ones must open: python -m tests.product.released.make

The archive holds the fleet, and under expected/ what this version reads from it.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from fleet_analytics import Fleet, __version__
from fleet_analytics.historian.reader import open_turbine_stream
from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.simulate.training.converter import labelled_run
from fleet_analytics.site import Site
from tests.fleets import CONFIG, RATE_HZ, currents, day, scada

DETECTORS = ("stator", "imbalance", "converter", "performance", "thermal")
CLASSES = ("none", "gen_b_low_open")


def readings(root):
    """Everything that the fleet stores, as tables."""
    fleet, site = Fleet(root), Site.open(root)
    tables = {name: fleet.export(detectors=name) for name in DETECTORS}
    tables["earlier"] = fleet.export(earlier=True)
    tables["scada"] = open_turbine_stream(site, "T01", "scada").scada().reset_index()
    tables["waveforms"] = pd.DataFrame(
        (stream, part.start, part.sample_rate_hz, name, len(part), signal.values(float).std())
        for stream in ("currents", "converter")
        for slot in open_turbine_stream(site, "T01", stream).slots()
        for part in slot.segments
        for name, signal in sorted(part.channels.items())
    ).rename(columns=str)
    return tables


def write(root):
    root.mkdir()
    (root / "fleet.yaml").write_text(f"simulated: true\n{CONFIG}")
    fleet, rng, labels = Fleet(root), np.random.default_rng(0), "turbine,start,end,label\n"
    means = pd.concat([scada(range(3)).to_dataframe(), scada([3], 0.3).to_dataframe()]).round(1)
    export = root.parent / "export.csv"
    means.assign(ambient_temperature=9, generator_temperature=20 + means.power // 50).to_csv(export)
    fleet.ingest(export, turbine="T01")
    export.unlink()
    with StoreWriter(Site.open(root).historian("T01")) as writer:
        for data in (currents(range(3), every="2h"), currents([3], 0.05, every="2h")):
            phases = {name: data[name].to_numpy() for name in data.data_vars}
            writer.add_records("currents", data.indexes["time"], phases, RATE_HZ)
        for hour, label in enumerate(CLASSES * 4):
            start = day(0) + pd.Timedelta(hours=hour)
            run = labelled_run(label, 1000.0, False, rng)
            writer.add_records("converter", [start], {n: v[None] for n, v in run.items()}, 1000.0)
            labels += f"T01,{start},{start + pd.Timedelta(hours=1)},{label}\n"
    (root / "labels.csv").write_text(labels)
    fleet.run(workers=0)
    fleet.train(
        "converter", root / "labels.csv", workers=0, options={"windows": 800, "landmarks": 64}
    )
    fleet.backfill(day(0), day(4), workers=0)
    shutil.rmtree(root / "runs")  # they name this machine


if __name__ == "__main__":
    archive = Path(__file__).parent / f"{__version__}.zip"
    if archive.exists():
        raise SystemExit(f"{archive} is released, and must not change")
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder) / "fleet")
        (Path(folder) / "expected").mkdir()
        for name, table in readings(Path(folder) / "fleet").items():
            table.to_parquet(Path(folder) / f"expected/{name}.parquet")
        shutil.make_archive(str(archive.with_suffix("")), "zip", folder)
