"""A fleet of one turbine that logs three phases at 1 kHz without a break, as a historian would."""

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
import zarr

from fleet_analytics.simulate import tidal

START = pd.Timestamp("2025-01-01")
RATE_HZ = 1000
PHASES = ("ia", "ib", "ic")
SIMULATED_S = 3600  # the rest of the store repeats it
PLANTS = {"flume": tidal.FLUME, "direct-drive": tidal.DIRECT_DRIVE, "geared": tidal.GEARED}
FULL_SCALE_COUNTS = 20_000


def simulated_counts(machine):
    """Each phase as 16-bit counts, at six flows, and the amperes of one count."""
    rng = np.random.default_rng(0)
    flows = machine.rated_flow_m_s * np.linspace(0.85, 1.15, 6)
    records = [tidal.record(machine, flow, SIMULATED_S / 6, RATE_HZ, rng) for flow in flows]
    amps = {phase: np.concatenate([record[phase] for record in records]) for phase in PHASES}
    scale = float(np.abs(amps["ia"]).max()) / FULL_SCALE_COUNTS
    return {phase: np.rint(amps[phase] / scale).astype(np.int16) for phase in PHASES}, scale


def write_fleet(root, machine, days, record_s=600, chunk_s=600):
    """Records of ``record_s`` in zstd chunks of ``chunk_s``. One of the two divides the other."""
    store = Path(root) / "historian" / "T01.zarr"
    records = days * 86_400 // record_s
    times = pd.date_range(START, periods=records, freq=pd.Timedelta(seconds=record_s))
    clock = xr.Dataset(coords={"time": times}, attrs={"sample_rate_hz": RATE_HZ})
    clock.to_zarr(store, group="currents", consolidated=False, zarr_format=3)
    counts, scale = simulated_counts(machine)
    chunks = (max(1, chunk_s // record_s), min(chunk_s, record_s) * RATE_HZ)
    for phase in PHASES:
        array = zarr.create_array(
            store / "currents" / phase,
            shape=(records, record_s * RATE_HZ),
            chunks=chunks,
            dtype="int16",
            dimension_names=("time", "sample"),
            attributes={"scale_factor": scale, "units": "A"},
        )
        _fill(array, store / "currents" / phase, counts[phase])
    configure(root, machine)
    return store


def _fill(array, folder, counts):
    """Compress the simulated hour once, and link its chunks' files."""
    distinct = max(1, len(counts) // math.prod(array.chunks))
    blocks = np.resize(counts, (distinct, *array.chunks))
    files = []
    for number, position in enumerate(np.ndindex(array.cdata_shape)):
        files.append(folder / array.metadata.encode_chunk_key(position))
        if number < distinct:
            array.blocks[position] = blocks[number]
        else:
            files[-1].parent.mkdir(exist_ok=True)
            os.link(files[number % distinct], files[-1])


def configure(root, machine, method="order-tracking"):
    config = {
        "reference": {"from": START.date(), "to": "2025-01-01T06:00"},
        "types": {"plant": machine.nameplate},
        "detectors": {"imbalance": {"method": method}},
    }
    (Path(root) / "fleet.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
