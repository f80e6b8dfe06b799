"""An open fault's size in its physical unit, as a sentence."""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from fleet_analytics.assessment import words
from fleet_analytics.assessment.costs import STOPPED
from fleet_analytics.assessment.events import Event
from fleet_analytics.timegrid import DAY, SLOTS_PER_DAY, Period

# detector, fault, measure, factor, sentence. \1 is the part that the fault names.
READINGS = (
    (
        "stator",
        r"high_resistance_([abc])",
        r"added_resistance_\1_ohm",
        1,
        "Its resistance is up by {} Ω",
    ),
    ("stator", r"current_sensor_.", "gain_drift", 100, "The sensor's gain has moved by {}%"),
    ("stator", r"high_resistance_..+|unbalance", "kappa_shift", 1, "κ is {} from its baseline"),
    ("imbalance", r"imbalance", "modulation_1p", 100, "Speed ripples by {}% once a revolution"),
    ("converter", r".*_open", "blocked_share", 100, "{}% of a half-wave is missing"),
    ("control", r"pitch_sensor_stuck_.", "stuck_at_deg", 1, "The sensor stays at {}°"),
    ("control", r"pitch_.*", "lag_excess_s", 1000, "The blade lags by an extra {} ms"),
    ("control", r"speed_sensor_gain", "speed_error_percent", 1, "The sensor is off by {}%"),
    ("control", r"torque_offset", "torque_offset_n_m", 1, "Torque is off by {} N m"),
    ("fouling", r".*", "coverage_percent", 1, "Growth covers {}% of the blades"),
    ("thermal", r"overheating_(.+)", r"\1_temperature_residual", 1, "It runs {} K above expected"),
)

Reader = Callable[[Period, Sequence[str]], pd.DataFrame]


def readings_of(event: Event, read: Reader) -> list[str]:
    """The median over the event's last day, if the method stores a measure of this fault."""
    if (event.detector, event.fault) == ("performance", "underperformance"):
        return _shortfall(event, read)
    for detector, fault, template, factor, sentence in READINGS:
        if detector == event.detector and (match := re.fullmatch(fault, event.fault)):
            measure = match.expand(template)
            last_day = Period(max(event.start, event.last_seen - DAY), event.last_seen)
            table = read(last_day, ["health", measure])
            if measure not in table:
                break
            values = table[measure][table["health"].notna()].dropna()
            if len(values):
                return [sentence.format(words.number(factor * float(values.median()), 2))]
    return []


def _shortfall(event: Event, read: Reader) -> list[str]:
    """From the event's own loss, which leaves out what the neighbours lost too."""
    table = read(Period(event.start, event.last_seen), ["health", "fault", "expected_power_kw"])
    if "expected_power_kw" not in table or not event.lost_energy_kwh:
        return []
    running = table["health"].notna() & (table["fault"] != STOPPED)
    expected_kwh = float(table["expected_power_kw"][running].sum()) * 24 / SLOTS_PER_DAY
    if expected_kwh < event.lost_energy_kwh:
        return []
    percent = words.number(100 * event.lost_energy_kwh / expected_kwh, 2)
    against = f" against {words.count(event.neighbours, 'neighbour')}" * bool(event.neighbours)
    return [f"Output averages {percent}% down{against}"]
