"""What a file says of its clock outside its rows: in its preamble, headings and name."""

import contextlib
import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fleet_analytics.config.ingest import fixed_offset, zone_named
from fleet_analytics.errors import InputError
from fleet_analytics.ingest import dates, words
from fleet_analytics.ingest.table import Column, Table
from fleet_analytics.ingest.zones import Localiser

_ZONE = re.compile(r"(?i)(?:time[ _]?zone|zeitzone|tz)\b\s*[:=]?\s*(\S.*)")
_RATE = re.compile(
    r"(?i)(?:sampl\w*[ _]?(?:rate|freq\w*)|fs)(?:[ _]?[(\[]?(k?)hz[)\]]?)?\s*[:=]?\s*"
    r"(\d+(?:\.\d+)?)\s*(?:(k?)(?:hz|s/s))?"
)
_START = re.compile(r"(?i)(?:start(?:ed)?(?:[ _]?time)?|t0)\s*[:=]?\s*(\d{4}-.*)")
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T ]?(\d\d)[-_.:]?(\d\d)"
    r"(?:[-_.:]?(\d\d))?(?!\d)(Z?)"
)


class Start(NamedTuple):
    ns: int  # UTC
    origin: str


def declared_zone(table: Table, time: Sequence[Column]) -> dt.tzinfo | None:
    for column in time:
        heading = f"{column.name} {column.unit}"
        offset = re.search(r"(?i)(?:utc|gmt) ?[+−-] ?\d[\d:]*", heading)
        if offset and (zone := fixed_offset(offset[0])):
            return zone
        if "utc" in words.parse(heading).words:
            return dt.UTC
        for name in re.findall(r"[A-Za-z]+/[A-Za-z_]{4,}", heading):
            with contextlib.suppress(InputError):
                return zone_named(name)
    for line in table.preamble:
        if found := _ZONE.fullmatch(line):
            for name in (found[1], found[1].split()[0]):
                with contextlib.suppress(InputError):
                    return zone_named(name)
            if found[1].split()[0].lower() != "local":
                raise table.error(
                    f"its time zone, {found[1]!r:.80}, is unknown here; name it with --timezone"
                )
    return None


def declared_rate_hz(table: Table) -> float | None:
    for line in table.preamble:
        if (found := _RATE.fullmatch(line)) and 1e-3 < float(found[2]) < 1e8:
            return float(found[2]) * (1000 if found[1] or found[3] else 1)
    return None


def moment_ns(text: str, zone: dt.tzinfo) -> int | None:
    """A time in any spelling that leaves no doubt, in UTC."""
    cell = pa.array([text.strip()[:100]], pa.string())
    date = dates.read_date(dates.split(cell)["date"][0].as_py())
    if isinstance(date, dates.OpenDate) and date.first != date.second and max(date[:2]) <= 12:
        return None
    ns, in_utc = dates.read_spelled(cell, lambda: date[1] <= 12, zone)  # type: ignore[index]
    if ns[0] != dates.NAT and not np.all(in_utc):
        ns = Localiser(zone).to_utc(ns, np.zeros(1, int))
    return None if ns[0] == dates.NAT else int(ns[0])


def declared_start(table: Table, file_name: str, zone: dt.tzinfo) -> Start | None:
    texts = [
        (m[1], "the lines above the header") for m in map(_START.fullmatch, table.preamble) if m
    ]
    for m in _IN_NAME.finditer(file_name):
        texts.append(
            (f"{m[1]}-{m[2]}-{m[3]} {m[4]}:{m[5]}:{m[6] or '00'}{m[7]}", "the file's name")
        )
    for text, origin in texts:
        if (ns := moment_ns(text, zone)) is not None:
            return Start(ns, origin)
    return None


def start_ns(text: str, zone: dt.tzinfo) -> int:
    ns = moment_ns(text, zone)
    if ns is None:
        raise InputError(f"--start {text!r:.80} is no time in {zone}; write it as 2025-03-01T14:30")
    return ns
