"""What an import did, or would do."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fleet_analytics.timegrid import iso


@dataclass(frozen=True)
class Taken:
    """One column, and what it was taken for."""

    channel: str
    column: str
    unit: str = ""  # and how it was converted


@dataclass
class FileSummary:
    file: str
    stream: str = ""
    turbines: list[str] = field(default_factory=list)
    rows: int = 0
    sample_rate_hz: float | None = None
    columns: list[Taken] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class StreamSummary:
    """Counts are of SCADA stamps, records or photographs."""

    turbine: str
    stream: str
    first: pd.Timestamp
    last: pd.Timestamp
    added: int
    corrected: int
    unchanged: int
    repeated: int  # rows whose time came again later in this import, and so gave way


@dataclass(frozen=True)
class Skipped:
    file: str
    reason: str


@dataclass(frozen=True)
class Imported:
    fleet: str
    dry_run: bool
    files: list[FileSummary]
    skipped: list[Skipped]
    streams: list[StreamSummary]

    @property
    def changed(self) -> bool:
        return any(stream.added or stream.corrected for stream in self.streams)

    def to_json(self) -> dict[str, Any]:
        document = dataclasses.asdict(self)
        for stream in document["streams"]:
            stream.update(first=iso(stream["first"]), last=iso(stream["last"]))
        return {**document, "changed": self.changed}
