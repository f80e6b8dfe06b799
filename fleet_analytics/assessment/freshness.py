"""Whether results are recent by the wall clock, for a scheduler's health check."""

import re

import pandas as pd

from fleet_analytics.assessment import words
from fleet_analytics.assessment.model import Assessment
from fleet_analytics.errors import InputError

UNIT_MINUTES = {
    spelling: minutes
    for spellings, minutes in {
        "m min mins minute minutes": 1,
        "h hr hrs hour hours": 60,
        "d day days": 1440,
        "w week weeks": 10_080,
    }.items()
    for spelling in spellings.split()
}
MAX_DAYS = 36_500


def parse_duration(text: str) -> pd.Timedelta:
    """A length of time such as ``36h``, ``7d`` or ``2 weeks``."""
    match = re.fullmatch(r"(\d{1,12}(?:\.\d+)?) *([a-z]+)", text.strip().lower())
    minutes = float(match[1]) * UNIT_MINUTES.get(match[2], 0) if match else 0
    if not 0 < minutes <= MAX_DAYS * 1440:
        raise InputError(
            f"{text!r:.80} is not a duration: give a number above 0 and a unit, "
            f"such as 90min, 36h, 7d or 2w, of at most {MAX_DAYS:,} days"
        )
    return pd.Timedelta(minutes=minutes)


def overdue(fleet: Assessment, max_age: pd.Timedelta) -> list[str]:
    """A line for each result whose data is older than that, and each turbine that has none."""
    if not fleet.turbines:
        return ["the fleet has no turbines"]
    lines = []
    for turbine in sorted(fleet.turbines, key=lambda turbine: turbine.turbine):
        if turbine.data_until is None:
            lines.append(f"{turbine.turbine}: no results")
        for part in turbine.subsystems.values():
            if part.data_until and (age := fleet.generated_at - part.data_until) > max_age:
                lines.append(f"{turbine.turbine}, {part.detector}: {words.duration(age)} old")
    return lines
