"""Dates and times as exports spell them, read a column at a time."""

import contextlib
import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleet_analytics.config.ingest import fixed_offset
from fleet_analytics.ingest.numbers import distinct
from fleet_analytics.timegrid import DAY_NS, EARLIEST, LATEST

NAT = np.iinfo(np.int64).min
SECOND_NS = 10**9
HOUR_NS = 3600 * SECOND_NS
# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
MONTH_NAMES = (
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2}
ZONE_HOURS |= {"mesz": 2, "eet": 2, "eest": 3}
_REWRITES = (
    (r"^'|^=?\"|\"$", ""),
    (r"[\s\x{a0}\x{202f}]+", " "),
    (r"^(\d{4})(\d\d)(\d\d)[T_ -]?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4})(\d\d)(\d\d)[T_ -]?(\d\d)(\d\d)(Z|[+-].*)?$", r"\1-\2-\3 \4:\5\6"),
    (r"(\d[ T_]\d\d?)[.-](\d\d)[.-](\d\d)((?:[.,]\d+)?)$", r"\1:\2:\3\4"),
    (r"(\d[ T_]\d\d?)[.h](\d\d)$", r"\1:\2"),
    (r"(?i)(\d \d\d?) ?([ap]m)$", r"\1:00 \2"),
)
_PARTS = (
    r"^(?:(?P<date>\d{4}:\d\d:\d\d|[^:]*?|\d\d[A-Za-z]{3}\d{2,4})(?:[Tt_:@-]|,? (?:at |- )?))??"
    r"(?P<clock>\d\d?:\d\d(?::\d\d)?)(?:[.,:](?P<fraction>\d+))? ?(?P<rest>[^\d:].*|\d{4})?$"
)
_LOOKS = re.compile(
    r"""['="]*(?:[^\W\d]{2,10}\.?,? )?(?:\d{1,4}[-/.:年] ?\d\d?[-/.:月] ?\d{1,4}|\d{8}[T_ -]\d|"""
    r"\d\d?(?:st|nd|rd|th|\.)?[-/ ]?(?P<a>[^\W\d]{3,10})\.?,?[-/ ]?\d\d|"
    r"(?P<b>[^\W\d]{3,10})\.?[-/ ]+\d\d?(?:st|nd|rd|th)?[,/ -]+\d\d|\d\d?:\d\d)"
)


class Stamps(NamedTuple):
    ns: np.ndarray  # NAT where the cell is no time
    in_utc: np.ndarray | bool  # else as on the wall


class OpenDate(NamedTuple):
    """A date such as 01/02/2025, which does not say which number is the day."""

    first: int
    second: int
    year: int
    mark: str
    short_year: bool


def looks_like_time(text: str) -> bool:
    found = _LOOKS.match(text.strip()) if len(text) < 64 else None
    name = found and (found["a"] or found["b"])
    return bool(_month(name) if name else found)


def read_iso(text: pa.Array) -> Stamps | None:
    """The fast way, for a column that is ISO 8601 throughout."""
    for zone in (None, "UTC"):
        with contextlib.suppress(pa.ArrowInvalid):
            text[:5].cast(pa.timestamp("ns", zone))  # failing on every row would be slow
            stamps = text.cast(pa.timestamp("ns", zone)).cast(pa.int64())
            return Stamps(in_range(stamps.fill_null(NAT).to_numpy()), zone is not None)
    return None


def in_range(ns: np.ndarray) -> np.ndarray:
    return np.where((ns >= EARLIEST.value) & (ns < LATEST.value), ns, NAT)


def split(text: pa.Array) -> dict[str, pa.Array]:
    """Each cell's date, clock, fraction of a second and rest. Any of them may be empty."""
    parts = pc.extract_regex(text, _PARTS)
    if parts.null_count or pc.any(pc.match_substring_regex(text, r"[^ -~]|  |^['=\"]")).as_py():
        for pattern, replacement in _REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
        parts = pc.extract_regex(text, _PARTS)
    fields = {
        name: pc.struct_field(parts, name).fill_null("") for name in ("clock", "fraction", "rest")
    }
    date = pc.coalesce(pc.struct_field(parts, "date"), text)
    year = pc.match_substring_regex(fields["rest"], r"(?:^|[A-Za-z] )\d{4}$")
    if pc.any(year).as_py():  # as in `Wed Jan 1 00:10:00 2014`
        digits = pc.utf8_slice_codeunits(fields["rest"], -4)
        date = pc.if_else(year, pc.binary_join_element_wise(date, digits, " "), date)
        rest = pc.utf8_slice_codeunits(fields["rest"], 0, -4)
        fields["rest"] = pc.if_else(year, rest, fields["rest"])
    return {"date": date, **fields}


def read_spelled(
    text: pa.Array, day_first: Callable[[], bool], zone: dt.tzinfo, *, dated: bool = True
) -> Stamps:
    """Any spelling. Dates, clocks and offsets repeat, so each different one is read once."""
    parts = split(text)

    def each(name: str, read: Callable[[str], object]) -> np.ndarray:
        spellings, codes = distinct(parts[name])
        return np.array([read(spelling) for spelling in spellings], np.int64)[codes]

    day = each("date", lambda date: _day_ns(date, day_first) if dated else NAT if date else 0)
    clock = each("clock", lambda clock: _clock_ns(clock) if clock or dated else NAT)
    half, offset = each("rest", lambda rest: _rest(rest, zone)).reshape(-1, 2).T
    digits = pc.utf8_slice_codeunits(pc.utf8_rpad(parts["fraction"], 9, "0"), 0, 9)
    fraction = digits.cast(pa.int64()).to_numpy()
    valid = (day != NAT) & (clock != NAT) & (half != NAT)
    # A fraction belongs to seconds: `10:30.5` is how a spreadsheet shows minutes and seconds.
    valid &= (fraction == 0) | (pc.binary_length(parts["clock"]).to_numpy() > 5)
    twelve_hours = (half > 0) & (clock < 13 * HOUR_NS)
    clock = np.where(twelve_hours, clock % (12 * HOUR_NS) + (half - 1) * 12 * HOUR_NS, clock)
    ns = day + clock + fraction - np.where(offset == NAT, 0, offset)
    return Stamps(in_range(np.where(valid, ns, NAT)), offset != NAT)


def read_date(text: str) -> dt.date | OpenDate | None:
    plain = unicodedata.normalize("NFKD", text[:64].lower())
    plain = re.sub(r"[\u0300-\u036f]|(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b|[年月日]", _gap, plain)
    pieces = re.findall(r"[0-9]+|[^\W0-9]+", plain)
    if len(pieces) in (2, 4) and pieces[0].isalpha():
        pieces = pieces[1:]  # the day of the week
    if len(pieces) == 1 and re.fullmatch(r"[0-9]{8}", pieces[0]):
        pieces = [pieces[0][:4], pieces[0][4:6], pieces[0][6:]]
    numbers = [piece for piece in pieces if piece.isascii() and piece.isdigit()]
    if len(pieces) != 3 or len(numbers) < 2 or any(len(n) not in (1, 2, 4) for n in numbers):
        return None
    year_first = len(numbers[0]) == 4
    if not year_first and len(numbers[-1]) < 2:
        return None
    year = int(numbers.pop(0 if year_first else -1))
    short = year < 100 and not year_first
    year += (2000 if year < 70 else 1900) * short
    if len(numbers) == 1:
        month, day = max(map(_month, pieces)), int(numbers[0])
    elif year_first:
        month, day = map(int, numbers)
    else:
        mark = re.search(r"\d(\D)", plain)
        return OpenDate(int(numbers[0]), int(numbers[1]), year, mark[1] if mark else "", short)
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def _gap(found: re.Match[str]) -> str:
    return "" if unicodedata.combining(found[0][0]) else " "


def _month(name: str) -> int:
    """Its number, or 0."""
    plain = unicodedata.normalize("NFKD", name.lower()).encode("ascii", "ignore").decode()
    months = [n for n, names in enumerate(MONTH_NAMES, start=1) if f" {plain}" in f" {names}"]
    return months[0] if len(months) == 1 and len(plain) >= 3 else 0


def _day_ns(text: str, day_first: Callable[[], bool]) -> int:
    date = read_date(text)
    if isinstance(date, OpenDate):
        day, month = date[:2] if day_first() else date[1::-1]
        try:
            date = dt.date(date.year, month, day)
        except ValueError:
            return NAT
    if date is None or not EARLIEST.year <= date.year < LATEST.year:
        return NAT
    return (date - dt.date(1970, 1, 1)).days * DAY_NS


def _clock_ns(text: str) -> int:
    hour, minute, second = [*map(int, filter(None, text.split(":"))), 0, 0, 0][:3]
    seconds = hour * 3600 + minute * 60 + second
    return seconds * SECOND_NS if minute < 60 and second <= 60 and seconds <= 86_400 else NAT


def _rest(text: str, zone: dt.tzinfo) -> tuple[int, int]:
    """What follows a clock: 1 for AM, 2 for PM or else 0; and its offset from UTC, if any."""
    found = re.fullmatch(r"(?:([ap])\.? ?m\.?|uhr)? ?(.*?)(?: ?\[.*\]| \(.*\))?", text.lower())
    if not found:
        return NAT, NAT
    half, name = {"a": 1, "p": 2, None: 0}[found[1]], found[2].strip("() ")
    if not name:
        return half, NAT
    offset = dt.timedelta(hours=ZONE_HOURS[name]) if name in ZONE_HOURS else None
    if fixed := fixed_offset(re.sub(r"(?<=\d) [a-z]+$", "", name)):
        offset = fixed.utcoffset(None)
    # BST and CST mean different things in different countries: the zone in force decides.
    for month in (1, 7):
        moment = dt.datetime(2020, month, 1, tzinfo=zone)
        if name == (moment.tzname() or "").lower():
            offset = moment.utcoffset()
    return (NAT, NAT) if offset is None else (half, int(offset.total_seconds()) * SECOND_NS)
