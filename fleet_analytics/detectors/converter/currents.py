"""Finds, in a slot, the stretches of one side's currents that are worth reading."""

from collections.abc import Collection, Iterator

import numpy as np

from fleet_analytics.detectors.converter.faults import PHASES, SIDES
from fleet_analytics.kernels.bridge import MIN_SAMPLES, last_running
from fleet_analytics.kernels.last_cycles import space_vector
from fleet_analytics.samples import Segment, Signal, Slot

# The tail in which the frequency is looked for: it must hold two cycles.
TAIL_S = 4.0
MIN_TAIL_SAMPLES = 4096
MAX_TAIL_SAMPLES = 200_000
PROBES = 4096  # samples of a long record that are looked at, to find where it stopped


def measured_phases(side: str, channels: Collection[str]) -> list[str]:
    return [name for phase in PHASES if (name := f"{side}_i{phase}") in channels]


def lacking_currents(channels: Collection[str]) -> str | None:
    if any(len(measured_phases(side, channels)) >= 2 for side in SIDES):
        return None
    return "needs two of gen_ia, gen_ib and gen_ic, or two of grid_ia, grid_ib and grid_ic"


def values_at(signal: Signal, where: slice | np.ndarray) -> np.ndarray:
    """Decodes only these samples."""
    return signal.raw[where].astype(float) * signal.scale + signal.offset


def tails(slot: Slot, side: str) -> Iterator[tuple[np.ndarray, float]]:
    """(3, n) currents and their sample rate at the end of each unbroken stretch, latest first."""
    for segment in reversed(slot.segments):
        names = measured_phases(side, segment.channels)
        if len(names) < 2:
            continue
        for stretch in reversed(list(segment.unbroken(names, MIN_SAMPLES))):
            rate_hz = stretch.sample_rate_hz
            wanted = int(np.clip(TAIL_S * rate_hz, MIN_TAIL_SAMPLES, MAX_TAIL_SAMPLES))
            stop = len(stretch) if len(stretch) <= wanted else _stop(stretch, side, wanted)
            yield _three_phases(stretch, side, slice(max(stop - wanted, 0), stop)), rate_hz


def _stop(stretch: Segment, side: str, tail: int) -> int:
    """The stretch's end or, if the converter stopped well before that, a sample just after."""
    # Uneven steps, so that the probes cannot all fall on one angle of the cycle.
    spacing = len(stretch) / PROBES
    scatter = np.arange(PROBES) ** 2 * np.sqrt(2) % 1
    probes = ((np.arange(PROBES) + scatter) * spacing).astype(int)
    running = last_running(np.abs(space_vector(_three_phases(stretch, side, probes))), 0.004)
    return min(int(probes[running - 1]) + tail // 2, len(stretch))


def _three_phases(stretch: Segment, side: str, where: slice | np.ndarray) -> np.ndarray:
    """A phase without a sensor carries what the other two do not."""
    read = {name[-1]: values_at(signal, where) for name, signal in stretch.channels.items()}
    rest = -np.sum(list(read.values()), axis=0)
    return np.array([read.get(phase, rest) for phase in PHASES])
