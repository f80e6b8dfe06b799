"""What a simulated fleet's wind turbines log: SCADA, and control or converter records."""

from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.simulate import converter, wind_turbine
from fleet_analytics.simulate.converter.plant import Plant
from fleet_analytics.simulate.heat import Part, temperatures
from fleet_analytics.simulate.scenario import Calendar, Turbine
from fleet_analytics.simulate.weather import Weather, wander

LARGE_PARTS = {
    "generator": Part(60, 12, 1.0),
    "gearbox_bearing": Part(14, 34, 1.5),
    "transformer": Part(48, 8, 3.0),
}
CONTROL_RECORD_S = 120.0
CONTROL_KEEPS_EVERY = 4  # samples, which gives 20 Hz

SMALL = Plant()
SMALL_NAMEPLATE: dict[str, Any] = {
    "kind": "wind",
    "rated_power_kw": SMALL.rated_power_w / 1000,
    "pole_pairs": round(SMALL.pole_pairs),
    "gear_ratio": 12,
    "rated_rotor_speed_rpm": 125,
}
SMALL_PARTS = {"generator": Part(55, 10, 0.5)}
SMALL_CUT_IN_M_S = 3.0
LEAST_RECORDED_LOAD = 0.15  # the converter's logger waits for this

# Gauss-Hermite points and weights, for a mean over ten minutes of 8% turbulence.
GUSTS = 1 + 0.08 * np.sqrt(3) * np.array([-1, 0, 1])
GUST_WEIGHTS = np.array([1, 4, 1]) / 6


def write_large(
    writer: StoreWriter,
    turbine: Turbine,
    calendar: Calendar,
    weather: Weather,
    rng: np.random.Generator,
) -> None:
    wind, scada = _wind(weather, rng)
    gusts = np.minimum(wind[:, None] * GUSTS, wind_turbine.CUT_OUT_M_S)
    scada |= {name: v @ GUST_WEIGHTS for name, v in wind_turbine.steady_state(gusts).items()}
    fault = turbine.fault("thermal", calendar)
    scada |= _heat(LARGE_PARTS, wind_turbine.NAMEPLATE, scada, weather, fault, rng)
    times = calendar.times
    writer.add_scada(pd.DataFrame(scada, times).round(2))

    name, size = turbine.fault("control", calendar)
    rate_hz = wind_turbine.SAMPLE_RATE_HZ / CONTROL_KEEPS_EVERY
    for slot in calendar.recorded:
        record = wind_turbine.record(wind[slot], CONTROL_RECORD_S, rng, name, size[slot])
        logged = {channel: v[None, ::CONTROL_KEEPS_EVERY] for channel, v in record.items()}
        writer.add_records("control", times[slot : slot + 1], logged, rate_hz)


def write_small(
    writer: StoreWriter,
    turbine: Turbine,
    calendar: Calendar,
    weather: Weather,
    rng: np.random.Generator,
) -> None:
    wind, scada = _wind(weather, rng)
    gusts = wind[:, None] * GUSTS
    speed = np.minimum(gusts / SMALL.rated_wind_m_s, 1) * (gusts >= SMALL_CUT_IN_M_S)
    load = speed**3 @ GUST_WEIGHTS
    scada["power"] = SMALL_NAMEPLATE["rated_power_kw"] * load
    scada["rotor_speed"] = SMALL_NAMEPLATE["rated_rotor_speed_rpm"] * speed @ GUST_WEIGHTS
    fault = turbine.fault("thermal", calendar)
    scada |= _heat(SMALL_PARTS, SMALL_NAMEPLATE, scada, weather, fault, rng)
    times = calendar.times
    writer.add_scada(pd.DataFrame(scada, times).round(2))

    name, size = turbine.fault("converter", calendar)
    for slot in calendar.recorded:
        if load[slot] >= LEAST_RECORDED_LOAD:
            record = converter.record([name] if size[slot] else [], rng, load[slot])
            logged = {channel: values[None] for channel, values in record.items()}
            writer.add_records(
                "converter", times[slot : slot + 1], logged, converter.SAMPLE_RATE_HZ
            )


def _wind(weather: Weather, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The wind in standard air that drives this rotor as hard, and what its instruments read."""
    slots = len(weather.wind_m_s)
    wind = weather.wind_m_s * (rng.uniform(0.97, 1.03) + 0.025 * wander(slots, 0.5, rng))
    density = (weather.air_hpa / 1013.25) * (288.15 / (273.15 + weather.air_c))
    read = {"flow_speed": wind * rng.normal(1, 0.012, slots), "air_pressure": weather.air_hpa}
    return np.minimum(wind * np.cbrt(density), wind_turbine.CUT_OUT_M_S), read


def _heat(
    parts: dict[str, Part],
    nameplate: dict[str, Any],
    scada: dict[str, np.ndarray],
    weather: Weather,
    fault: tuple[str, np.ndarray],
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    load = scada["power"] / nameplate["rated_power_kw"]
    speed = scada["rotor_speed"] / nameplate["rated_rotor_speed_rpm"]
    return temperatures(parts, load, speed, weather.air_c, fault, rng)
