"""LabVIEW's TDMS. Each channel has a clock of its own, so those chosen are brought into step."""

import contextlib
import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from nptdms import TdmsFile
from nptdms.log import log_manager

from fleet_analytics.errors import InputError
from fleet_analytics.ingest.sampling import roundest
from fleet_analytics.ingest.table import (
    BATCH_VALUES,
    SAMPLE_ROWS,
    Batch,
    Column,
    NoMeasurementsError,
    Table,
    Timing,
    counting,
    listed,
)
from fleet_analytics.timegrid import LATEST

NEVER_SET = np.datetime64(
    "1971-01-01"
)  # LabVIEW counts from 1904, and a relative clock stays there


@contextlib.contextmanager
def open_tdms(name: str, path: Path) -> Iterator[Table]:
    log_manager.set_level(logging.ERROR)  # what it warns of, we note
    with path.open("rb") as file:  # given a path, npTDMS would trust an index that may be stale
        with _readable(name):
            table = TdmsTable(name, TdmsFile.open(file))
        yield table


@contextlib.contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # npTDMS raises whatever its parser meets
        raise InputError(f"{name}: not TDMS, or damaged ({str(error)[:100]})") from None


class TdmsTable(Table):
    is_recording = True

    def __init__(self, name: str, file: TdmsFile) -> None:
        super().__init__(name)
        groups = [[c for c in group.channels() if len(c)] for group in file.groups()]
        self._channels = [channel for group in groups for channel in group]
        if not self._channels:
            raise NoMeasurementsError(f"{name}: it holds no samples")
        several = len({channel.name for channel in self._channels}) < len(self._channels)
        for index, channel in enumerate(self._channels):
            unit = channel.properties.get("unit_string") or channel.properties.get("unit") or ""
            title = f"{channel.group_name}/{channel.name}" if several else channel.name
            self.columns.append(Column(index, title, str(unit)))
        # A waveform's values would only be mistaken for a column of times.
        self.sample = {
            index: _array(channel[:SAMPLE_ROWS])
            for index, channel in enumerate(self._channels)
            if not channel.properties.get("wf_increment") or channel.dtype.kind == "M"
        }
        self.preamble = [f"{key}: {value}"[:300] for key, value in file.properties.items()]
        if file.file_status.incomplete_final_segment:
            self.note("its last segment is cut short; what all the channels still hold was read")

    def timing(self, wanted: Sequence[int]) -> Timing | None:
        with _readable(self.name):
            step_s, starts = self._clocks(wanted)
        if step_s is None:
            return None
        start = None
        if starts.max() >= LATEST.to_datetime64().astype("datetime64[us]"):
            raise self.error(f"its start, {starts.max()}, is impossible")
        if starts.min() > NEVER_SET:
            start = starts.max().astype("datetime64[us]").item().replace(tzinfo=dt.UTC)
        if starts.min() != starts.max():
            self.note("its channels start at different times; their common part was read")
        # An increment of 1.9999999999999998e-05 s means 50 kHz.
        return Timing(start, roundest(1 / step_s, 1e-7))

    def _clocks(self, wanted: Sequence[int]) -> tuple[float | None, np.ndarray]:
        """The channels' one increment, and each one's start."""
        properties = [self._channels[index].properties for index in wanted]
        steps = np.array([float(p.get("wf_increment") or 0) for p in properties])
        starts = [
            np.datetime64(p.get("wf_start_time", "1904-01-01"), "us")
            + np.timedelta64(round(float(p.get("wf_start_offset") or 0) * 1e6), "us")
            for p in properties
        ]
        if not (steps > 0).all():
            return None, np.array(starts)
        if not np.allclose(steps, steps[0], rtol=1e-6, atol=0) or not 1e-9 < steps[0] < 1e6:
            names = listed([self.columns[index] for index in wanted])
            raise self.error(f"{names} do not share one sample rate; choose others with --map")
        return float(steps[0]), np.array(starts)

    def batches(self, wanted: Sequence[int]) -> Iterator[Batch]:
        with _readable(self.name):
            step_s, starts = self._clocks(wanted)
            late_s = (starts.max() - starts) / np.timedelta64(1, "s")
            skipped = np.rint(late_s / step_s).astype(int) if step_s else np.zeros(len(wanted), int)
            lengths = [len(self._channels[i]) - n for i, n in zip(wanted, skipped, strict=True)]
            if min(lengths) <= 0:
                raise self.error("its channels cover no common time; choose others with --map")
            if min(lengths) < max(lengths):
                self.note("its channels end at different times; their common part was read")
            rows = max(1000, BATCH_VALUES // len(wanted))
            for first in range(0, min(lengths), rows):
                count = min(rows, min(lengths) - first)
                columns = {
                    index: _array(self._channels[index].read_data(first + skip, count))
                    for index, skip in zip(wanted, skipped.tolist(), strict=True)
                }
                if any(len(column) != count for column in columns.values()):
                    raise self.error("it holds fewer samples than it declares")
                offsets = (first + np.arange(count)) * (step_s * 1e9) if step_s else None
                yield Batch(
                    columns, counting("sample", first), None if offsets is None else offsets.round()
                )


def _array(values: Any) -> pa.Array:
    if values.dtype.kind == "M":
        return pa.array(values.astype("datetime64[us]"), pa.timestamp("us", "UTC"))
    if values.dtype.kind in "OUS":
        return pa.array(values.tolist(), pa.string())
    return pa.array(values.real.astype(np.float64))
