"""Changes any number of stores in one folder, all or none.

New files are staged under ``.import/staged`` beside the stores. Writing ``.import/commit.json`` is
the one commit point; after it the files are moved into place. The next transaction finishes the
move of a job that was killed after that point, and discards the stage of one killed before it.
"""

import contextlib
import json
import os
import random
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from fleet_analytics.errors import FleetError, StorageError
from fleet_analytics.storage import Answer, Entry, Item, LocalLocation, Location, locate
from fleet_analytics.storage.claims import EXPIRE_S, Claim
from fleet_analytics.storage.plain_zarr import METADATA

FORMAT_VERSION = 1
WORK = ".import"
SYNCS_AT_ONCE = 16
PATIENCE_S = 6 * EXPIRE_S


def split(store: Location) -> tuple[Location, str]:
    """The folder that holds a store, and the store's name in it."""
    if isinstance(store, LocalLocation):
        return LocalLocation(store.path.parent), store.path.name
    folder, _, name = str(store).rpartition("/")
    return locate(folder), name


def committed_view(store: Location) -> Location:
    """The store as of the last commit, also while that is still being moved into place."""
    if not isinstance(store, LocalLocation) and not str(store).partition("://")[2].split("/")[1]:
        return store  # a whole bucket lies in no folder
    folder, name = split(store)
    try:
        commit = (folder / WORK / "commit.json").read()
    except StorageError:
        return store  # someone else's store may be all that we are allowed to read
    if commit is None or name not in _committed_stores(folder, commit):
        return store
    return _Overlay(folder / WORK / "staged" / name, store)


def _committed_stores(folder: Location, commit: bytes) -> list[str]:
    with contextlib.suppress(ValueError, KeyError, TypeError):
        record = json.loads(commit)
        if record["format_version"] == FORMAT_VERSION:
            return [name for name in record["stores"] if "/" not in name and name[:1] != "."]
    raise StorageError(f"{folder / WORK / 'commit.json'}: damaged, or from a newer release")


@dataclass(frozen=True)
class _Overlay(Location):
    """A staged file only ever leaves for its place in the store, so the stage is asked first."""

    staged: Location
    store: Location

    def __str__(self) -> str:
        return str(self.store)

    def __truediv__(self, key: str) -> "_Overlay":
        return _Overlay(self.staged / key, self.store / key)

    def read(self, start: int = 0, stop: int | None = None) -> bytes | None:
        data = self.staged.read(start, stop)
        return self.store.read(start, stop) if data is None else data

    def write(self, data: bytes, *, durable: bool = True) -> None:
        raise StorageError(f"{self}: opened for reading only")

    def delete(self) -> None:
        raise StorageError(f"{self}: opened for reading only")

    def walk(self) -> Iterator[Entry]:
        staged = {entry.key: entry for entry in self.staged.walk()}
        yield from staged.values()
        yield from (entry for entry in self.store.walk() if entry.key not in staged)

    def children(self) -> list[str]:
        return sorted({*self.staged.children(), *self.store.children()})

    def each(self, request: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        return self.store.each(request, items)


class Transaction:
    """A context manager that holds the folder's claim, and commits on a clean exit."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder
        self._stage = folder / WORK / "staged"
        self._commit = folder / WORK / "commit.json"
        self._claim = Claim(folder / WORK / "claim")
        self._stores: set[str] = set()
        self._new_folders: list[str] = []
        self._waiting: list[tuple[str, bytes]] = []
        self._waiting_bytes = 0

    def __enter__(self) -> "Transaction":
        if isinstance(self._folder, LocalLocation):
            claim = self._folder.path / WORK / "claim"
            missing = [path for path in claim.parents[1:] if not os.path.lexists(path)]
            self._new_folders = [str(path) for path in (claim, claim.parent, *missing)]
        try:
            self._wait_for_claim()
            self._finish()
        except BaseException:
            self._leave()
            raise
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None and self._stores:
                self._flush()
                self._claim.confirm()
                record = {"format_version": FORMAT_VERSION, "stores": sorted(self._stores)}
                self._commit.write(json.dumps(record).encode())
                self._finish()
        finally:
            with contextlib.suppress(FleetError):  # what stays is cleared by the next transaction
                self._claim.check()
                if self._commit.read() is None:
                    self._stage.delete_tree()
            self._leave()

    def put(self, store: str, key: str, data: bytes) -> None:
        self._stores.add(store)
        self._waiting.append((f"{store}/{key}", data))
        self._waiting_bytes += len(data)
        if self._waiting_bytes > 2**23 or len(self._waiting) >= 128:
            self._flush()

    def _flush(self) -> None:
        def write(file: tuple[str, bytes]) -> None:
            self._claim.check()
            (self._stage / file[0]).write(file[1])

        if isinstance(self._stage, LocalLocation):
            self._claim.check()
            _write_together(self._stage.path, self._waiting)
        else:
            self._stage.each(write, self._waiting)
        self._waiting, self._waiting_bytes = [], 0

    def _wait_for_claim(self) -> None:
        deadline = time.monotonic() + PATIENCE_S
        # A job that leaves removes the claim's empty folder, perhaps just as we write into it.
        retries = 3 if isinstance(self._folder, LocalLocation) else 0
        while True:
            try:
                if self._claim.acquire():
                    return
            except StorageError:
                if (retries := retries - 1) < 0:
                    raise
            if time.monotonic() > deadline:
                raise FleetError(
                    f"{self._folder}: {self._claim.holder} has been importing for over "
                    f"{PATIENCE_S / 60:.0f} minutes; nothing was imported, so try again later"
                )
            time.sleep(random.uniform(0.05, 0.5))

    def _finish(self) -> None:
        """Move a committed stage into place, and discard any other."""
        commit = self._commit.read()
        if commit is not None:
            for store in _committed_stores(self._folder, commit):
                self._move_store(store)
            self._claim.check()
            self._commit.delete()
        self._stage.delete_tree()

    def _move_store(self, store: str) -> None:
        source, target = self._stage / store, self._folder / store
        self._claim.check()
        if _renamed(source, target):
            return  # a new store appears whole

        def move(key: str) -> None:
            self._claim.check()
            if not _renamed(source / key, target / key):
                (target / key).write((source / key).read() or b"")

        # Chunks go first, so that other programs never see an array longer than its data.
        keys = [entry.key for entry in source.walk()]
        target.each(move, [key for key in keys if not key.endswith(METADATA)])
        target.each(move, sorted((key for key in keys if key.endswith(METADATA)), key=len)[::-1])

    def _leave(self) -> None:
        self._claim.release()
        for path in self._new_folders:
            with contextlib.suppress(OSError):
                os.rmdir(path)


def _write_together(stage: Path, files: list[tuple[str, bytes]]) -> None:
    """Nobody reads a stage before its commit, so its files need no temporary names. Synced
    side by side, they share the disk's journal commits."""
    try:
        for folder in {key.rpartition("/")[0] for key, _ in files}:
            os.makedirs(stage / folder, exist_ok=True)
        with contextlib.ExitStack() as stack:
            written = []
            for key, data in files:
                written.append(stack.enter_context(open(f"{stage}/{key}", "wb")))
                written[-1].write(data)
                written[-1].flush()
            with ThreadPoolExecutor(SYNCS_AT_ONCE) as pool:
                list(pool.map(os.fsync, written))
    except OSError as error:
        raise StorageError(f"{error.filename or stage}: cannot write: {error.strerror}") from None


def _renamed(source: Location, target: Location) -> bool:
    """Move without copying, where that can be done. A folder never replaces one that is in use."""
    if not (isinstance(source, LocalLocation) and isinstance(target, LocalLocation)):
        return False
    try:
        target.path.parent.mkdir(parents=True, exist_ok=True)
        os.replace(source.path, target.path)
    except OSError:
        return False
    return True
