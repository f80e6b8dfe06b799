"""What a simulated fleet's tidal turbine logs: SCADA, phase currents and photographs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.simulate import rotor_photos, tidal
from fleet_analytics.simulate.heat import Part, temperatures
from fleet_analytics.simulate.scenario import Calendar, Turbine
from fleet_analytics.simulate.weather import Weather, wander

# A generic 690 V direct drive with a 10 m rotor, not any maker's.
MACHINE = replace(
    tidal.DIRECT_DRIVE,
    radius_m=5.0,
    inertia_kg_m2=6e4,
    rated_rpm=30.0,
    rated_power_kw=250.0,
    pole_pairs=32,
    resistance_ohm=0.05,
    inductance_h=0.0035,
    flux_linkage_wb=5.6,
    sea=replace(tidal.DIRECT_DRIVE.sea, rotor_cutoff_hz=0.1),
    cut_in_m_s=1.0,
)
PARTS = {"generator": Part(55, 6, 1.0), "main_bearing": Part(5, 18, 2.0)}
FLOOD_DIRECTION_DEG = 110.0
SAMPLE_RATE_HZ = 200.0
RECORD_S = 60.0
CURRENT_STEP_A = 0.5  # of the logger's 12-bit converter, which spans ±1024 A

# The faults' full sizes.
ADDED_OHM = 0.03
GAIN_DRIFT = 0.08
BLADE_MASS_KG = 120.0
LOST_TORQUE = 0.22
COVER_PERCENT = 35.0


def cover_percent(turbine: Turbine, calendar: Calendar) -> np.ndarray:
    return COVER_PERCENT * turbine.fault("fouling", calendar)[1]


def write(
    writer: StoreWriter,
    turbine: Turbine,
    calendar: Calendar,
    weather: Weather,
    rng: np.random.Generator,
) -> None:
    flow = weather.tide_m_s * (rng.uniform(0.97, 1.03) + 0.02 * wander(calendar.slots, 1, rng))
    loss, size = turbine.fault("performance", calendar)
    efficiency = 1 - LOST_TORQUE * size * (loss == "underperformance")
    running = (np.abs(flow) >= MACHINE.cut_in_m_s) & ~((loss == "stopped") & (size > 0))

    scada = _scada(flow, running, efficiency, rng)
    load, speed = scada["power"] / MACHINE.rated_power_kw, scada["rotor_speed"] / MACHINE.rated_rpm
    heat = temperatures(PARTS, load, speed, weather.sea_c, turbine.fault("thermal", calendar), rng)
    writer.add_scada(pd.DataFrame(scada | heat, calendar.times).round(2))
    _write_currents(writer, turbine, calendar, flow * running, efficiency, rng)
    _write_photographs(writer, turbine, calendar, rng)


def _scada(
    flow: np.ndarray, running: np.ndarray, efficiency: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    slots = len(flow)
    power, speed = np.zeros((2, slots))
    for slot in np.flatnonzero(running):
        point = tidal.operating_point(MACHINE, float(flow[slot]), float(efficiency[slot]))
        power[slot], speed[slot] = point.power_kw, point.speed_rad_s / tidal.RPM
    return {
        "power": power * rng.normal(1, 0.005, slots),
        "flow_speed": np.abs(flow + rng.normal(0, 0.015, slots)),
        "flow_direction": FLOOD_DIRECTION_DEG + 180 * (flow < 0) + rng.normal(0, 3, slots),
        "rotor_speed": speed * rng.normal(1, 0.002, slots),
    }


def _write_currents(
    writer: StoreWriter,
    turbine: Turbine,
    calendar: Calendar,
    flow: np.ndarray,
    efficiency: np.ndarray,
    rng: np.random.Generator,
) -> None:
    name, size = turbine.fault("stator", calendar)
    kind, _, phases = name.rpartition("_")
    affected = size[:, None] * [phase in phases for phase in "abc"]
    # No machine is perfect: cables differ in length, and sensors in gain and offset.
    ohms = rng.uniform(0, 0.001, 3) + ADDED_OHM * affected * (kind == "high_resistance")
    gains = rng.uniform(0.99, 1.01, 3) + GAIN_DRIFT * affected * (kind == "current_sensor")
    offsets_a = rng.normal(0, 1, 3)
    mass_kg = BLADE_MASS_KG * turbine.fault("imbalance", calendar)[1]
    times = calendar.times
    for slot in calendar.recorded:
        condition = tidal.Condition(tuple(ohms[slot]), mass_kg[slot], efficiency[slot])
        sensors = tidal.Sensors(tuple(gains[slot]))
        record = tidal.record(
            MACHINE, flow[slot], RECORD_S, SAMPLE_RATE_HZ, rng, condition, sensors
        )
        logged = {
            channel: CURRENT_STEP_A * np.round((values[None] + offset) / CURRENT_STEP_A)
            for (channel, values), offset in zip(record.items(), offsets_a, strict=True)
        }
        writer.add_records("currents", times[slot : slot + 1], logged, SAMPLE_RATE_HZ)


def _write_photographs(
    writer: StoreWriter, turbine: Turbine, calendar: Calendar, rng: np.random.Generator
) -> None:
    mounted = rotor_photos.Scene.at_sea(rng)
    growth = int(rng.integers(2**31))
    cover, times = cover_percent(turbine, calendar), calendar.times
    for slot in calendar.photographed:
        scene = replace(mounted, turbidity=rng.uniform(0.15, 0.5), light=rng.uniform(0.8, 1.1))
        picture = rotor_photos.photograph(
            cover[slot], rng, scene=scene, growth=growth, fouled_blades=1
        )
        writer.add_images(times[slot : slot + 1], picture[None])
