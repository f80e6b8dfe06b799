"""Turbines from closed forms and heat balances, sharing nothing with the detectors or simulator."""

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Context
from fleet_analytics.timegrid import Period

START = pd.Timestamp("2025-01-01")
RATED_KW = 2000.0


def day(number):
    return START + pd.Timedelta(days=number)


def days(first, stop):
    return Period(day(first), day(stop))


def during(table, first, stop=10_000):
    return (table.index >= day(first)) & (table.index < day(stop))


def _clock(length):
    index = pd.date_range(START, periods=round(144 * length), freq="10min", name="time", unit="ns")
    return index, np.arange(len(index)) / 6


def _wander(seed, count, slots):
    """Noise of unit variance that forgets over so many slots."""
    weights = np.exp(-np.arange(6 * slots) / slots)
    noise = np.random.default_rng(seed).normal(size=count + len(weights) - 1)
    return np.convolve(noise, weights / np.linalg.norm(weights), "valid")


def wind_power(speed, ambient=10.0, pressure=1013.0):
    """½ρAv³·Cp on an 82 m rotor, between cut-in and cut-out."""
    density = pressure * 100 / (287.05 * (ambient + 273.15))
    power = np.minimum(0.5 * density * np.pi * 41**2 * 0.42 * speed**3 / 1000, RATED_KW)
    return np.where((speed > 3.5) & (speed < 25), power, 0.0)


def wind(length, seed=0, mean=8.0, ambient=10.0, pressure=1013.0):
    """The weather is the same for every seed, and the noise is the turbine's own."""
    index, hours = _clock(length)
    rng = np.random.default_rng(seed + 100)
    speed = np.abs(mean + 3.2 * np.sin(hours / 5) + 1.5 * _wander(1, len(index), 18))
    air = ambient + 3 * np.sin(2 * np.pi * hours / 24) + _wander(2, len(index), 100)
    power = wind_power(speed, air, pressure)
    table = {
        "power": power * rng.normal(1, 0.015, len(index)),
        "flow_speed": speed * rng.normal(1, 0.01, len(index)),
        "pitch": 2 * np.maximum(speed - 11.3, 0),
        "rotor_speed": np.where(power > 0, np.clip(1.6 * speed, 9, 17), 0.5),
        "ambient_temperature": air,
        "air_pressure": pressure,
    }
    return pd.DataFrame(table, index)


def tide(length, seed=0):
    """Springs and neaps. In the wake of its own tower, the ebb makes a fifth less."""
    index, hours = _clock(length)
    rng = np.random.default_rng(seed + 200)
    flow = 2.2 * np.sin(2 * np.pi * hours / 12.42) + 0.7 * np.sin(2 * np.pi * hours / 12)
    power = np.minimum(np.where(flow > 0, 60, 48) * np.abs(flow) ** 3, 1000) * (np.abs(flow) > 0.8)
    table = {
        "power": power * rng.normal(1, 0.015, len(index)),
        "flow_speed": np.abs(flow) * rng.normal(1, 0.005, len(index)),
        "flow_direction": (np.where(flow > 0, 358, 185) + rng.normal(0, 5, len(index))) % 360,
    }
    return pd.DataFrame(table, index)


def warmed(scada, seed=0, cooling=1.0):
    """With a winding on a heavy frame, whose cooling may fail, and oil under a thermostat."""
    load = scada["power"].to_numpy() / RATED_KW
    air, rpm = scada["ambient_temperature"].to_numpy(), scada["rotor_speed"].to_numpy()
    cooling = np.broadcast_to(cooling, len(scada))
    winding, frame, oil = air[0] + np.array([25.0, 15.0, 30.0])
    rows = []
    for row in range(len(scada)):
        into_frame = (winding - frame) / 25
        winding += 8 * (0.25 * rpm[row] / 17 + 0.75 * load[row] ** 2 - into_frame)
        frame += 2.5 * (into_frame - cooling[row] * (frame - air[row]) / 45)
        cooler = 0.02 * (oil - air[row]) + 0.15 * max(oil - 50, 0)
        oil += 3 * (0.7 * rpm[row] / 17 + 0.8 * load[row] - cooler)
        rows.append((winding, oil))
    readings = np.round(rows + np.random.default_rng(seed).normal(0, 0.2, (len(rows), 2)), 1)
    return scada.assign(generator_temperature=readings[:, 0], gear_oil_temperature=readings[:, 1])


def diagnose(detector, scada, reference_days=14, planned=(), **settings):
    """Measures and verdicts, without a store."""
    method, context = (
        detector.method(),
        Context(detector.settings(**settings), planned_stops=planned),
    )
    measures = method.measure(scada, context)
    baseline = method.fit(days(0, reference_days).rows(measures), context)
    return measures.join(method.judge(measures, baseline, context))


def states(table):
    return set(table["state"])
