"""What every reader makes of its file: named columns, read in batches of bounded size."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from fleet_analytics.errors import InputError

BATCH_VALUES = 2**19
SAMPLE_ROWS = 200
MAX_COLUMNS = 20_000


class NoMeasurementsError(InputError):
    """A sound file with nothing to import. In a folder it is passed over, not refused."""


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # empty without a header
    unit: str = ""  # where the file gives it apart from the name
    phase: str = ""  # likewise

    def __str__(self) -> str:
        return self.name[:120] or f"column {self.index + 1}"


@dataclass(frozen=True)
class Batch:
    columns: Mapping[int, pa.Array]
    place: Callable[[int], str]  # where a row is in the file, such as "line 12"
    offsets_ns: np.ndarray | None = None  # from `Timing.start`, in a file that has a timing


@dataclass(frozen=True)
class Timing:
    """The clock of a recorder's file, which needs no time column."""

    start: dt.datetime | None
    rate_hz: float | None
    start_extra_ns: int = 0  # what a datetime cannot hold
    stamped: bool = False  # offsets are each sample's own stamp, and need not be even


class Table(ABC):
    is_recording = False  # a format made for waveforms

    def __init__(self, name: str) -> None:
        self.name = name
        self.columns: list[Column] = []
        self.sample: Mapping[int, pa.Array] = {}  # the first rows
        self.preamble: list[str] = []  # the lines above the header
        self.title = ""  # a sheet's name
        self.separator = ""
        self.notes: list[str] = []

    @abstractmethod
    def batches(self, wanted: Sequence[int]) -> Iterator[Batch]:
        """Every row, with at least these columns. It may be called more than once."""

    def timing(self, wanted: Sequence[int]) -> Timing | None:
        return None

    @property
    def has_header(self) -> bool:
        return any(column.name for column in self.columns)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def error(self, cause: str, place: str = "") -> InputError:
        return InputError(f"{self.name}{', ' * bool(place)}{place}: {cause}")


def counting(word: str, first: int) -> Callable[[int], str]:
    """Places such as "row 12", for a batch that starts after ``first`` rows."""
    return lambda row: f"{word} {first + row + 1}"


def listed(things: Sequence[object], most: int = 8) -> str:
    more = f" and {len(things) - most} more" if len(things) > most else ""
    return ", ".join(repr(str(thing)[:80]) for thing in things[:most]) + more
