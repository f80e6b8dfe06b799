"""Drives the methods without a store, and reads NREL's runs."""

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from scipy import signal

from fleet_analytics.detectors.control import DETECTOR
from fleet_analytics.detectors.protocol import Context
from fleet_analytics.nameplate import Nameplate
from fleet_analytics.results import fitted
from fleet_analytics.samples import Segment, Signal, Slot

START = pd.Timestamp("2025-01-01")
IDENTIFICATION, CASU2NET = DETECTOR.methods
PITCHES = ("pitch_1", "pitch_2", "pitch_3")
OPTIONAL = ("generator_speed", "pitch_demand")
LAGS = [f"pitch_lag_{n}_s" for n in (1, 2, 3)]
# Salari and Sadati's damping ratios and natural frequencies (rad/s).
ACTUATORS = {
    "none": (0.7, 11.11),
    "pitch_air": (0.45, 5.73),
    "pitch_pump_wear": (0.75, 7.27),
    "pitch_leak": (0.9, 3.42),
}
NREL_RUNS = ("wind-08", "wind-12", "wind-18", "gust-shutdown")


def slot_of(record, rate_hz, start=START):
    """From a dict of channels, or a list of them for a logger that takes several records."""
    segments = [
        Segment(start, rate_hz, {name: Signal.of(values) for name, values in each.items()})
        for each in (record if isinstance(record, list) else [record])
    ]
    return Slot(start, segments)


def measure(records, rate_hz, method=IDENTIFICATION, model=None):
    """The table that the pipeline would store, a record a slot."""
    context = Context(DETECTOR.settings(), model=model)
    rows = [
        method.measure(slot_of(record, rate_hz, START + pd.Timedelta(minutes=10 * n)), context)
        for n, record in enumerate(records)
    ]
    index = pd.date_range(START, periods=len(rows), freq="10min")
    table = pd.DataFrame(rows, index, list(method.measures))
    for name, declared in method.measures.items():
        text = declared.units is None
        table[name] = (
            table[name].astype(object).fillna("") if text else table[name].astype(np.float32)
        )
    return table


def judge(reference, measures, nameplate=None, method=IDENTIFICATION, **settings):
    """The verdicts, followed by the measures."""
    context = Context(DETECTOR.settings(**settings), Nameplate(**nameplate or {}))
    baseline = None if reference is None else method.fit(reference, context)
    return method.judge(measures, baseline, context).join(measures)


def shipped_model():
    packed, _ = fitted.load(fitted.shipped_folder("control-casu2net"))
    return CASU2NET.load(packed.fitted, DETECTOR.settings())


def write_fleet(root, records, rate_hz, **config):
    """A fleet of one turbine with a record a slot, stored by plain xarray."""
    channels = {
        name: (("time", "sample"), np.array([r[name] for r in records], np.float32))
        for name in records[0]
    }
    times = pd.date_range(START, periods=len(records), freq="10min")
    stream = xr.Dataset(channels, {"time": times}, {"sample_rate_hz": rate_hz})
    encoding = {name: {"chunks": (6, stream.sizes["sample"])} for name in channels}
    store = root / "historian" / "W01.zarr"
    stream.to_zarr(store, group="control", consolidated=False, encoding=encoding)
    (root / "fleet.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return store


def logged(record, every=1, optional=False):
    """What a slower logger keeps, with or without the optional channels."""
    return {n: v[::every] for n, v in record.items() if optional or n not in OPTIONAL}


def noisy(record, rng, pitch_deg):
    return record | {n: record[n] + rng.normal(0, pitch_deg, len(record[n])) for n in PITCHES}


def through(actuator, demand, rate_hz):
    """The demand after a second-order actuator, by SciPy's solver."""
    damping, frequency = ACTUATORS[actuator]
    system = ([frequency**2], [1, 2 * damping * frequency, frequency**2])
    time = np.arange(len(demand)) / rate_hz
    return demand[0] + signal.lsim(system, demand - demand[0], time)[1]


def nrel_run(data, name):
    """The channels of one of NREL's FAST runs, and their sample rate."""
    folder = data / "control" / "nrel-5mw"
    if name == "gust-shutdown":
        header = [0, 1, 2, 3, 4, 5, 7]
        table = pd.read_csv(folder / f"{name}.out", sep="\t", skiprows=header, encoding="latin-1")
    else:
        table = pd.read_csv(folder / f"{name}.csv")
    theirs = {column.split()[0]: table[column].to_numpy(float) for column in table}
    record = {
        "rotor_speed": theirs["RotSpeed"],
        "generator_torque": 1000 * theirs["GenTq"],
        "generator_speed": theirs["GenSpeed"],
        **{f"pitch_{n}": theirs[f"BldPitch{n}"] for n in (1, 2, 3)},
    }
    return record, round(1 / np.diff(theirs["Time"]).mean())
