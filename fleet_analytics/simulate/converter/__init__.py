"""A wind turbine's back-to-back converter at switching level, with open and shorted switches."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fleet_analytics.errors import InputError
from fleet_analytics.simulate.converter import circuit
from fleet_analytics.simulate.converter.plant import Plant

SAMPLE_RATE_HZ = 5000.0
RECORD_S = 0.2
SETTLING_S = 0.1  # run before a record starts, and up to a fifth more so that phases differ
GUST_TIME_S = 0.5
# Each sensor's noise (one standard deviation) is a share of these.
FULL_SCALE = dict(zip(circuit.COLUMNS, (*[50.0] * 6, 700.0, 100.0, 1500.0, 15.0), strict=False))


@dataclass(frozen=True)
class Run:
    """The conditions of one record. Times count from its start."""

    plant: Plant = field(default_factory=Plant)
    seconds: float = RECORD_S
    sample_rate_hz: float = SAMPLE_RATE_HZ
    turbulence: float = 0.12  # the wind's standard deviation ÷ its mean
    fault_at_s: float = -0.07
    step_at_s: float = 0.0
    step_to: float = 1.0  # the torque demand is multiplied by this from `step_at_s`
    noise: float = 0.002


def record(
    faults: Sequence[str], rng: np.random.Generator, load: float = 0.7, run: Run | None = None
) -> dict[str, np.ndarray]:
    """The ten channels of the `converter` stream, as noisy sensors read them.

    ``faults`` are names such as ``grid_a_high_open``; ``load`` is the share of rated power.
    """
    run = run or Run()
    true = solve(faults, rng, load, run)
    return {
        name: rng.normal(true[name], run.noise * scale).astype(np.float32)
        for name, scale in FULL_SCALE.items()
    }


def solve(
    faults: Sequence[str], rng: np.random.Generator, load: float, run: Run
) -> dict[str, np.ndarray]:
    """The channels without noise, and the joules from the wind, to the grid and lost as heat."""
    plant = run.plant
    steps_per_s = plant.carrier_hz * circuit.STEPS_PER_CARRIER
    samples = round(run.seconds * run.sample_rate_hz)
    if not (0 < load <= 1.5 and 0 < run.sample_rate_hz <= steps_per_s and samples > 0):
        raise InputError(
            f"the converter simulator needs a load above 0 and up to 1.5, at least one sample, "
            f"and a sample rate up to {steps_per_s:g} Hz"
        )
    lead_in = round(SETTLING_S * rng.uniform(1, 1.2) * plant.carrier_hz)
    first = lead_in * circuit.STEPS_PER_CARRIER
    logged = first + np.round(np.arange(samples) * steps_per_s / run.sample_rate_hz).astype(int)
    times_s = (np.arange(logged[-1] // circuit.STEPS_PER_CARRIER + 1) - lead_in) / plant.carrier_hz
    wind_m_s = plant.rated_wind_m_s * load ** (1 / 3) * _gusts(times_s, run.turbulence, rng)
    log = np.empty((samples, len(circuit.COLUMNS)))
    circuit.integrate(
        plant,
        _switches(faults),
        first + round(run.fault_at_s * steps_per_s),
        wind_m_s,
        np.where(times_s >= run.step_at_s, float(run.step_to), 1.0),
        logged,
        log,
    )
    return dict(zip(circuit.COLUMNS, log.T, strict=True))


def _gusts(times_s: np.ndarray, turbulence: float, rng: np.random.Generator) -> np.ndarray:
    """Wind ÷ its first value: a first-order random process, drawn every 20 ms."""
    knot_s = 0.02
    knots = np.arange(times_s[0], times_s[-1] + knot_s, knot_s)
    memory = np.exp(-knot_s / GUST_TIME_S)
    gust = rng.normal(0, turbulence * np.sqrt(1 - memory**2), len(knots))
    gust[0] = 0
    for k in range(1, len(gust)):
        gust[k] += memory * gust[k - 1]
    return np.maximum(1 + np.interp(times_s, knots, gust), 0.2)


def _switches(faults: Sequence[str]) -> np.ndarray:
    switches = np.full((2, 3, 2), circuit.SOUND)
    for fault in faults:
        match = re.fullmatch(r"(gen|grid)_([abc])_(high|low)_(open|short)", fault)
        if not match:
            raise InputError(f"{fault!r} is not a switch fault, such as grid_a_high_open")
        side, phase, position, kind = match.groups()
        leg = switches[int(side == "grid"), "abc".index(phase)]
        leg[int(position == "low")] = circuit.OPEN if kind == "open" else circuit.SHORT
        if (leg == circuit.SHORT).all():
            raise InputError(f"both switches of {side} leg {phase} shorted would short the DC link")
    return switches
