"""Lengths of time as people type them."""

import re

import pandas as pd

from fleet_analytics.errors import InputError

UNIT_MINUTES = {
    spelling: minutes
    for spellings, minutes in {
        "s sec second seconds": 1 / 60,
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
