"""Writes tables, one after another, to a CSV or Parquet file that appears whole or not at all."""

import itertools
from collections.abc import Iterable
from typing import IO

import numpy as np
import pandas as pd

from fleet_analytics.errors import InputError
from fleet_analytics.spreadsheet import safe_text
from fleet_analytics.storage import Location


def write_tables(file: Location, tables: Iterable[pd.DataFrame]) -> int:
    """Returns the count of rows. The first table gives the columns."""
    write = {"csv": _csv, "parquet": _parquet}.get(str(file).rpartition(".")[2].lower())
    if write is None:
        raise InputError(f"{file}: the name must end in .csv or .parquet")
    parts = iter(tables)
    first = next(parts)  # bad options show here, before anything is made
    with file.streamed() as stream:
        return write(stream, itertools.chain([first], parts))


def _csv(stream: IO[bytes], tables: Iterable[pd.DataFrame]) -> int:
    rows = 0
    for number, table in enumerate(tables):
        cells = {name: _cells(column) for name, column in table.items()}
        text = pd.DataFrame(cells).to_csv(index=False, header=not number, lineterminator="\n")
        stream.write(text.encode(errors="replace"))
        rows += len(table)
    return rows


def _cells(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "fiub":
        return column.to_numpy()
    codes, values = pd.factorize(column)
    if column.dtype.kind == "M":
        texts = np.datetime_as_string(values.to_numpy(), "s", timezone="UTC").tolist()
    else:
        texts = [safe_text(str(value)) for value in values]
    return np.array([*texts, ""], object)[codes]


def _parquet(stream: IO[bytes], tables: Iterable[pd.DataFrame]) -> int:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def field(name: str, kind: str) -> pa.Field:
        types = {"M": pa.timestamp("us", "UTC"), "O": pa.string()}
        return pa.field(name, types.get(kind) or pa.from_numpy_dtype(first[name].dtype))

    parts = iter(tables)
    first, rows = next(parts), 0
    schema = pa.schema([field(str(name), dtype.kind) for name, dtype in first.dtypes.items()])
    with pq.ParquetWriter(stream, schema, compression="zstd") as writer:
        for table in itertools.chain([first], parts):
            writer.write_table(pa.Table.from_pandas(table, schema, preserve_index=False))
            rows += len(table)
    return rows
