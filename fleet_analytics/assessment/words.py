"""Numbers, times and lists as a person would write them."""

import math
from collections.abc import Sequence

import pandas as pd

from fleet_analytics.assessment.trend import Trend

CURRENCY_SIGNS = {"GBP": "£", "EUR": "€"}
STATE_NAMES = {
    "alarm": "Alarm",
    "warning": "Warning",
    "silent": "Silent",
    "stale": "Stale",
    "watch": "Watch",
    "unsure": "Unsure",
    "learning": "Learning",
    "ok": "OK",
    "idle": "Idle",
    "no_data": "No data",
}


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, without an exponent."""
    if not value or not math.isfinite(value):
        return f"{value:.0f}"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, decimals):,.{max(decimals, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def energy(kwh: float) -> str:
    for unit, size in (("GWh", 1e6), ("MWh", 1e3)):
        if abs(kwh) >= size:
            return f"{number(kwh / size)} {unit}"
    return f"{number(round(kwh, 3))} kWh"


def money(amount: float, currency: str) -> str:
    figure = f"{amount:.2f}" if abs(amount) < 10 else number(round(amount))
    sign = CURRENCY_SIGNS.get(currency.upper())
    return f"{sign}{figure}" if sign else f"{figure} {currency}".strip()


def cost(kwh: float, amount: float | None, currency: str) -> str:
    """Money with its energy, or the energy alone where there is no price."""
    return energy(kwh) if amount is None else f"{money(amount, currency)} ({energy(kwh)})"


def count(how_many: float, noun: str) -> str:
    return f"{how_many:,.0f} {noun}{'' if round(how_many) == 1 else 's'}"


def duration(span: pd.Timedelta) -> str:
    minutes = span.total_seconds() / 60
    for noun, size in (("year", 525_960), ("day", 1440), ("hour", 60)):
        if minutes >= 2 * size:
            return count(minutes / size, noun)
    return count(max(minutes, 0), "minute")


def local(moment: pd.Timestamp, zone: str) -> pd.Timestamp:
    return moment.tz_localize("UTC").tz_convert(zone)


def date(moment: pd.Timestamp, zone: str) -> str:
    there = local(moment, zone)
    return f"{there.day} {there:%b %Y}"


def time(moment: pd.Timestamp, zone: str) -> str:
    return f"{date(moment, zone)}, {local(moment, zone):%H:%M}"


def listed(names: Sequence[str], at_most: int = 4) -> str:
    if len(names) > at_most:
        names = [*names[: at_most - 1], f"{len(names) - at_most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def in_sentence(title: str) -> str:
    """A title with a small first letter, unless it starts with an abbreviation."""
    return title[:1].lower() + title[1:] if title[1:2].islower() else title


def forecast(trend: Trend) -> str | None:
    """Such as "alarm in about 9 days (7 to 13)"."""
    best, low, high = trend.days_to_alarm, trend.days_to_alarm_low, trend.days_to_alarm_high
    if best is None or low is None or high is None:
        return None
    if high <= 1:
        return "alarm within a day"
    span = f"{math.floor(low)} to {math.ceil(high)}"
    return f"alarm in about {count(max(best, 1), 'day')} ({span})"
