"""One table on its way into the historian: its options, its key columns, and its turbines."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fleet_analytics.config.ingest import Reading
from fleet_analytics.config.yaml_file import nearest
from fleet_analytics.errors import InputError
from fleet_analytics.ingest import channels, grid, turbines, words
from fleet_analytics.ingest.destination import Destination
from fleet_analytics.ingest.numbers import NumberReader, distinct
from fleet_analytics.ingest.sources import Source
from fleet_analytics.ingest.summary import FileSummary, Taken
from fleet_analytics.ingest.table import Batch, Column, NoMeasurementsError, Table, listed

ROLES = ("time", "date", "turbine", "tag", "value", "quality", "unit")


def find_column(columns: Sequence[Column], theirs: str) -> Column | None:
    """By its name, in any case and with or without its unit, or else by its number."""
    wanted = " ".join(theirs.split())
    tests = (
        lambda name: name == wanted,
        lambda name: " ".join(name.lower().split()) == wanted.lower(),
        lambda name: words.parse(name).label == wanted.lower(),
        lambda name: name.lower().rpartition("/")[2] == wanted.lower(),
    )
    for test in tests:
        if found := next((c for c in columns if c.name and test(c.name)), None):
            return found
    return next((column for column in columns if str(column.index + 1) == wanted), None)


@dataclass
class Job:
    source: Source
    table: Table
    reading: Reading  # fleet.yaml's options, with the caller's over them
    asked: Reading  # the caller's alone
    start: str | None
    destination: Destination
    numbers: NumberReader = field(init=False)
    summary: FileSummary = field(init=False)
    used: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.numbers = NumberReader(self.table, self.reading)
        self.summary = FileSummary(self.table.name, notes=self.table.notes)

    def mapped(self, ours: str, columns: Sequence[Column] | None = None) -> Column | None:
        """The column that the options name. fleet.yaml's need not be in every file."""
        columns = self.table.columns if columns is None else columns
        theirs = self.reading.map.get(ours)
        if not theirs:
            return None
        if found := find_column(columns, theirs):
            return found
        if ours not in self.asked.map:
            self.table.note(f"it has no {theirs!r}, which fleet.yaml maps to {ours}")
            return None
        names = {column.name.lower(): column.name for column in columns if column.name}
        hint = nearest(theirs, list(names)) if names else f"give a number up to {len(columns)}"
        measured = any(channels.match(c, "scada") or channels.phase_of(c) for c in columns)
        refusal = InputError if measured or not names else NoMeasurementsError
        raise refusal(f"{self.table.name}: --map {ours}={theirs}: no such column; {hint}")

    def column_for(self, role: str) -> Column | None:
        if role in self.reading.map and (found := self.mapped(role)):
            return found
        if self.reading.map.get(role) == "":
            return None
        return channels.with_role(self.free_columns(), role)

    def free_columns(self) -> list[Column]:
        """Those that no option names."""
        named = [find_column(self.table.columns, theirs) for theirs in self.reading.map.values()]
        return [column for column in self.table.columns if column not in named]

    def take(self, channel: str, column: Column, unit: str = "", *, whole: bool = True) -> None:
        """Record what a column, or else a tag, was taken for."""
        taken = Taken(channel, str(column), unit)
        if taken not in self.summary.columns:
            self.summary.columns.append(taken)
        if whole:
            self.used.add(column.index)

    def turbine(self, name: str, place: str = "") -> str:
        """The id to store under, checked."""
        with self.placed(place):
            turbine = self.destination.spelling(name)
            self.destination.writer(turbine)
        if turbine not in self.summary.turbines:
            self.summary.turbines.append(turbine)
        return turbine

    def only_turbine(self) -> str:
        if self.reading.turbine is not None:
            return self.turbine(self.reading.turbine)
        found = turbines.owner(self.source.plain, self.table, self.destination.known)
        if found is None:
            raise self.table.error(
                "nothing in it or in its name says which turbine it is from; give --turbine ID, "
                "or --map turbine=COLUMN"
            )
        self.table.note(f"the turbine's id is from {found[1]}")
        return self.turbine(found[0])

    def picked(self, names: Sequence[str]) -> dict[str, str]:
        """The file's id -> ours, given `--turbine`: it picks one of several, or renames the one."""
        wanted = self.reading.turbine
        if wanted is None:
            return {name: name for name in names}
        if same := [name for name in names if name.casefold() == wanted.casefold()]:
            return dict.fromkeys(same, wanted)
        if len({name.casefold() for name in names}) > 1:
            raise self.table.error(f"it holds the turbines {listed(names)}, but no {wanted!r}")
        return dict.fromkeys(names, wanted)

    @contextlib.contextmanager
    def placed(self, place: str = "") -> Iterator[None]:
        """Put this file's name before the message of a part that does not know it."""
        try:
            yield
        except InputError as error:
            raise self.table.error(str(error), place) from None


class Owners:
    """Gives each row the number of its turbine in `names`, or -1 if it is not wanted."""

    def __init__(self, job: Job, column: Column | None) -> None:
        self._job = job
        self.column = column
        self.names = [] if column else [job.only_turbine()]
        self._numbers: dict[str, int] = {"": -1}
        self._picked: dict[str, str] | None = None
        if column:
            job.take("turbine", column)
        if column and job.reading.turbine is not None:
            self._picked = job.picked(self._survey(column, job.reading.turbine))

    def _survey(self, column: Column, wanted: str) -> list[str]:
        names: dict[str, None] = {}
        for batch in self._job.table.batches([column.index]):
            names |= dict.fromkeys(distinct(batch.columns[column.index])[0])
            if len(names) > 10_000 or wanted in names:
                break
        return [name for name in names if name and not grid.is_summary(name)]

    def of(self, batch: Batch) -> np.ndarray:
        if self.column is None:
            return np.zeros(len(next(iter(batch.columns.values()))), np.int64)
        names, codes = distinct(batch.columns[self.column.index])
        for code, name in enumerate(names):
            if name not in self._numbers:
                self._numbers[name] = self._number(name, batch, int(np.argmax(codes == code)))
        return np.array([self._numbers[name] for name in names], np.int64)[codes]

    def refuse_unnamed(self, batch: Batch, kept: np.ndarray) -> None:
        """``kept`` marks the rows that hold a time and a value."""
        if self.column:
            names, codes = distinct(batch.columns[self.column.index])
            if "" in names and (unnamed := kept & (codes == names.index(""))).any():
                place = batch.place(int(np.argmax(unnamed)))
                raise self._job.table.error(f"{str(self.column)!r} names no turbine", place)

    def _number(self, name: str, batch: Batch, row: int) -> int:
        if grid.is_summary(name):
            self._job.table.note("rows of totals or averages were left out")
            return -1
        ours = name if self._picked is None else self._picked.get(name)
        if ours is None:
            return -1
        turbine = self._job.turbine(ours, batch.place(row))
        if turbine not in self.names:
            self.names.append(turbine)
        return self.names.index(turbine)


def by_number(numbers: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each number from 0 up, with its rows in their order."""
    order = np.argsort(numbers, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        if len(rows) and numbers[rows[0]] >= 0:
            yield int(numbers[rows[0]]), rows
