"""Dates and times as people type them and as spreadsheets rewrite them."""

import contextlib
import re
from collections.abc import Iterable

import pandas as pd

from fleet_analytics.errors import InputError
from fleet_analytics.timegrid import to_utc

MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
CLOCK = re.compile(
    r"(?:t|,? +)(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?P<second>:\d\d(?:[.,]\d+)?)?|(?= ?[ap]m))"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)? ?(?P<offset>[+-]\d\d(?::?\d\d)?)?$"
)
YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})")
YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
DAY_THEN_NAME = re.compile(r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?[- /]?(?P<name>[a-z]{3,})")
NAME_THEN_DAY = re.compile(r"(?P<name>[a-z]{3,})\.?[- /](?P<day>\d{1,2})(?:st|nd|rd|th)?")
ADVICE = "write it as 2025-03-01 or 2025-03-01 14:30"


def parse_time(text: str, day_first: bool | None = None) -> pd.Timestamp:
    """The moment in UTC, which is also what a time without an offset is taken to be in.

    A date such as 01/02/2025 is refused unless ``day_first`` settles it: see `day_comes_first`.
    """
    with contextlib.suppress(InputError):
        return to_utc(text)
    date, clock = _split(text)
    year, month, day = _date(date, day_first, text)
    hour, rest = _clock(clock) if clock else (0, ":00")
    ends_day = hour == 24 and not rest.strip(":0")
    try:
        moment = to_utc(f"{year:04}-{month:02}-{day:02}T{0 if ends_day else hour:02}{rest}")
    except InputError:
        raise InputError(f"{text!r:.80} is not a possible date and time; {ADVICE}") from None
    return moment + pd.Timedelta(days=int(ends_day))


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """What a file's dates show of their order; None if they show nothing, or both orders."""
    orders = set()
    for text in texts:
        if found := YEAR_LAST.fullmatch(_split(text)[0]):
            first, second = int(found[1]), int(found[3])
            if max(first, second) > 12:
                orders.add(first > 12)
    return orders.pop() if len(orders) == 1 else None


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    plain = " ".join(text[:80].lower().split()).lstrip("'")
    plain = re.sub(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", plain)
    clock = CLOCK.search(plain)
    return plain[: clock.start()] if clock else plain, clock


def _clock(clock: re.Match[str]) -> tuple[int, str]:
    """The hour, and what follows it in ISO 8601."""
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    return hour, f":{clock['minute'] or '00'}{clock['second'] or ''}{clock['offset'] or ''}"


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _date(date: str, day_first: bool | None, text: str) -> tuple[int, int, int]:
    if found := YEAR_FIRST.fullmatch(date):
        return int(found[1]), int(found[2]), int(found[3])
    if found := YEAR_LAST.fullmatch(date):
        first, second = int(found[1]), int(found[3])
        if max(first, second) > 12 or first == second or (day_first is None and found[2] == "."):
            day_first = second <= 12
        if day_first is None:
            raise InputError(f"{text!r:.80} could have the day or the month first; {ADVICE}")
        day, month = (first, second) if day_first else (second, first)
        return _year(found[4]), month, day
    if (dated := re.fullmatch(r"(.*?)\.?,?[- /](\d{4}|\d\d)", date)) and (
        found := DAY_THEN_NAME.fullmatch(dated[1]) or NAME_THEN_DAY.fullmatch(dated[1])
    ):
        for month, name in enumerate(MONTH_NAMES.split(), start=1):
            if name.startswith(found["name"]):
                return _year(dated[2]), month, int(found["day"])
    raise InputError(f"{text!r:.80} is not a date or time; {ADVICE}")
