"""Small CSV files that people edit by hand or save from a spreadsheet."""

import codecs
import contextlib
import csv
import difflib
import io
import re
from collections.abc import Iterator, Sequence

from fleet_analytics.config.typed_times import day_comes_first, parse_time
from fleet_analytics.config.yaml_file import nearest
from fleet_analytics.errors import InputError

__all__ = ["MAX_BYTES", "Row", "day_comes_first", "parse_time", "read_rows"]

MAX_BYTES = 32 * 2**20
SEPARATORS = ",;\t|"
HEADER_WITHIN_LINES = 50
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
PADDING = " \t\r\n\xa0\u202f\u200b\ufeff\x1a"

Row = tuple[int, dict[str, str]]  # the line on which it starts, and its cells by column


def read_rows(
    data: bytes, name: str, required: Sequence[str], optional: Sequence[str] = ()
) -> list[Row]:
    """The rows under the header, each with a trimmed cell for every column asked for.

    Titles above the header, comments, empty rows and other columns are passed over. A required
    column must be in the header; its cells may be empty.
    """
    lines = io.StringIO(_decode(data, name), newline=None).readlines()
    if all(_is_filler(line.split(",")) for line in lines):
        return []
    header_line, separator, header = _find_header(lines, name, required)
    places = _places(header, f"{name}, line {header_line}", [*required, *optional])
    rows = []
    for line, cells in _records(lines, header_line, separator, name):
        if _is_filler(cells) or [_heading(cell) for cell in cells] == header:
            continue
        if any(cell.strip(PADDING) for cell in cells[len(header) :]):
            if places.get("note") != len(header) - 1:
                raise InputError(
                    f"{name}, line {line}: {len(cells)} cells under {len(header)} headings; "
                    f"put quotes around text that holds {separator!r}"
                )
            cells[len(header) - 1 :] = [separator.join(cells[len(header) - 1 :])]
        found = {column: cells[i].strip(PADDING) for column, i in places.items() if i < len(cells)}
        rows.append((line, {column: found.get(column, "") for column in (*required, *optional)}))
    return rows


def _decode(data: bytes, name: str) -> str:
    if len(data) > MAX_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_BYTES // 2**20} MB")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name}: this is a workbook or an archive; save it as CSV")
    encoding = next((code for mark, code in BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if not encoding and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    with contextlib.suppress(UnicodeDecodeError):
        text = (data.decode(encoding) if encoding else _utf8_or_western(data)).rstrip("\0")
        if "\0" not in text:
            return text
    raise InputError(f"{name}: not text in a known encoding; save it as CSV in UTF-8")


def _utf8_or_western(data: bytes) -> str:
    """Windows-1252 is what a Western spreadsheet means by "CSV", and two editors may mix both."""
    return re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252"),
        data.decode("utf-8-sig", "surrogateescape"),
    )


def _heading(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip(PADDING + "#\"'").lower())


def _is_filler(cells: Sequence[str]) -> bool:
    """An empty row or a comment. `#3` is a turbine, and `#T01,2025-…` a row put aside."""
    first = next(filter(None, (cell.strip(PADDING) for cell in cells)), "")
    return not first or (first.startswith("#") and not first[1:].isdigit())


def _find_header(
    lines: Sequence[str], name: str, required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The header's line number, the separator, and the headings."""
    best: tuple[int, int, list[str]] = (0, 1, [])
    for number, line in enumerate(lines[:HEADER_WITHIN_LINES], start=1):
        for separator in SEPARATORS:
            headings = [_heading(cell) for cell in line.split(separator)]
            matches = len(set(required) & set(headings))
            if matches == len(required):
                return number, separator, headings
            if matches > best[0]:
                best = (matches, number, headings)
    _, number, headings = best
    missing = next(column for column in required if column not in headings)
    others = [heading for heading in headings if heading and heading not in required]
    found = f" (it has {', '.join(others):.200})" if others else ""
    raise InputError(
        f"{name}, line {number}: the header has no column {missing!r}{found}; "
        f"it needs {','.join(required)}"
    )


def _places(header: Sequence[str], where: str, columns: Sequence[str]) -> dict[str, int]:
    for column in columns:
        if header.count(column) > 1:
            raise InputError(f"{where}: the column {column!r} comes twice")
    places = {column: header.index(column) for column in columns if column in header}
    absent = [column for column in columns if column not in places]
    for place, heading in enumerate(header):
        if heading.removesuffix("s") in absent:
            places[heading.removesuffix("s")] = place
        # Passing over a misspelt optional column would silently change what the rows mean.
        elif heading not in columns and difflib.get_close_matches(heading, absent, cutoff=0.85):
            raise InputError(f"{where}: unknown column {heading!r}; {nearest(heading, absent)}")
    return places


def _records(
    lines: Sequence[str], header_line: int, separator: str, name: str
) -> Iterator[tuple[int, list[str]]]:
    # The last line is a sentinel: an unclosed quote swallows it along with every row between.
    body = [*(line.rstrip("\n") + "\n" for line in lines[header_line:]), "\x1a"]
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    line = header_line + 1
    try:
        for cells in reader:
            if reader.line_num == len(body) and cells != ["\x1a"]:
                raise InputError(f"{name}, line {line}: a quote is opened and never closed")
            yield line, cells
            line = header_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}") from None
