"""Commits days to one detector's results, so that a crash at any write loses or tears nothing.

1. The changed files go into the journal.  2. The ledger is replaced: this is the commit.
3. The files are put in place.  4. The journal is deleted.
Readers take from the journal what is not yet in place, and the next writer repeats 3 and 4.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd

from fleet_analytics.detectors.protocol import Detector, Method
from fleet_analytics.results import earlier, journal, layout
from fleet_analytics.results.journal import JOURNAL
from fleet_analytics.results.ledger import LEDGER, Day, Ledger
from fleet_analytics.results.revision import Revision
from fleet_analytics.results.snapshot import Snapshot
from fleet_analytics.storage import Location, plain_zarr
from fleet_analytics.timegrid import iso, now


class ResultWriter:
    """``guard`` raises unless this job may write; it is called before every write."""

    def __init__(
        self, store: Location, detector: Detector, guard: Callable[[], None] = lambda: None
    ) -> None:
        self.store, self.detector, self.guard = store, detector, guard
        self.group = store / detector.name
        self.snapshot = Snapshot(self.group, Ledger.read(self.group))
        self._unfinished = journal.read(self.group)

    @property
    def ledger(self) -> Ledger:
        return self.snapshot.ledger

    @property
    def interrupted(self) -> bool:
        return self._unfinished is not None

    def refresh(self) -> bool:
        """Read again, now that the claim is held. False if another job has written meanwhile."""
        seen = self.ledger
        self.snapshot = Snapshot(self.group, Ledger.read(self.group))
        self._unfinished = journal.read(self.group)
        return self.ledger == seen

    def recover(self) -> None:
        """Finish a commit that was cut short after its ledger, or drop one cut short before."""
        self.guard()
        if not self.ledger.revision:
            self.group.delete_tree()
        elif self._unfinished and self._unfinished[0] == self.ledger.revision:
            self._apply(self._unfinished[1], {})
        elif self._unfinished:
            self._put(JOURNAL, b"")
        self._unfinished = None

    def commit(
        self,
        method: Method,
        table: pd.DataFrame | None = None,
        replaced: Mapping[int, Day | None] = {},
        noted: Mapping[int, Day] = {},
        keep_earlier: Collection[int] = (),
        **changes: Any,
    ) -> None:
        """Give the ``replaced`` days the table's rows; a day without an entry is forgotten.

        ``noted`` days keep their rows, and ``changes`` are other fields of the ledger.
        """
        if self.interrupted:
            self.recover()
        old = self.snapshot
        entries = {**old.ledger.days, **noted, **replaced}
        days = {day: entry for day, entry in sorted(entries.items()) if entry is not None}
        ledger = old.ledger.model_copy(update={"days": days, **changes})
        in_use = {entry.recipe for entry in days.values()}
        ledger.recipes = {key: recipe for key, recipe in ledger.recipes.items() if key in in_use}
        if ledger == old.ledger and not replaced:
            return
        ledger.revision += 1
        files = {
            earlier.key(kept): b"" for kept in old.ledger.earlier if kept not in ledger.earlier
        }
        if replaced:
            ledger.updated = iso(now())
            files |= earlier.set_aside(old, ledger, sorted(keep_earlier))
            revision = Revision(old, ledger, self.detector, method)
            revision.replace(replaced.keys(), pd.DataFrame(index=[]) if table is None else table)
            files |= revision.files
        before = layout.documents(old.ledger)
        journalled = bool(files) or before != layout.documents(ledger)
        if journalled:
            self._put(JOURNAL, journal.encode(ledger.revision, files))
        self._put(LEDGER, ledger.model_dump_json().encode())
        self.snapshot = Snapshot(self.group, ledger)
        if journalled:
            self._unfinished = (ledger.revision, files)
            self._apply(files, before)
            self._unfinished = None

    def _apply(self, files: journal.Files, before: layout.Documents) -> None:
        """Chunks go before shapes, so that plain Zarr readers never see half of a new day."""
        after = layout.documents(self.ledger)
        metadata = {
            layout.metadata_key(name): plain_zarr.encode_metadata(document)
            for name, document in after.items()
            if document != before.get(name)
        }
        for batch in (files, metadata):
            self.group.each(lambda item: self._put(*item), batch.items())
        if before != after or not after:
            root = self.store / plain_zarr.METADATA
            renewed = layout.root_metadata(root.read(), self.detector.name, after)
            self.guard()
            root.write(renewed)
        if not before or before.keys() - after.keys():
            self._remove_all_but({*map(layout.metadata_key, after), *after})
        self._put(JOURNAL, b"")

    def _remove_all_but(self, wanted: Collection[str]) -> None:
        for name in set(self.group.children()).difference(wanted):
            if name == plain_zarr.METADATA:
                self._put(name, b"")
            elif name == "state":  # it also holds the ledger
                self._put(layout.metadata_key(name), b"")
            else:
                self.guard()
                (self.group / name).delete_tree()

    def _put(self, key: str, data: bytes) -> None:
        self.guard()
        if data:
            (self.group / key).write(data)
        else:
            (self.group / key).delete()
