"""Rows that wait in a temporary file, as sorted runs, until they are merged into a store."""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from fleet_analytics.errors import StorageError

MARK_BYTES = 2**18  # a run remembers one time for about this much data

Rows = dict[str, np.ndarray]  # "time", in ns, and an array for each channel


@dataclass(frozen=True, slots=True)
class Run:
    """Rows in time order, of which only every `step`-th time is held in memory."""

    marks: np.ndarray
    step: int
    last: int
    length: int
    read: Callable[[int, int], Rows]

    def between(self, start: int, end: int) -> Rows:
        """The rows with start <= time < end."""
        before, after = np.searchsorted(self.marks, [start, end]).tolist()
        rows = self.read(max(before - 1, 0) * self.step, min(after * self.step, self.length))
        first, stop = np.searchsorted(rows["time"], [start, end])
        return {name: values[first:stop] for name, values in rows.items()}


class Spool:
    """The file has no name, so that nothing is left behind however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(2**23)  # noqa: SIM115 (see `close`)
        self._layouts: dict[np.dtype, np.dtype] = {}

    def add(self, times_ns: np.ndarray, channels: Mapping[str, np.ndarray]) -> Run:
        columns = {"time": times_ns, **channels}
        layout = np.dtype([(name, v.dtype, v.shape[1:]) for name, v in columns.items()])
        layout = self._layouts.setdefault(layout, layout)
        table = np.empty(len(times_ns), layout)
        in_order = bool((times_ns[1:] >= times_ns[:-1]).all())
        order = slice(None) if in_order else np.argsort(times_ns, kind="stable")
        for name, values in columns.items():
            table[name] = values[order]
        try:
            offset = self._file.seek(0, 2)
            self._file.write(table.view(np.uint8).data)
        except OSError as error:
            raise StorageError(
                f"{tempfile.gettempdir()}: cannot hold the rows being imported: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from None
        step = max(1, MARK_BYTES // layout.itemsize)
        times = table["time"]
        read = partial(self._read, offset, layout)
        return Run(times[::step].copy(), step, int(times[-1]), len(table), read)

    def _read(self, offset: int, layout: np.dtype, first: int, stop: int) -> Rows:
        self._file.seek(offset + first * layout.itemsize)
        table = np.frombuffer(self._file.read((stop - first) * layout.itemsize), layout)
        return {name: table[name] for name in layout.names or ()}

    def close(self) -> None:
        self._file.close()
