"""A kinematic model of a generator's currents. It shares nothing with the product's simulator.

The speed is prescribed, so the true ripple is known exactly.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleet_analytics.nameplate import Nameplate
from fleet_analytics.samples import Segment, Signal, Slot

START = pd.Timestamp("2025-01-01")
AMPS_PER_COUNT = 1e-3


@dataclass(frozen=True)
class Machine:
    rpm: float = 120.0
    pole_pairs: int = 8
    gear_ratio: float = 1.0
    sample_rate_hz: float = 1000.0
    seconds: float = 60.0
    swell: float = 0.04  # RMS share of speed
    swell_period_s: float = 3.0
    swell_width: float = 0.15  # of its frequency
    swell_lines: int = 0  # so many sinusoids across that width, as from a wave maker; 0: a band
    turbulence: float = 0.03
    inertia_s: float = 0.25  # the rotor's time constant, which smooths the turbulence
    ramp: float = 0.0  # change of speed over the record, as a share of the mean
    ripple_3p: float = 0.005
    harmonics: tuple[tuple[int, float], ...] = ((2, 0.01), (5, 0.04), (7, 0.02))
    noise: float = 0.01  # RMS share of the amplitude
    offset: float = 0.05
    unbalance: float = 0.0  # negative sequence

    @property
    def nameplate(self):
        return Nameplate(pole_pairs=self.pole_pairs, gear_ratio=self.gear_ratio)

    def but(self, **changes):
        return replace(self, **changes)


FLUME = Machine()
FULL_SCALE = Machine(
    rpm=12, pole_pairs=40, sample_rate_hz=200, seconds=600, swell_period_s=7.5, inertia_s=3.0
)


def rotor_motion(machine, ripple, rng):
    """Times, angle in revolutions, and speed ÷ its nominal value."""
    step = 60 / machine.rpm / 128
    time = np.arange(0, machine.seconds + 2 * step, step)
    size = 2 ** int(np.ceil(np.log2(len(time) + 1)))
    hz = np.fft.rfftfreq(size, step)

    def process(rms, shape):
        spectrum = shape * (rng.normal(size=len(hz)) + 1j * rng.normal(size=len(hz)))
        return rms * np.fft.irfft(spectrum)[: len(time)] * size / np.sqrt(4 * np.sum(shape**2))

    detuning = (hz * machine.swell_period_s - 1) / machine.swell_width
    eddies = (1 + (hz * 1200 / machine.rpm) ** 2) ** (-5 / 12)  # von Kármán
    flow = 1 + machine.ramp * (time / machine.seconds - 0.5)
    if machine.swell_lines:
        spread = machine.swell_width * rng.uniform(-1, 1, (machine.swell_lines, 1))
        turns = (1 + spread) * time / machine.swell_period_s + rng.uniform(size=spread.shape)
        flow *= 1 + machine.swell * np.sqrt(2 / len(turns)) * np.cos(2 * np.pi * turns).sum(axis=0)
    else:
        flow *= 1 + process(machine.swell, np.exp(-(detuning**2) / 4))
    flow *= 1 + process(
        machine.turbulence, eddies / np.hypot(1, 2 * np.pi * hz * machine.inertia_s)
    )
    origin, blade = rng.uniform(size=2)

    def rippled(angle):
        once, thrice = np.cos(2 * np.pi * (angle - blade)), np.cos(6 * np.pi * angle)
        return 1 + ripple * once + machine.ripple_3p * thrice

    # dθ = flow · rippled(θ) dt separates: ∫ dθ ÷ rippled(θ) = ∫ flow dt.
    driven = origin + (np.cumsum(flow) - flow / 2) / 128
    turn = np.linspace(0, 1, 513)
    needed = np.append(0, np.cumsum(1 / rippled(turn[1:] - 1 / 1024))) / 512
    angle = driven // needed[-1] + np.interp(driven % needed[-1], needed, turn)
    return time, angle, flow * rippled(angle)


def currents(machine, ripple, rng, phases="a"):
    """Channel -> amperes. The amplitude follows the speed, as on a passive load."""
    time, angle, speed = rotor_motion(machine, ripple, rng)
    at = np.arange(round(machine.seconds * machine.sample_rate_hz)) / machine.sample_rate_hz
    cycles = np.interp(at, time, angle) * machine.pole_pairs * machine.gear_ratio
    electrical = (2 * np.pi * (cycles % 1)).astype(np.float32)
    amplitude = np.interp(at, time, speed).astype(np.float32)
    channels = {}
    for phase in phases:
        shift = 2 * np.pi / 3 * "abc".index(phase)
        wave = np.cos(electrical - shift) + machine.unbalance * np.cos(electrical + shift)
        for order, share in machine.harmonics:
            wave += share * np.cos(order * (electrical - shift) + order)
        noise = machine.noise * rng.standard_normal(len(at), np.float32)
        channels[f"i{phase}"] = 5 * (amplitude * wave + noise + machine.offset)
    return channels


def slot_of(machine, *records):
    """A slot with a segment for each record. Complete records are stored as 16-bit counts."""

    def stored(amps):
        if np.isnan(amps).any():
            return Signal.of(amps)
        return Signal(np.rint(amps / AMPS_PER_COUNT).astype(np.int16), AMPS_PER_COUNT)

    return Slot(
        START,
        [
            Segment(START, machine.sample_rate_hz, {name: stored(a) for name, a in record.items()})
            for record in records
        ],
    )


def tidal_slots(machine, ripple, count, rng):
    """Slots at flows from 20% below the nominal one to 20% above."""
    for share in rng.uniform(0.8, 1.2, count):
        yield slot_of(machine, currents(machine.but(rpm=machine.rpm * share), ripple, rng))
