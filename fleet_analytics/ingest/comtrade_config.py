"""The configuration file of a COMTRADE recording (IEEE C37.111 of 1991, 1999 and 2013)."""

import contextlib
import datetime as dt
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from fleet_analytics.config.ingest import fixed_offset
from fleet_analytics.errors import InputError
from fleet_analytics.ingest.table import MAX_COLUMNS

DATA_TYPES = {"ASCII": "", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}

Value = TypeVar("Value")


@dataclass(frozen=True)
class Analogue:
    name: str
    phase: str
    unit: str
    scale: float
    offset: float
    skew_us: float
    highest: float  # of the raw values
    to_primary: float  # the transformer's ratio, where the values are secondary


@dataclass(frozen=True)
class Configuration:
    station: str
    is_1991: bool
    analogues: list[Analogue]
    statuses: int
    line_hz: float
    sections: list[tuple[float, int]]  # each one's rate, and its last sample's number
    start: dt.datetime | None
    start_extra_ns: int
    data_type: str
    stamp_ns: float  # what one count of a sample's stamp is


def read_configuration(text: str, name: str, day_first: bool | None) -> Configuration:
    lines = _Lines(text, name)
    station, *maker = lines.next("the station's name", list)
    is_1991 = len(maker) < 2 or maker[-1] in ("", "1991")
    analogue_count, statuses = lines.next("the numbers of channels, such as 8,4A,4D", _counts)
    analogues = [lines.next("an analogue channel", _analogue) for _ in range(analogue_count)]
    for _ in range(statuses):
        lines.next("a status channel", lambda cells: (int(cells[0]), cells[1]))
    line_hz = lines.next("the line frequency", _single)
    rates = int(lines.next("the number of sample rates", _single))
    sections = [lines.next("a rate and a last sample", _section) for _ in range(max(rates, 1))]
    usual_order = not is_1991 if day_first is None else day_first
    start, digits = lines.next("the first sample's time", lambda c: _moment(c, usual_order))
    lines.next("the trigger's time", list)
    data_type = lines.next("ASCII, BINARY, BINARY32 or FLOAT32", lambda c: DATA_TYPES[c[0].upper()])
    multiplier = 1.0
    if lines.remain():
        multiplier = lines.next("the time multiplier", _single) or 1.0
    if lines.remain() and start:
        code = lines.next("the offset from UTC", list)[0]
        start = start.replace(tzinfo=fixed_offset(code if code[:1] in "+-" else f"+{code}"))
    extra_ns = int(digits.ljust(9, "0")[6:9])
    stamp_ns = multiplier * (1 if len(digits) > 6 else 1000)
    if not 0 < stamp_ns <= 1e9:
        raise InputError(f"{name}: the time multiplier {multiplier:g} is impossible")
    return Configuration(
        station,
        is_1991,
        analogues,
        statuses,
        line_hz,
        sections,
        start,
        extra_ns,
        data_type,
        stamp_ns,
    )


class _Lines:
    def __init__(self, text: str, name: str) -> None:
        self._name = name
        lines = enumerate(text.replace("\x1a", "").replace("\0", "").split("\n"), start=1)
        self._lines = [(number, line) for number, line in lines if line.strip()][::-1]

    def remain(self) -> bool:
        return bool(self._lines)

    def next(self, expected: str, read: Callable[[list[str]], Value]) -> Value:
        if not self._lines:
            raise InputError(f"{self._name}: the COMTRADE configuration ends before {expected}")
        number, line = self._lines.pop()
        try:
            return read([cell.strip() for cell in line.split(",")])
        except (ValueError, IndexError, KeyError, OverflowError):
            raise InputError(
                f"{self._name}, line {number}: COMTRADE has {expected} here, "
                f"not {line.strip()!r:.80}"
            ) from None


def _number(text: str, default: float | None = None) -> float:
    value = default if not text and default is not None else float(text)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _single(cells: list[str]) -> float:
    (text,) = [cell for cell in cells if cell]
    return _number(text)


def _counts(cells: list[str]) -> tuple[int, int]:
    counts = {cell[-1].upper(): int(cell[:-1]) for cell in cells[1:3]}
    if not 0 <= min(counts.values()) <= sum(counts.values()) <= MAX_COLUMNS:
        raise ValueError(cells)
    return counts["A"], counts.get("D", 0)


def _analogue(cells: list[str]) -> Analogue:
    _, name, phase, _, unit, scale, offset, skew, _, highest, *ratio = [*cells, "", "", ""]
    to_primary = 1.0
    if len(ratio) > 2 and ratio[2].upper() == "S" and _number(ratio[0], 0) * _number(ratio[1], 0):
        to_primary = _number(ratio[0]) / _number(ratio[1])
    numbers = _number(scale), _number(offset, 0), _number(skew, 0), _number(highest, 0)
    return Analogue(name, phase, unit, *numbers, to_primary)


def _section(cells: list[str]) -> tuple[float, int]:
    rate, last = _number(cells[0]), int(_number(cells[1]))
    if not (rate == 0 or 1e-4 <= rate <= 1e8) or not 0 <= last < 10**12:
        raise ValueError(cells)
    return rate, last


def _moment(cells: list[str], day_first: bool) -> tuple[dt.datetime | None, str]:
    """The time, unless the recorder's clock was never set, and the digits of its fraction."""
    found = re.fullmatch(
        r"(\d+)[/.-](\d+)[/.-](\d+),(\d+):(\d+):(\d+)(?:\.(\d*))?", ",".join(cells[:2]), re.ASCII
    )
    if not found:
        raise ValueError(cells)
    first, second, year, hour, minute, seconds = map(int, found.groups()[:6])
    digits = found[7] or ""
    if first == second == 0 or (first, second, year) == (1, 1, 1970):
        return None, digits
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    for day, month in _orders(first, second, day_first):
        with contextlib.suppress(ValueError):
            micro = int(digits.ljust(6, "0")[:6])
            return dt.datetime(year, month, day, hour, minute, seconds, micro), digits
    raise ValueError(cells)


def _orders(first: int, second: int, day_first: bool) -> Iterator[tuple[int, int]]:
    """The order of the file's revision, and then the other, which some recorders use anyway."""
    yield (first, second) if day_first else (second, first)
    yield (second, first) if day_first else (first, second)
