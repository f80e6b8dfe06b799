"""Parquet. The index of a pandas table is among its columns."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from fleet_analytics.errors import InputError
from fleet_analytics.ingest.table import (
    BATCH_VALUES,
    MAX_COLUMNS,
    SAMPLE_ROWS,
    Batch,
    Column,
    NoMeasurementsError,
    Table,
    counting,
)


@contextlib.contextmanager
def open_parquet(name: str, path: Path) -> Iterator[Table]:
    with _readable(name):
        file = pq.ParquetFile(path, buffer_size=2**20, pre_buffer=False)
    with file:
        yield ParquetTable(name, file)


@contextlib.contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{name}: not Parquet, or damaged or cut short ({error})") from None


class ParquetTable(Table):
    def __init__(self, name: str, file: pq.ParquetFile) -> None:
        super().__init__(name)
        self._file = file
        with _readable(name):
            fields = [field for field in file.schema_arrow if _is_scalar(field.type)]
            self.columns = [Column(i, field.name, _unit(field)) for i, field in enumerate(fields)]
        if len(fields) > MAX_COLUMNS:
            raise self.error(f"more than the limit of {MAX_COLUMNS:,} columns")
        if len({field.name for field in fields}) < len(fields):
            raise self.error("two of its columns have the same name")
        first = next(self._read(range(len(fields)), SAMPLE_ROWS), None) if fields else None
        if first is None:
            raise NoMeasurementsError(f"{name}: it has no rows of numbers")
        self.sample = first.columns

    def batches(self, wanted: Sequence[int]) -> Iterator[Batch]:
        return self._read(sorted(set(wanted)), max(1000, BATCH_VALUES // len(wanted)))

    def _read(self, wanted: Sequence[int], rows: int) -> Iterator[Batch]:
        names, done = [self.columns[index].name for index in wanted], 0
        with _readable(self.name):
            for batch in self._file.iter_batches(rows, columns=names, use_threads=False):
                batch.validate(full=True)
                columns = {i: _plain(batch.column(n)) for i, n in zip(wanted, names, strict=True)}
                if len(batch):
                    yield Batch(columns, counting("row", done))
                done += len(batch)


def _is_scalar(kind: pa.DataType) -> bool:
    binary = pa.types.is_binary(kind) or pa.types.is_fixed_size_binary(kind)
    return not (pa.types.is_nested(kind) or binary or isinstance(kind, pa.BaseExtensionType))


def _unit(field: pa.Field) -> str:
    if pa.types.is_duration(field.type):
        return field.type.unit
    metadata = field.metadata or {}
    return (metadata.get(b"units") or metadata.get(b"unit") or b"").decode(errors="replace")


def _plain(cells: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_large_string(cells.type) or pa.types.is_string_view(cells.type):
        return cells.cast(pa.string())
    return cells.cast(pa.int64()) if pa.types.is_duration(cells.type) else cells
