"""Finds the header, the units and the data among the rows of a text file or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from fleet_analytics.ingest import channels, words
from fleet_analytics.ingest.dates import looks_like_time
from fleet_analytics.ingest.numbers import PADDING, looks_like_number
from fleet_analytics.ingest.table import MAX_COLUMNS, Column, NoMeasurementsError, Table
from fleet_analytics.ingest.turbines import TURBINE_ID
from fleet_analytics.ingest.units import is_unit

HEAD_ROWS = 400  # the header lies within them
SUMMARY = (
    r"(?:grand |sub-?)?totals?|sum|summe|gesamt|somme|suma|totale|totaal|average|avg|mean|"
    r"mittelwert|moyenne|min|minimum|max|maximum|count|std|median"
)
_SUMMARY = re.compile(rf"(?:{SUMMARY}) ?:?", re.IGNORECASE)
_NO_READING = re.compile(r"nan|null|none|#?n/?a|bad|no data|i/o timeout|-*", re.IGNORECASE)

Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    first_row: int  # of the data
    width: int
    headings: tuple[tuple[str, ...], ...]  # rows that come again where files were joined
    lead: int  # the first column that holds anything

    def is_filler(self, row: Row) -> bool:
        """An empty row, a comment, a row of totals, or the header over again."""
        first = next((text for cell in row if (text := cell.strip(PADDING))), "")
        if not first or is_comment(first):
            return True
        if first[0].isdigit() and not self.headings:
            return False
        if _SUMMARY.fullmatch(first):
            return not any(map(looks_like_time, row))
        return any(first == next(filter(None, h)) and _trimmed(row) == h for h in self.headings)


def is_summary(text: str) -> bool:
    return bool(_SUMMARY.fullmatch(text))


def is_comment(cell: str) -> bool:
    """`#3` is a turbine and `#N/A` a missing value."""
    return cell.startswith(("#", "//", "% ")) and not re.fullmatch(r"#(\d+|N/A|[A-Z/0]+[!?])", cell)


def kind(cell: str) -> str:
    text = cell.strip(PADDING)
    if _NO_READING.fullmatch(text):
        return "empty"
    return "number" if looks_like_number(text) else "time" if looks_like_time(text) else "text"


def lay_out(table: Table, rows: Sequence[Row]) -> Layout:
    """Give the table its columns and preamble, from its first rows."""
    cells = [_trimmed(row) for row in rows]
    if max(map(len, cells), default=0) > MAX_COLUMNS:
        raise table.error(f"more than the limit of {MAX_COLUMNS:,} columns")
    kinds = [[] if row and is_comment(row[0]) else [kind(c) for c in row] for row in cells]
    usual = _usual_kinds(kinds)
    if not usual:
        cause = "it has no rows of numbers" if any(cells) else "it is empty"
        raise NoMeasurementsError(f"{table.name}: {cause}")
    data = [n for n, row in enumerate(kinds) if _is_data(row, usual)]
    body = _body_start(data, kinds, usual)
    candidates = [n for n in range(body) if _could_head(cells[n], usual)]
    width = max(len(cells[n]) for n in data[data.index(body) :][:20]) if data else 0
    lead = next((i for i, cell in enumerate(cells[body]) if cell), 0)
    if not candidates:
        if len(data) < sum("text" in row for row in kinds) - len(data):
            raise NoMeasurementsError(f"{table.name}: it is text, not a table of numbers")
        table.columns = [Column(i, "") for i in range(width)]
        table.preamble = _preamble(cells[:body])
        return Layout(body, width, (), lead)
    header = max(candidates, key=lambda n: (*_merit(cells[n]), n))
    first_row = next((n for n in data if n > header), body)
    under = [n for n in range(header + 1, first_row) if cells[n] and not is_comment(cells[n][0])]
    table.columns = _columns(cells, header, under)
    table.preamble = _preamble(cells[:header])
    # A row under the header that begins like data is damaged data, and must not vanish here.
    first_row = next((n for n in under if {"number", "time"} & set(kinds[n])), first_row)
    headings = tuple(cells[n] for n in (header, *under) if n < first_row)
    return Layout(first_row, len(table.columns), headings, lead)


def text_columns(rows: Sequence[Row], width: int) -> dict[int, pa.Array]:
    padded = [row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in rows]
    return {i: pa.array([row[i] for row in padded], pa.string()) for i in range(width)}


def _trimmed(row: Row) -> tuple[str, ...]:
    cells = [cell.strip(PADDING) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _preamble(rows: Sequence[Row]) -> list[str]:
    return [" ".join(filter(None, row)).lstrip("#/% ")[:300] for row in rows if row]


def _usual_kinds(kinds: list[list[str]]) -> dict[int, str]:
    """The columns that hold numbers or times, judged by the later rows that hold any."""
    rows = [row for row in kinds if "number" in row or "time" in row]
    counts: dict[int, Counter[str]] = {}
    for row in rows[len(rows) // 3 :][-60:]:
        for index, found in enumerate(row):
            if found != "empty":
                counts.setdefault(index, Counter())[found] += 1
    values = {i: max(("time", "number"), key=c.__getitem__) for i, c in counts.items()}
    return {i: k for i, k in values.items() if counts[i][k] >= counts[i]["text"]}


def _is_data(row: list[str], usual: dict[int, str]) -> bool:
    fits = [k for i, k in usual.items() if i < len(row) and row[i] == k]
    if "time" in usual.values():
        return "time" in fits
    return len(fits) > sum(i < len(row) and row[i] == "text" for i in usual)


def _body_start(data: list[int], kinds: list[list[str]], usual: dict[int, str]) -> int:
    """The first row of data. A line of a preamble, such as `Rate,1000`, can look like one."""
    if not data:
        return 0
    widest = max(len(kinds[n]) for n in data)
    for place, n in enumerate(data):
        later = data[place : place + 3]
        between = (kinds[m] for m in range(n, later[-1]) if m not in later)
        headed = any(row.count("text") >= max(len(usual), 2) for row in between)
        if len(kinds[n]) == widest or not (headed or len(kinds[n]) < 3 <= widest - 1):
            return n
    return data[0]


def _could_head(row: Row, usual: dict[int, str]) -> bool:
    named = sum(i < len(row) and kind(row[i]) == "text" for i in usual)
    return named > len(usual) / 2 or (named > 0 and len(row) > max(usual) and _merit(row)[0] > 0)


def _merit(row: Row) -> tuple[int, bool, int]:
    known = sum(channels.is_known(cell) for cell in row[:200])
    return known, not _is_units(row), len(set(filter(None, row)))


def _is_units(row: Row) -> bool:
    given = [cell for cell in row if cell]
    return 2 * sum(map(is_unit, given)) >= len(given) - 1 and any(map(is_unit, given))


def _columns(cells: list[tuple[str, ...]], header: int, under: list[int]) -> list[Column]:
    width = max(len(cells[n]) for n in (header, *under[:4]))

    def padded(n: int) -> list[str]:
        return [*cells[n], *[""] * width][:width]

    names, units = [" ".join(name.split()) for name in padded(header)], [""] * width
    names[0] = names[0].lstrip("#/% ")
    for n in (*range(max(header - 1, 0), header), *under[:4]):
        row = padded(n)
        given = [cell for cell in row[1:] if cell]
        if n > header and _is_units(row):
            units = row
        elif n > header and any(map(words.is_statistic, given)):
            names = [f"{name} {cell}".strip() for name, cell in zip(names, row, strict=True)]
        elif len(set(given)) > 1 and all(map(TURBINE_ID.fullmatch, given)):
            for i in range(1, width):
                row[i] = row[i] or (row[i - 1] if i > 1 else "")  # a merged cell
                names[i] = f"{row[i]} {names[i]}".strip()
        elif n > header and not given:
            names[0] = names[0] or row[0]
    return [Column(i, name, unit) for i, (name, unit) in enumerate(zip(names, units, strict=True))]
