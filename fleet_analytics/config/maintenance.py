"""maintenance.csv: planned stops, repairs and acknowledged events."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from fleet_analytics.config.table_file import MAX_BYTES, day_comes_first, parse_time, read_rows
from fleet_analytics.config.yaml_file import nearest
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.errors import InputError, refusal_as_bad_input
from fleet_analytics.site import Site
from fleet_analytics.timegrid import LATEST, Period, iso

FILE_NAME = "maintenance.csv"
KINDS = ("planned", "repair", "acknowledged")
EVERY_TURBINE = "*"


@dataclass(frozen=True)
class Maintenance:
    turbine: str
    period: Period  # ends at LATEST if open; a repair's or an acknowledgement's may be an instant
    kind: str  # one of KINDS
    detector: str | None = None  # None: every detector
    note: str = ""

    def concerns(self, turbine: str, detector: str) -> bool:
        return self.turbine == turbine and self.detector in (None, detector)


def read_maintenance(site: Site) -> list[Maintenance]:
    """The fleet's entries, in order of their start. The file is optional."""
    file = site.root / FILE_NAME
    with refusal_as_bad_input():
        data = file.read(0, MAX_BYTES + 1) if FILE_NAME in site.root.children() else None
    return parse_maintenance(data, str(file), site.turbines()) if data else []


def parse_maintenance(data: bytes, name: str, turbines: Collection[str]) -> list[Maintenance]:
    rows = read_rows(data, name, ("turbine", "start", "end", "kind"), ("detector", "note"))
    day_first = day_comes_first(row[column] for _, row in rows for column in ("start", "end"))
    entries = []
    for line, row in rows:
        try:
            kind = _choice(row["kind"], "kind", KINDS)
            period = _period(row, kind, day_first)
            detector = (
                _choice(row["detector"], "detector", detectors()) if row["detector"] else None
            )
            entries += [
                Maintenance(turbine, period, kind, detector, row["note"])
                for turbine in _turbines(row["turbine"], turbines)
            ]
        except InputError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
    return sorted(entries, key=lambda entry: (entry.period.start, entry.turbine))


def planned_stops(entries: Iterable[Maintenance], turbine: str) -> list[Period]:
    """When the turbine was stopped on purpose: for planned work, or a repair of any part."""
    return [
        entry.period
        for entry in entries
        if entry.turbine == turbine and entry.kind in ("planned", "repair")
    ]


def _choice(text: str, column: str, known: Collection[str]) -> str:
    if text.lower() not in known:
        raise InputError(f"unknown {column} {text!r:.80}; choose from {', '.join(known)}")
    return text.lower()


def _turbines(text: str, known: Collection[str]) -> list[str]:
    if text == EVERY_TURBINE and text not in known:
        return list(known)
    return [typed_turbine(text, known)]


def typed_turbine(text: str, known: Collection[str]) -> str:
    """The turbine that a cell of a table means."""
    if text in known:
        return text
    # A spreadsheet turns 01 into 1, and people mind letter case less than file systems do.
    alike = [name for name in known if name.casefold().lstrip("0") == text.casefold().lstrip("0")]
    if text and len(alike) == 1:
        return alike[0]
    raise InputError(f"no turbine {text!r:.80} in this fleet; {nearest(text[:80], list(known))}")


def _moment(row: Mapping[str, str], column: str, day_first: bool | None) -> pd.Timestamp:
    if not row[column]:
        raise InputError(f"`{column}` is empty, and a `{row['kind'].lower()}` row needs it")
    try:
        return parse_time(row[column], day_first)
    except InputError as error:
        raise InputError(f"`{column}`: {error}") from None


def _period(row: Mapping[str, str], kind: str, day_first: bool | None) -> Period:
    start = _moment(row, "start", day_first)
    if not row["end"] and kind != "repair":
        # An open acknowledgement would also hide every later event, so it is for that moment.
        return Period(start, LATEST if kind == "planned" else start)
    end = _moment(row, "end", day_first)
    if end < start or (end == start and kind == "planned"):
        raise InputError(
            f"`end` ({iso(end)}) must come after `start` ({iso(start)}); "
            "a bare date is 00:00 UTC, and the end is not included"
        )
    return Period(start, end)
