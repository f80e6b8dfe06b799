"""Excel workbooks. Each sheet is a table, whose cells are spelt out as a text file's would be."""

import contextlib
import datetime as dt
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from fleet_analytics.config.yaml_file import nearest
from fleet_analytics.errors import InputError
from fleet_analytics.ingest import grid
from fleet_analytics.ingest.table import SAMPLE_ROWS, Batch, NoMeasurementsError, Table

BATCH_CELLS = 2**17
MAX_SHARED_TEXT_BYTES = 2**29  # openpyxl holds a workbook's texts in memory

Rows = Callable[[], Iterator[Sequence[Any]]]


@contextlib.contextmanager
def open_sheets(name: str, path: Path, kind: str, only: str | None) -> Iterator[list[Table]]:
    """Those that are visible and hold numbers, or else the one that is asked for."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="ignore"))  # of styles and the like
        with _readable(name):
            sheets = (_xls if kind == "xls" else _xlsx)(name, path, stack)
        if only is not None and only.lower() not in map(str.lower, sheets):
            raise InputError(f"{name}: no sheet {only!r}; {nearest(only, list(sheets))}")
        tables: list[Table] = []
        for title, (visible, rows) in sheets.items():
            if title.lower() == only.lower() if only else visible:
                with contextlib.suppress(NoMeasurementsError):
                    tables.append(Sheet(name, title, rows))
        if not tables:
            raise NoMeasurementsError(f"{name}: no sheet has rows of numbers")
        yield tables


@contextlib.contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries raise whatever their parsers meet
        raise InputError(
            f"{name}: not an Excel workbook that can be read; it is damaged or has a password "
            f"({str(error)[:100]})"
        ) from None


def _xlsx(name: str, path: Path, stack: contextlib.ExitStack) -> dict[str, tuple[bool, Rows]]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        texts = [entry for entry in archive.infolist() if "worksheets/" not in entry.filename]
        if not any(entry.filename.startswith("xl/") for entry in texts):
            raise InputError(f"{name}: not an .xlsx workbook; if it is an archive, name it .zip")
    if any(entry.file_size > MAX_SHARED_TEXT_BYTES for entry in texts):
        limit = MAX_SHARED_TEXT_BYTES // 2**20
        raise InputError(f"{name}: holds more than the limit of {limit} MB of text; save it as CSV")
    file = stack.enter_context(path.open("rb"))
    book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    stack.callback(book.close)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a size of one cell
    return {
        sheet.title: (sheet.sheet_state == "visible", partial(sheet.iter_rows, values_only=True))
        for sheet in book.worksheets
    }


def _xls(name: str, path: Path, stack: contextlib.ExitStack) -> dict[str, tuple[bool, Rows]]:
    import xlrd

    book = stack.enter_context(xlrd.open_workbook(path, logfile=io.StringIO()))

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: (not sheet.visibility, partial(rows, sheet)) for sheet in book.sheets()}


class Sheet(Table):
    def __init__(self, file: str, title: str, rows: Rows) -> None:
        super().__init__(f"{file}, sheet {title!r}")
        self.title = title
        self._rows = rows
        with _readable(self.name):
            head = [list(map(_text, row)) for row in itertools.islice(rows(), grid.HEAD_ROWS)]
        self._layout = grid.lay_out(self, head)
        body = [row for row in head[self._layout.first_row :] if not self._layout.is_filler(row)]
        self.sample = grid.text_columns(body[:SAMPLE_ROWS], self._layout.width)

    def batches(self, wanted: Sequence[int]) -> Iterator[Batch]:
        width = self._layout.width
        numbered = itertools.islice(enumerate(self._rows(), start=1), self._layout.first_row, None)
        while True:
            with _readable(self.name):
                block = list(itertools.islice(numbered, max(100, BATCH_CELLS // width)))
            if not block:
                return
            # Whatever stands beside the table is someone's remark.
            rows = {number: list(map(_text, row[:width])) for number, row in block}
            rows = {number: row for number, row in rows.items() if not self._layout.is_filler(row)}
            if rows:
                yield Batch(grid.text_columns(list(rows.values()), width), partial(_place, [*rows]))


def _place(numbers: list[int], row: int) -> str:
    return f"row {numbers[row]}"


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # The exponent keeps 1.234 from being taken for a thousand, beside text with decimal commas.
        return f"{text}e0" if "." in text and "e" not in text else text
    if isinstance(value, dt.timedelta) and 0 <= value.days < 2:
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, dt.datetime):
        # Adding ten minutes row after row leaves times such as 23:59:59.995.
        rounded = (value + dt.timedelta(milliseconds=10)).replace(microsecond=0)
        near = abs(rounded - value) <= dt.timedelta(milliseconds=10) and rounded.second == 0
        return (rounded if near else value).isoformat(" ")
    return "" if value is None else str(value)
