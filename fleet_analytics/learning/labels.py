"""Labels: a CSV of turbine,start,end,label, with an optional detector column."""

import itertools
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from fleet_analytics.config.jobs import read_input
from fleet_analytics.config.maintenance import typed_turbine
from fleet_analytics.config.table_file import MAX_BYTES, day_comes_first, parse_time, read_rows
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.detectors.verdicts import NO_FAULT
from fleet_analytics.errors import InputError
from fleet_analytics.site import Site
from fleet_analytics.timegrid import Period, iso

MAX_LABEL_CHARACTERS = 200


@dataclass(frozen=True)
class Label:
    file: str
    line: int
    turbine: str
    period: Period
    text: str
    detector: str | None = None

    def refused(self, cause: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {cause}")


def read_labels(site: Site, file: str) -> list[Label]:
    return parse_labels(read_input(file, MAX_BYTES), file, site.turbines())


def parse_labels(data: bytes, name: str, turbines: Collection[str]) -> list[Label]:
    rows = read_rows(data, name, ("turbine", "start", "end", "label"), ("detector",))
    if not rows:
        raise InputError(f"{name}: holds no labels; it needs rows of turbine,start,end,label")
    day_first = day_comes_first(row[column] for _, row in rows for column in ("start", "end"))
    labels = []
    for line, row in rows:
        try:
            turbine = typed_turbine(row["turbine"], turbines)
            period = Period(_moment(row, "start", day_first), _moment(row, "end", day_first))
            if period.end <= period.start:
                raise InputError(
                    f"`end` ({iso(period.end)}) must come after `start` ({iso(period.start)}); "
                    "a bare date is 00:00 UTC, and the end is not included"
                )
            labels.append(Label(name, line, turbine, period, _text(row), _detector(row)))
        except InputError as error:
            raise InputError(f"{name}, line {line}: {error}") from None
    return labels


def _moment(row: Mapping[str, str], column: str, day_first: bool | None) -> pd.Timestamp:
    try:
        return parse_time(row[column], day_first)
    except InputError as error:
        raise InputError(f"`{column}`: {error if row[column] else 'is empty'}") from None


def _text(row: Mapping[str, str]) -> str:
    text = unicodedata.normalize("NFC", row["label"])
    if not text:
        raise InputError(f"`label` is empty; write {NO_FAULT} for healthy")
    if len(text) > MAX_LABEL_CHARACTERS or any(unicodedata.category(c) == "Cc" for c in text):
        raise InputError(f"a label is one line of at most {MAX_LABEL_CHARACTERS} characters")
    known = (NO_FAULT, *(fault for detector in detectors().values() for fault in detector.faults))
    parts = [part.strip().lower() for part in text.split("+")]
    return "+".join(sorted(parts)) if all(part in known for part in parts) else text


def _detector(row: Mapping[str, str]) -> str | None:
    name = row["detector"].lower()
    if name and name not in detectors():
        raise InputError(f"unknown detector {name!r:.80}; choose from {', '.join(detectors())}")
    return name or None


def within(labels: Iterable[Label], turbines: Collection[str], period: Period) -> list[Label]:
    """These turbines' labels, cut to the period."""
    return [
        replace(each, period=each.period.clipped(period))
        for each in labels
        if each.turbine in turbines and each.period.overlaps(period)
    ]


def in_order(labels: Sequence[Label]) -> list[Label]:
    """One detector's labels by turbine and time. Raises if any two overlap."""
    ordered = sorted(labels, key=lambda label: (label.turbine, label.period.start, label.line))
    for earlier, later in itertools.pairwise(ordered):
        if earlier.turbine == later.turbine and earlier.period.overlaps(later.period):
            raise later.refused(f"overlaps line {earlier.line}, on turbine {later.turbine}")
    return ordered
