"""Families of records with known faults. Each function draws one: (fault, channels, rate in Hz)."""

from functools import partial

import numpy as np

from fleet_analytics.simulate import converter
from fleet_analytics.simulate.converter import Plant, Run
from tests.converter import plants
from tests.converter.drive import driven
from tests.converter.plants import idealised, sensed, sinusoids, switched

SIDES = ("gen", "grid")
SWITCHES = [f"{side}_{switch}" for side in SIDES for switch in plants.SWITCHES]
OPEN_SETS = [
    [f"{side}_{fault}" for fault in faults] for side in SIDES for faults in plants.OPEN_SETS
]
OPEN_ON_BOTH_SIDES = [
    [f"{gen}_open", f"{grid}_open"] for gen in SWITCHES[:6] for grid in SWITCHES[6:]
]
SHORTS = [[f"{switch}_short"] for switch in SWITCHES]
HEALTHY = [[]]


def reference_plant(faults, rng, late=False):
    """The 15 kW plant in turbulent wind. A late fault begins two cycles before the end."""
    load = rng.uniform(0.1, 1.1)
    hz = 50.0 if faults and faults[0].startswith("grid") else 49.0 * load ** (1 / 3)
    fault_at_s = converter.RECORD_S - 2 / hz if late else -0.07
    return converter.record(faults, rng, load, Run(fault_at_s=fault_at_s)), 5000.0


def other_plant(faults, rng, late=False):
    """The same simulator with a machine, filter, controller and logger drawn at random."""
    magnets, load = bool(rng.random() < 0.7), rng.uniform(0.15, 1.1)
    leakage_h = rng.uniform(2e-3, 6e-3) if magnets else rng.uniform(0.8e-3, 2e-3)
    pole_pairs = float(rng.choice([1, 2, 3])) if magnets else 2.0
    plant = Plant(
        magnets=magnets,
        pole_pairs=pole_pairs,
        flux_wb=rng.uniform(1.3, 1.9) / pole_pairs,
        stator_leakage_h=leakage_h * 2 / pole_pairs,
        dc_voltage_v=rng.uniform(680, 800),
        dc_link_f=rng.uniform(2e-3, 10e-3),
        grid_hz=float(rng.choice([50, 60])),
        filter_h=rng.uniform(3e-3, 8e-3),
        carrier_hz=float(rng.choice([4000, 5000, 8000])),
        dead_time_s=rng.uniform(0, 2e-6),
        current_bandwidth_hz=rng.uniform(100, 450),
        space_vector=bool(rng.random() < 0.5),
    )
    gen_hz = 24.5 * pole_pairs * load ** (1 / 3)
    seconds = rng.uniform(4, 8) / min(gen_hz, 50)
    hz = plant.grid_hz if faults and faults[0].startswith("grid") else gen_hz
    run = Run(
        plant,
        seconds,
        float(rng.choice([2000, 4000, 5000, 10_000, 20_000])),
        fault_at_s=seconds - 2 / hz if late else -0.07,
        step_at_s=rng.uniform(0, seconds),
        step_to=1.0 if faults else float(rng.choice([1, rng.uniform(0.3, 1.6)])),
    )
    return converter.record(faults, rng, load, run), run.sample_rate_hz


def _one_side(faults, currents, rng):
    """Channels of the faulty side alone, a third of them with two sensors."""
    side = faults[0].partition("_")[0] if faults else "gen"
    absent = rng.integers(9)
    return {f"{side}_i{phase}": currents[k] for k, phase in enumerate("abc") if k != absent}


def _without_side(faults):
    return [fault.partition("_")[2] for fault in faults]


def independent_bridge(faults, rng, control, late=False):
    """One bridge of the independent model: rectifying if `gen`, inverting if `grid`."""
    rectifying = faults[0].startswith("gen") if faults else rng.random() < 0.5
    currents, rate_hz = switched(
        _without_side(faults), rng, rectifying, control, faulty_cycles=2.0 if late else 5.0
    )
    return _one_side(faults, sensed(currents, rng, 0.01, 0.02, 0.02), rng), rate_hz


def speed_controlled(faults, rng, late=False, voltage_fed=False):
    """The induction drive: generating if `gen`, motoring if `grid`."""
    generating = faults[0].startswith("gen") if faults else rng.random() < 0.5
    currents, rate_hz = driven(
        _without_side(faults), rng, generating, 2 if late else 6, voltage_fed
    )
    return _one_side(faults, sensed(currents, rng, 0.02, 0.03, 0.03), rng), rate_hz


def cut_sinusoids(faults, rng, left=0.0, late=False):
    """Sinusoids of 2 to 200 Hz, in either phase order, whose half-waves are cut to ``left``."""
    hz, period = 2 * 100 ** rng.random(), 16 * 25 ** rng.random()
    samples = round(period * rng.uniform(3, 12))
    healthy = sinusoids(hz * rng.choice([-1, 1]), hz * period, samples, rng.uniform(0, 7))
    start = samples - round(2 * period) if late else 0
    currents = idealised(healthy, _without_side(faults), start, left)
    read = sensed(currents, rng, 0.01, 0.02, 0.02) * 100 ** rng.uniform(-0.5, 1)
    return _one_side(faults, read, rng), hz * period


def disturbed_sinusoids(faults, rng):
    """Healthy currents with harmonics, unbalance, poor sensors, and a step late in the record."""
    hz, period = 2 * 100 ** rng.random(), 24 * 16 ** rng.random()
    samples = round(period * rng.uniform(5, 12))
    when = samples - period * rng.uniform(0, 4)
    after = np.clip((np.arange(samples) - when) / (period * rng.choice([1e-3, 0.1, 1])), 0, 1)
    kind = rng.choice(["load", "speed", "both", "reversal", "angle"], p=[0.35, 0.25, 0.2, 0.1, 0.1])
    load = 5 ** rng.uniform(-1, 1) if kind in ("load", "both") else 1.0
    speed = 2 ** rng.uniform(-1, 1) if kind in ("speed", "both") else 1.0
    jump = {"reversal": -1, "angle": np.exp(1j * rng.uniform(-1.5, 1.5))}.get(kind, 1)
    angle = rng.uniform(0, 7) + 2 * np.pi * np.cumsum(1 + (speed - 1) * after) / period
    vector = np.exp(1j * angle)
    for order, most in ((-1, 0.08), (-5, 0.06), (7, 0.04)):
        vector += rng.uniform(0, most) * np.exp(1j * (order * angle + rng.uniform(0, 7)))
    vector *= 1 + (load * jump - 1) * after
    currents = (vector * np.exp(-1j * plants.LAGS * rng.choice([-1, 1]))).real
    least = min(load, 1)
    read = sensed(currents, rng, rng.uniform(0, 0.05) * least, 0.05 * least, 0.05)
    return _one_side(faults, read, rng), hz * period


def odd_but_healthy(faults, rng, kind):
    """What a logger also sees of a sound bridge."""
    period = 24 * 12 ** rng.random()
    samples = round(period * rng.uniform(6, 14))
    after = np.clip(np.arange(samples) - samples + period * rng.uniform(0, 5), 0, None) / period
    ramp = np.minimum(after / rng.uniform(0.5, 5), 1)
    speed = {"braking": 1 - ramp, "reversing": 1 - 2 * ramp, "starting": ramp}.get(kind, 1)
    currents = sinusoids(speed, period, samples, rng.uniform(0, 7))
    if kind == "stopping":
        currents *= 1 - np.minimum(after * 10 ** rng.uniform(-0.7, 2), 1)
    elif kind == "switching on":
        currents *= np.minimum(after * 10 ** rng.uniform(-0.7, 2), 1)
    elif kind == "swinging":
        currents *= 1 + rng.uniform(0, 0.7) * np.sin(
            np.arange(samples) / period * rng.uniform(0, 3)
        )
    elif kind == "diode bridge":
        currents = (currents == currents.max(axis=0)) * 1.0 - (currents == currents.min(axis=0))
    errors = rng.uniform(-0.03, 0.03, (3, 1)) + rng.normal(0, 0.02, currents.shape)
    if kind == "noisy":
        errors *= rng.uniform(2, 8)
    elif kind == "spikes":
        errors += (rng.random(currents.shape) < 0.7 / period) * rng.normal(0, 3, currents.shape)
    read = 40 * (currents + errors)
    if kind == "clipped":
        read = np.clip(read, *np.array([-40, 40]) * rng.uniform(0.6, 1))
    return _one_side(faults, np.round(read / 8) * 8 if kind == "coarse" else read, rng), 50 * period


def light_load(faults, rng):
    """The 15 kW plant at 0.5 to 10% of its power, sampled out of step with its carrier."""
    run = Run(seconds=0.4, sample_rate_hz=float(rng.choice([3000, 5000, 10_000, 12_800])))
    return converter.record(faults, rng, 0.005 * 20 ** rng.random(), run), run.sample_rate_hz


ODDITIES = (
    *("braking", "reversing", "starting", "stopping", "switching on", "swinging"),
    *("diode bridge", "clipped", "noisy", "spikes", "coarse"),
)
PLANTS = {
    "15 kW plant": reference_plant,
    "random plants": other_plant,
    "independent, PI": partial(independent_bridge, control=plants.PI_CONTROL),
    "independent, hysteresis": partial(independent_bridge, control=plants.HYSTERESIS),
    "independent, passive load": partial(independent_bridge, control=plants.OPEN_LOOP),
    "induction drive, field-oriented": speed_controlled,
    "induction drive, voltage-fed": partial(speed_controlled, voltage_fed=True),
    "half-waves removed": cut_sinusoids,
    "half-waves at 40%": partial(cut_sinusoids, left=0.4),
}


def draw(plant, fault_sets, count, seed, **options):
    """``count`` of (fault, channels, rate), going round the sets of faults."""
    for number in range(count):
        faults = fault_sets[number % len(fault_sets)]
        channels, rate_hz = plant(faults, np.random.default_rng([seed, number]), **options)
        yield "+".join(sorted(faults)) or "none", channels, rate_hz
