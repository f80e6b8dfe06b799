"""The fleet on which the reference `casu2net` is trained: NREL 5 MW turbines of many kinds."""

import numpy as np
import pandas as pd
from pydantic import Field

from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.nameplate import Strict
from fleet_analytics.simulate import wind_turbine
from fleet_analytics.simulate.wind_turbine import FIXED_GAINS, FLOATING_GAINS, Plant
from fleet_analytics.site import Site
from fleet_analytics.timegrid import SLOT, iso

START = pd.Timestamp("2025-01-01")
# Each turbine's logger: it keeps every nth sample, for so many seconds of a slot.
LOGGERS = ((1, 60), (1, 120), (1, 120), (1, 400), (2, 120), (4, 120), (8, 240))
PITCHES = ("pitch_1", "pitch_2", "pitch_3")
HEALTHY_SHARE = 0.3
# The faults of a blade are three labels each, so the other two are drawn three times as often.
FAULT_DRAWS = (*wind_turbine.FAULTS, *("speed_sensor_gain", "torque_offset") * 2)


class Options(Strict):
    runs_a_turbine: int = Field(400, ge=1, le=10_000)


def write(site: Site, options: Options, seed: int) -> None:
    """A store for each logger, and a label for each run. Every run has its own wind and plant."""
    labels = []
    for number, (every, seconds) in enumerate(LOGGERS, 1):
        rng = np.random.default_rng([seed, number])
        turbine = f"W{number:02}"
        with StoreWriter(site.historian(turbine)) as writer:
            for run in range(options.runs_a_turbine):
                start = START + run * SLOT
                label, channels = varied_run(seconds, rng)
                logged = {name: values[None, ::every] for name, values in channels.items()}
                writer.add_records("control", [start], logged, wind_turbine.SAMPLE_RATE_HZ / every)
                labels.append((turbine, iso(start), iso(start + SLOT), label))
    table = pd.DataFrame(labels, columns=["turbine", "start", "end", "label"])
    (site.root / "labels.csv").write(table.to_csv(index=False).encode())


def varied_run(seconds: float, rng: np.random.Generator) -> tuple[str, dict[str, np.ndarray]]:
    """A label, and the five sensors of a plant drawn at random."""
    fault = "none" if rng.random() < HEALTHY_SHARE else str(rng.choice(FAULT_DRAWS))
    channels = wind_turbine.record(
        rng.uniform(12, 24), seconds, rng, fault, rng.uniform(0.9, 1.15), varied_plant(rng)
    )
    del channels["generator_speed"], channels["pitch_demand"]
    zero_error_deg = rng.choice([0, 0.15])
    resolution_deg = rng.choice([0.0001, 0.01, 0.05], p=[0.7, 0.2, 0.1]).item()
    for name in PITCHES:
        reading = channels[name] + rng.normal(0, zero_error_deg)
        channels[name] = (reading / resolution_deg).round() * resolution_deg
    channels["generator_torque"] *= rng.normal(1, 0.002)
    return fault, channels


def varied_plant(rng: np.random.Generator) -> Plant:
    floating = np.clip(rng.uniform(-1.2, 1.3), 0, 1)
    proportional, integral = np.array(FIXED_GAINS) ** (1 - floating) * np.power(
        FLOATING_GAINS, floating
    )
    noisy = rng.random() > 0.1
    return Plant(
        turbulence=rng.uniform(0.08, 0.2),
        constant_power=bool(rng.random() < 0.5),
        pitch_gains=(float(proportional * rng.uniform(0.9, 1.3)), float(integral)),
        pitch_noise_deg=noisy * rng.uniform(0.01, 0.22),
        rotor_speed_noise_rpm=noisy * rng.uniform(0, 0.5) ** 2,
        generator_speed_noise_rpm=noisy * rng.uniform(0, 3),
        torque_noise_n_m=noisy * rng.uniform(0, 250),
        stuck_at_deg=rng.choice(
            [5, 10, rng.uniform(0, 25), rng.uniform(-2, 90)], p=[0.2, 0.2, 0.5, 0.1]
        ),
        stuck_sensor_is_noisy=bool(rng.random() < 0.5),
    )
