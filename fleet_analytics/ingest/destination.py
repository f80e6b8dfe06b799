"""The stores that one import adds to. Nothing reaches them before `publish`."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_analytics.config.fleet import turbine_id
from fleet_analytics.errors import InputError
from fleet_analytics.historian.writer import StoreWriter, publish
from fleet_analytics.historian.writer_spool import Spool
from fleet_analytics.ingest.summary import StreamSummary
from fleet_analytics.site import Site

MAX_TURBINES = 5000


@dataclass
class _Given:
    first: int
    last: int
    rows: int = 0


class Destination:
    def __init__(self, site: Site, spool: Spool) -> None:
        self.site = site
        self.known = frozenset(site.turbines())
        self._spool = spool
        self._spellings = {_folded(name): name for name in sorted(self.known)}
        self._writers: dict[str, StoreWriter] = {}
        self._given: dict[tuple[str, str], _Given] = {}
        self._started: dict[tuple[str, str, int], str] = {}

    def spelling(self, turbine: str) -> str:
        """The id as the fleet already spells it: `t01` is not a second turbine beside `T01`."""
        if turbine in self.known:
            return turbine
        plain = turbine_id(unicodedata.normalize("NFC", turbine))
        return self._spellings.setdefault(_folded(turbine), plain)

    def writer(self, turbine: str) -> StoreWriter:
        if turbine not in self._writers:
            if store := self.site.config.turbine(turbine).store:
                raise InputError(
                    f"turbine {turbine!r} is read in place from {store}, which is never written "
                    "to; import under another --turbine, or remove its `store` from fleet.yaml"
                )
            if len(self._writers) >= MAX_TURBINES:
                raise InputError(
                    f"more than the limit of {MAX_TURBINES:,} turbines in one import, such as "
                    f"{turbine!r}; name the right column with --map turbine=COLUMN"
                )
            self._writers[turbine] = StoreWriter(self.site.historian(turbine), self._spool)
        return self._writers[turbine]

    def count(self, turbine: str, stream: str, times_ns: np.ndarray, rows: int) -> None:
        first, last = int(times_ns.min()), int(times_ns.max())
        given = self._given.setdefault((turbine, stream), _Given(first, last))
        given.first, given.last = min(given.first, first), max(given.last, last)
        given.rows += rows

    def claim_start(self, turbine: str, stream: str, start_ns: int, file: str) -> None:
        """Files that `--start` puts at one moment would silently replace each other."""
        other = self._started.setdefault((turbine, stream, start_ns), file)
        if other != file:
            raise InputError(
                f"{file}: --start would put it on top of {other}; import files without a clock "
                "one at a time, or put a time such as 20250301_143000 in their names"
            )

    def publish(self, dry_run: bool) -> list[StreamSummary]:
        turbines = sorted({turbine for turbine, _ in self._given})
        changes = publish([self._writers[turbine] for turbine in turbines], dry_run=dry_run)
        streams = []
        for turbine, by_stream in zip(turbines, changes, strict=True):
            for stream, change in by_stream.items():
                given = self._given[turbine, stream]
                counts = change.added, change.corrected, change.unchanged
                period = pd.Timestamp(given.first), pd.Timestamp(given.last)
                repeated = max(0, given.rows - sum(counts))
                streams.append(StreamSummary(turbine, stream, *period, *counts, repeated))
        return streams


def _folded(turbine: str) -> str:
    return unicodedata.normalize("NFC", turbine).casefold()
