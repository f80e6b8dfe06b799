"""What both methods share: the rotor's motion from one current, and when it cannot be judged."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Context, Fitted, Measure, SlotMethod
from fleet_analytics.detectors.verdicts import withhold
from fleet_analytics.nameplate import Nameplate
from fleet_analytics.samples import Segment, Signal, Slot

if TYPE_CHECKING:
    from fleet_analytics.kernels.rotor_speed import Stretch

FAULT = "imbalance"
PHASES = ("ia", "ib", "ic")
MIN_REVOLUTIONS = 10
MIN_REFERENCE_SLOTS = 12
MIN_CYCLES_PER_REV = 2  # with one, 1P sidebands are the current's offset and second harmonic
NOMINAL_CYCLES_PER_REV = 8  # only sets the tracker's pace while pole pairs are unknown
SHORT_RECORD_S = 30  # less may be too few cycles of a slow generator to lock on to
NO_LOAD = 0.05  # of the reference period's current
LEVEL_SAMPLES = 256

NO_POLE_PAIRS = "needs pole_pairs"
TOO_FEW_POLES = "pole_pairs × gear_ratio is under 2"
TOO_SHORT = "record too short"
STOPPED = "stopped"
STOPPED_OR_SHORT = "stopped, or record too short"

ROTATION_MEASURES = {
    "modulation_1p": Measure("1", "Speed ripple once a revolution ÷ mean speed"),
    "noise_limit_1p": Measure("1", "Ripple that noise alone exceeds once in 1,000 slots"),
    "rotor_speed_rpm": Measure("rpm", "Rotor speed"),
    "electrical_frequency_hz": Measure("Hz", "Electrical frequency"),
    "current_amplitude_a": Measure("A", "Current amplitude"),
    "obstacle": Measure(None, "Why the ripple was not measured"),
}


class RotationMethod(SlotMethod):
    channels = PHASES
    measure_nameplate = ("pole_pairs", "gear_ratio")
    nameplate_gains = {
        "pole_pairs": "a verdict, the rotor's speed and its ripple (with gear_ratio, if geared)"
    }

    def lacks(self, channels: Collection[str]) -> str | None:
        return None if set(PHASES) & set(channels) else f"needs one of {', '.join(PHASES)}"


def measure_rotation(
    slot: Slot, nameplate: Nameplate
) -> tuple[dict[str, float | str], list["Stretch"]]:
    """`ROTATION_MEASURES`, empty without data, and the stretches behind the ripple, if any."""
    from fleet_analytics.kernels.order_tracking import ripple_1p
    from fleet_analytics.kernels.rotor_speed import generating, mean_speed_hz

    segments = [s for s in slot.segments if not s.channels.keys().isdisjoint(PHASES) and len(s)]
    if not segments:
        return {}, []
    cycles_per_rev = (nameplate.pole_pairs or 0) * (nameplate.gear_ratio or 1)
    known = cycles_per_rev >= MIN_CYCLES_PER_REV
    pace = cycles_per_rev if known else NOMINAL_CYCLES_PER_REV
    followed = [stretch for segment in segments for stretch in _follow(segment, pace)]
    if not followed:
        short = max(len(s) / s.sample_rate_hz for s in segments) < SHORT_RECORD_S
        level = max(_level(signal) for segment in segments for signal in _phases(segment))
        return {
            "current_amplitude_a": level,
            "obstacle": STOPPED_OR_SHORT if short else STOPPED,
        }, []

    usable = generating(followed)
    speed_hz = mean_speed_hz(usable or followed)
    amplitudes, seconds = np.array([(s.amplitude, s.seconds) for s in usable or followed]).T
    measures: dict[str, float | str] = {
        "electrical_frequency_hz": speed_hz * pace,
        "current_amplitude_a": float(amplitudes @ seconds / seconds.sum()),
    }
    if not known:
        return measures | {"obstacle": TOO_FEW_POLES if cycles_per_rev else NO_POLE_PAIRS}, []
    measures["rotor_speed_rpm"] = 60 * speed_hz
    if sum(stretch.revolutions for stretch in usable) < MIN_REVOLUTIONS:
        return measures | {"obstacle": TOO_SHORT}, []
    ripple = ripple_1p(usable)
    measures |= {"modulation_1p": ripple.modulation, "noise_limit_1p": ripple.noise_limit}
    return measures | {"obstacle": ""}, usable


def _phases(segment: Segment) -> list[Signal]:
    return [segment.channels[name] for name in PHASES if name in segment.channels]


def _level(signal: Signal) -> float:
    """Roughly the amplitude, from a few samples at uneven places: even ones could alias."""
    places = (_UNEVEN * len(signal.raw)).astype(np.intp)
    values = signal.raw[places].astype(float)
    if not signal.complete:
        values = np.where(np.isfinite(values), values, _present_mean(values))
    values -= values.sum() / LEVEL_SAMPLES
    return abs(signal.scale) * float(2 * (values @ values) / LEVEL_SAMPLES) ** 0.5


_UNEVEN = np.sort(np.sqrt(np.arange(2, LEVEL_SAMPLES + 2) * 1009.0) % 1)


def _present_mean(values: np.ndarray) -> float:
    present = values[np.isfinite(values)]
    return float(present.mean()) if len(present) else 0.0


def _follow(segment: Segment, cycles_per_rev: float) -> list["Stretch"]:
    """From the strongest phase that holds a tone: another may be open, or its sensor dead."""
    from fleet_analytics.kernels.rotor_speed import follow_rotor

    for signal in sorted(_phases(segment), key=_level, reverse=True):
        stretches = follow_rotor(
            _bridged(signal), segment.sample_rate_hz, cycles_per_rev, signal.scale
        )
        if stretches:
            return stretches
    return []


def _bridged(signal: Signal) -> np.ndarray:
    """Straight lines across missing samples. The lock survives a few, and is lost in a gap."""
    if signal.complete:
        return signal.raw
    present = np.isfinite(signal.raw)
    known, missing = np.flatnonzero(present), np.flatnonzero(~present)
    samples = signal.raw.copy()
    samples[missing] = np.interp(missing, known, samples[known]) if len(known) else 0
    return samples


def under_load(measures: pd.DataFrame) -> pd.DataFrame:
    """The rows with a measured ripple, less those whose tone is only hum on a stopped machine."""
    rows = measures[measures["modulation_1p"].notna()]
    current = rows["current_amplitude_a"]
    return rows[current >= NO_LOAD * current.quantile(0.9)]


def reference_values(rows: pd.DataFrame) -> dict:
    """What every baseline keeps of the rows `under_load`."""
    return {
        "slots": len(rows),
        "current_amplitude_a": float(rows["current_amplitude_a"].median()),
        "summary": {"modulation_1p": float(rows["modulation_1p"].median())},
    }


def withhold_unjudged(
    table: pd.DataFrame, measures: pd.DataFrame, baseline: Fitted | None, context: Context
) -> None:
    noisy = measures["noise_limit_1p"].to_numpy() > context.settings.max_noise_limit
    blind = noisy & (table["state"] == "ok").to_numpy()
    withhold(table, blind, "unsure", "record too short for this unsteady flow")
    withhold(table, baseline is None, "learning", "no baseline yet")
    obstacle = measures["obstacle"].to_numpy(object)
    withhold(table, obstacle != "", "idle", obstacle)
    withhold(table, (obstacle == NO_POLE_PAIRS) | (obstacle == TOO_FEW_POLES), "unsure", obstacle)
    if baseline is not None:
        load = measures["current_amplitude_a"].to_numpy() / baseline.values["current_amplitude_a"]
        withhold(table, (obstacle == STOPPED) & (load > 0.5), "unsure", "current holds no tone")
        withhold(table, load < NO_LOAD, "idle", STOPPED)
