"""Small fleets written by xarray from closed forms, sharing nothing with the simulator."""

import hashlib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from fleet_analytics import Fleet

START = pd.Timestamp("2025-01-01")
RATE_HZ = 1000
CONFIG = """\
reference: {from: 2025-01-01, to: 2025-01-03}
types:
  flume: {pole_pairs: 8, gear_ratio: 1, stator_resistance_ohm: 3.3, flux_linkage_wb: 0.1775}
"""


def day(number):
    return START + pd.Timedelta(days=number)


def currents(days, unbalance=0.0, every="1h", samples=500, seed=0):
    """Records of 16 Hz currents. Each day has its own noise, whichever others come with it."""
    parts = []
    for number in days:
        rng = np.random.default_rng([seed, number + 1000])
        times = pd.date_range(day(number), day(number + 1), freq=every, inclusive="left")
        angle = 2 * np.pi * (16 * np.arange(samples) / RATE_HZ + rng.random((len(times), 1)))
        phases = {}
        for name, shift in zip(("ia", "ib", "ic"), 2 * np.pi / 3 * np.arange(3), strict=True):
            wave = 2 * np.cos(angle - shift) + 2 * unbalance * np.cos(angle + shift + 2)
            noisy = np.round(wave + rng.normal(0, 0.005, wave.shape), 3)
            phases[name] = (("time", "sample"), noisy)
        parts.append(xr.Dataset(phases, {"time": times}, {"sample_rate_hz": RATE_HZ}))
    return xr.concat(parts, "time")


def scada(days, loss=0.0, seed=0):
    parts = []
    for number in days:
        rng = np.random.default_rng([seed, number + 2000])
        times = pd.date_range(day(number), periods=144, freq="10min")
        flow = 8 + 5 * np.sin(np.arange(144) * 2 * np.pi / 48) + rng.normal(0, 0.4, 144)
        power = np.minimum(2000, 1.2 * flow**3) * (1 - loss) * rng.normal(1, 0.02, 144)
        parts.append(
            xr.Dataset({"power": ("time", power), "flow_speed": ("time", flow)}, {"time": times})
        )
    return xr.concat(parts, "time")


def put(root, turbine, stream, data, rows=24, append=False, **options):
    """Write a stream in chunks of so many rows, or append to it."""
    store = Path(root) / "historian" / f"{turbine}.zarr"
    if append:
        options |= {"append_dim": "time", "mode": "a"}
    else:
        chunks = {name: {"chunks": (rows, *data[name].shape[1:])} for name in data.data_vars}
        chunks["time"] = {"units": "seconds since 2000-01-01", "dtype": "int64"}
        options = {"encoding": chunks, "mode": "w"} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data.to_zarr(store, group=stream, **options)
    return store


def make_fleet(root, turbines=("T01",), days=4, config=CONFIG):
    """Currents and SCADA. The last day has an unbalance and a loss of power."""
    root.mkdir(parents=True, exist_ok=True)
    (root / "fleet.yaml").write_text(config)
    for seed, turbine in enumerate(turbines):
        healthy, last = range(days - 1), [days - 1]
        waves = [currents(healthy, seed=seed), currents(last, 0.05, seed=seed)]
        put(root, turbine, "currents", xr.concat(waves, "time"))
        means = [scada(healthy, seed=seed), scada(last, 0.3, seed=seed)]
        put(root, turbine, "scada", xr.concat(means, "time"), rows=144)
    return Fleet(root)


def diagnosis(fleet, detectors=("stator", "imbalance", "performance")):
    """Every stored value, in a form that == compares."""
    return {name: fleet.export(detectors=name).to_csv() for name in detectors}


def contents(root):
    files = (path for path in sorted(Path(root).rglob("*")) if path.is_file())
    return {
        str(path.relative_to(root)): hashlib.md5(path.read_bytes()).hexdigest() for path in files
    }
