"""What both methods read of a slot: unbroken stretches of the five sensors."""

import math
from collections.abc import Iterator

import numpy as np

from fleet_analytics.samples import Segment, Signal, Slot

PITCHES = ("pitch_1", "pitch_2", "pitch_3")
SENSORS = ("rotor_speed", "generator_torque", *PITCHES)
OPTIONAL = ("generator_speed", "pitch_demand")
MIN_RATE_HZ = 9.5  # a nominal 10 Hz, with room for a logger's clock
MAX_DROPOUT_S = 0.2
# Beyond these a value is a logger's code for "missing", such as -9999.
POSSIBLE = {
    **dict.fromkeys((*PITCHES, "pitch_demand"), 360.0),
    "rotor_speed": 5000.0,
    "generator_speed": 9000.0,
    "generator_torque": 1e9,
}

# Why a slot has no measures: the state, and the reason that users see.
TOO_SLOW = "sampled at less than 10 Hz"
TOO_SHORT = "record too short"
INCOMPLETE = "a channel is missing or has gaps"
STOPPED = "not generating"
FROZEN = "the signals are frozen"
NOT_PITCHING = "too little pitch activity"
STATE_OF_PROBLEM = {
    **dict.fromkeys((TOO_SLOW, TOO_SHORT, STOPPED, NOT_PITCHING), "idle"),
    **dict.fromkeys((INCOMPLETE, FROZEN), "unsure"),
}


def stretches(slot: Slot, min_seconds: float, optional: tuple[str, ...] = ()) -> Iterator[Segment]:
    """An optional channel comes along, NaN and all: its gaps do not cut the stretch."""
    for segment in slot.segments:
        rate_hz = segment.sample_rate_hz
        if rate_hz < MIN_RATE_HZ:
            continue
        whole = _bridged(segment)
        for part in whole.unbroken(SENSORS, math.ceil(min_seconds * rate_hz)):
            first = round((part.start - segment.start).total_seconds() * rate_hz)
            extras = {
                name: Signal(s.raw[first : first + len(part)], s.scale, s.offset, s.complete)
                for name, s in whole.channels.items()
                if name in optional
            }
            yield Segment(part.start, rate_hz, {**part.channels, **extras})


def problem(slot: Slot, min_seconds: float) -> str:
    """Why `stretches` found none."""
    fast = [segment for segment in slot.segments if segment.sample_rate_hz >= MIN_RATE_HZ]
    if not fast:
        return TOO_SLOW
    return INCOMPLETE if any(len(s) >= min_seconds * s.sample_rate_hz for s in fast) else TOO_SHORT


def _possible(signal: Signal, limit: float) -> Signal:
    if signal.complete and len(signal.raw):
        ends = np.array([signal.raw.min(), signal.raw.max()], float)
        if (np.abs(ends * signal.scale + signal.offset) <= limit).all():
            return signal
    values = signal.values(np.float64)
    return Signal.of(np.where(np.abs(values) <= limit, values, np.nan))


def _bridged(segment: Segment) -> Segment:
    """The segment with dropouts of a few samples interpolated, lest they cut it to pieces."""
    channels = dict(segment.channels)
    longest = max(1, int(MAX_DROPOUT_S * segment.sample_rate_hz))
    for name, stored in segment.channels.items():
        signal = channels[name] = _possible(stored, POSSIBLE.get(name, np.inf))
        if signal.complete or not len(present := np.flatnonzero(np.isfinite(signal.raw))):
            continue
        filled = np.interp(np.arange(len(segment)), present, signal.raw[present])
        filled[: present[0]] = filled[present[-1] + 1 :] = np.nan
        for before in np.flatnonzero(np.diff(present) > longest + 1):
            filled[present[before] + 1 : present[before + 1]] = np.nan
        channels[name] = Signal(filled, signal.scale, signal.offset, complete=False)
    return Segment(segment.start, segment.sample_rate_hz, channels)
