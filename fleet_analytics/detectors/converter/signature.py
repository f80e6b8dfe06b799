"""`signature`: names open and shorted switches from the half-waves that the currents lack."""

from collections.abc import Collection
from itertools import islice

import numpy as np
import pandas as pd

from fleet_analytics.detectors.converter.currents import lacking_currents, measured_phases, tails
from fleet_analytics.detectors.converter.faults import (
    SIDES,
    describe_switch,
    fault_health,
    joined,
    switches_of,
)
from fleet_analytics.detectors.converter.settings import ConverterSettings
from fleet_analytics.detectors.protocol import Context, Fitted, Measure, Measures, SlotMethod
from fleet_analytics.detectors.verdicts import WARNING_HEALTH, verdicts, withhold
from fleet_analytics.kernels.bridge import DIRECT, NO_CURRENT, READ, TOO_SHORT, Reading, read_bridge
from fleet_analytics.samples import Slot

MAX_STRETCHES = 6  # tried in a slot, latest first, until one can be read
SOUND_SHARE = 0.025  # noise and sensor errors score up to this
SECOND_SWITCH_LIMIT = 0.6  # of `open_share`: beside one open switch, another takes less proof
SECOND_SWITCH_SHARE = 0.15  # of the worst switch's: less is a side effect of that switch


def _side_measures(side: str) -> dict[str, Measure]:
    title = f"{SIDES[side].capitalize()}-side"
    return {
        f"{side}_reading": Measure(None, f"{title} currents: `read`, or why they could not be"),
        f"{side}_shorted": Measure(None, f"{title} switch that is shorted"),
        f"{side}_current_a": Measure("A", f"{title} current amplitude"),
        f"{side}_frequency_hz": Measure("Hz", f"{title} frequency"),
        **{
            f"{switch}_blocked": Measure("1", f"Half-wave missing, {describe_switch(switch)}")
            for switch in switches_of(side)
        },
    }


class Signature(SlotMethod):
    name = "signature"
    channels = tuple(f"{side}_i{phase}" for side in SIDES for phase in "abc")
    measures = _side_measures("gen") | _side_measures("grid")
    derived = {"blocked_share": Measure("1", "Share of the worst switch's half-wave missing")}
    measure_settings = ("min_current_a", "min_short_current_a")

    def lacks(self, channels: Collection[str]) -> str | None:
        return lacking_currents(channels)

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        sides = {
            side: _latest_reading(slot, side, context.settings)
            for side in SIDES
            if any(len(measured_phases(side, part.channels)) >= 2 for part in slot.segments)
        }
        running = [reading.amplitude for reading, _ in sides.values() if reading.status == READ]
        measures: dict[str, float | str] = {}
        for side, (reading, rate_hz) in sides.items():
            # A short can stall an induction generator's field. Unlike a sensor's offset or
            # magnetising at rest, that direct current dwarfs the other side's.
            stalled = reading.status == DIRECT and any(reading.amplitude > 3 * a for a in running)
            status = READ if stalled else reading.status
            switches = switches_of(side)
            measures[f"{side}_reading"] = status
            measures[f"{side}_current_a"] = reading.amplitude
            measures[f"{side}_frequency_hz"] = rate_hz / reading.period
            for switch, share in zip(switches, reading.blocked.flat, strict=True):
                measures[f"{switch}_blocked"] = float(share)
            if reading.shorted and status == READ:
                leg, position = reading.shorted
                measures[f"{side}_shorted"] = switches[2 * leg + position]
        return measures or None

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        limit = context.settings.open_share
        switches = [switch for side in SIDES for switch in switches_of(side)]
        stored = measures[[f"{switch}_blocked" for switch in switches]].to_numpy(float)
        blocked = np.nan_to_num(stored)
        is_open = np.hstack([_open_switches(side, limit) for side in np.hsplit(blocked, 2)])
        shorted = np.column_stack(
            [(measures[f"{s.partition('_')[0]}_shorted"] == s).to_numpy(bool) for s in switches]
        )
        names = [f"{switch}_{kind}" for kind in ("open", "short") for switch in switches]
        fault, health = _name_faults(np.hstack([is_open, shorted]), names)
        faulty = is_open.any(axis=1) | shorted.any(axis=1)

        worst = blocked.max(axis=1)
        nearness = np.clip((worst - SOUND_SHARE) / max(limit - SOUND_SHARE, 1e-6), 0, 0.99)
        health = np.where(faulty, health, 100 - (100 - WARNING_HEALTH) * nearness)
        weakest = np.where(is_open, blocked, np.inf).min(axis=1)
        confidence = np.where(
            faulty, 1 - 0.5 * np.minimum(limit / weakest, 1) ** 2, 1 - 0.5 * nearness
        )
        confidence[shorted.any(axis=1)] = 0.8  # other shorts can drive the same direct current
        table = verdicts(measures.index, health, fault, confidence)

        readings = [measures[f"{side}_reading"].to_numpy(object) for side in SIDES]
        withhold(table, (readings[0] != READ) & (readings[1] != READ), "idle", NO_CURRENT)
        for reading in readings:
            unread = (reading != READ) & (reading != NO_CURRENT) & (reading != "")
            withhold(table, unread & ~faulty, "unsure", reading)
        table["blocked_share"] = np.fmax.reduce(stored, axis=1)
        return table


def _latest_reading(slot: Slot, side: str, settings: ConverterSettings) -> tuple[Reading, float]:
    """Of the last stretch that can be read; failing that, of the last that carries current."""
    unread = []
    for currents, rate_hz in islice(tails(slot, side), MAX_STRETCHES):
        reading = read_bridge(currents, settings.min_current_a, settings.min_short_current_a)
        if reading.status == READ:
            return reading, rate_hz
        unread.append(reading)
    first = min(unread, key=lambda r: r.status == NO_CURRENT, default=Reading(TOO_SHORT))
    return first, np.nan


def _open_switches(blocked: np.ndarray, limit: float) -> np.ndarray:
    """At most two of one side's six, in each row."""
    worst = blocked.max(axis=1, keepdims=True)
    rank = np.argsort(np.argsort(-blocked, axis=1), axis=1)
    second = np.maximum(SECOND_SWITCH_LIMIT * limit, SECOND_SWITCH_SHARE * worst)
    return (rank < 2) & (worst >= limit) & (blocked >= second)


def _name_faults(present: np.ndarray, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's fault and its health, worked out once for each combination that occurs."""
    codes, row_code = np.unique(present @ (1 << np.arange(len(names))), return_inverse=True)
    faults = [joined(n for bit, n in enumerate(names) if code >> bit & 1) for code in codes]
    health = np.array([fault_health(fault) for fault in faults])
    return np.array(faults, object)[row_code], health[row_code]
