"""Delimited text. Arrow splits a regular block; `csv` takes any other, and finds line numbers."""

import contextlib
import csv
import functools
import re
from collections.abc import Generator, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fleet_analytics.ingest import grid
from fleet_analytics.ingest.decoding import MAX_QUOTED_LINES, line_blocks
from fleet_analytics.ingest.numbers import PADDING
from fleet_analytics.ingest.sources import Source
from fleet_analytics.ingest.table import SAMPLE_ROWS, Batch, Table

SEPARATORS = "\t;|,"
SPACES = " "
HEAD_CHARACTERS = 2**20
MAX_HEAD_CELLS = 200_000
_SUSPECT = rf"(?i)^[\s\x{{a0}}]*(?:$|#|//|% |(?:{grid.SUMMARY}) ?:?\s*$)"
# Between spaces, a date with its time is one cell, and so is a name with its unit.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} \d\d?:\S+(?: [AP]M)?|[^\s(\[]\S* [(\[]\S+|\S+)'
)


class DelimitedTable(Table):
    def __init__(self, source: Source, encoding: str | None) -> None:
        super().__init__(source.name)
        self._source = source
        self._encoding = encoding
        with contextlib.closing(self._blocks()) as blocks:
            text = ""
            while len(text) < HEAD_CHARACTERS and (block := next(blocks, "")):
                text += block
        if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000].rstrip("\0"))) > 4:
            raise self.error("not delimited text, Excel, Parquet, COMTRADE, TDMS or a photograph")
        lines = text.split("\n", grid.HEAD_ROWS)[: grid.HEAD_ROWS]
        self.separator = _separator(lines)
        rows, starts = self._head(lines)
        self._layout = grid.lay_out(self, rows)
        self._first_line = starts[self._layout.first_row]
        body = [r for r in rows[self._layout.first_row :] if not self._layout.is_filler(r)]
        self.sample = grid.text_columns(body[:SAMPLE_ROWS], self._layout.width)
        # Rows may end in a separator that the header lacks.
        self._cells = max([self._layout.width, *map(len, body[:1])])

    def _blocks(self) -> Generator[str, None, None]:
        with self._source.open() as file:
            yield from line_blocks(file, self.name, self._encoding, self.note)

    def _head(self, lines: list[str]) -> tuple[list[list[str]], list[int]]:
        """The first rows, and the line before each. A stray quote spoils only its own line."""
        rows: list[list[str]] = []
        starts, line, cells = [], 0, 0
        while line < len(lines) and (cells < MAX_HEAD_CELLS or len(rows) < 20):
            span = 1
            if lines[line].count('"') % 2 and f'{self.separator}"' in self.separator + lines[line]:
                ends = (n for n, text in enumerate(lines[line + 1 : line + 6]) if '"' in text)
                span = next(ends, -1) + 2
                while span > 1 and "".join(lines[line : line + span]).count('"') % 2 and span < 50:
                    span += 1
                span = 1 if span == 50 else span
            rows.append(_split(" ".join(lines[line : line + span]), self.separator))
            starts.append(line)
            line, cells = line + span, cells + len(rows[-1])
        return rows, starts

    def batches(self, wanted: Sequence[int]) -> Iterator[Batch]:
        line = 0
        for text in self._blocks():
            count = text.count("\n")
            if (skip := self._first_line - line) > count:
                line += count
                continue
            if skip > 0:
                text, line, count = text.split("\n", skip)[-1], line + skip, count - skip
            batch = self._regular(text, line, count) or self._irregular(text, line)
            if len(next(iter(batch.columns.values()))):
                yield batch
            line += count

    def _regular(self, text: str, line: int, count: int) -> Batch | None:
        if self.separator == SPACES or not text.endswith("\n") or "\0" in text:
            return None
        names = [str(i) for i in range(self._cells)]
        data = text.encode(errors="replace")
        try:
            parsed = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.combine_chunks() for column in parsed.columns]
        beyond = (pc.max(pc.binary_length(c)).as_py() for c in columns[self._layout.width :])
        if len(parsed) != count or any(beyond) or f'{self.separator} "' in text[:10_000]:
            return None
        lead = columns[min(self._layout.lead, len(columns) - 1)]
        suspect = pc.match_substring_regex(lead, _SUSPECT)
        for heading in self._layout.headings:
            suspect = pc.or_(suspect, pc.equal(lead, next(filter(None, heading))))
        kept = np.ones(count, bool)
        if pc.any(suspect).as_py():
            lines = text.split("\n")
            for row in np.flatnonzero(suspect.to_numpy(zero_copy_only=False)).tolist():
                kept[row] = not self._is_filler(_split(lines[row], self.separator), line + row + 1)
            columns = [column.filter(kept) for column in columns]
        return Batch(
            dict(enumerate(columns)), lambda row: f"line {line + np.flatnonzero(kept)[row] + 1}"
        )

    def _is_filler(self, cells: list[str], line: int) -> bool:
        if not self._layout.is_filler(cells):
            return False
        if any(grid.is_summary(cell.strip(PADDING)) for cell in cells[:3]):
            self.note("rows of totals or averages were left out")
        return True

    def _irregular(self, text: str, line: int) -> Batch:
        width = self._layout.width
        rows, numbers = [], []
        for number, cells in self._records(text, line):
            if self._is_filler(cells, number):
                continue
            if len(cells) > width and any(cell.strip(PADDING) for cell in cells[width:]):
                raise self.error(
                    f"{len(cells)} cells where the table has {width} columns; "
                    f"a cell that holds {self.separator!r} needs quotes around it",
                    f"line {number}",
                )
            if len(cells) < width:
                if not any(grid.kind(cell) in ("number", "time") for cell in cells[:50]):
                    if text.endswith("\n") or not cells[0][:1].isdigit():
                        self.note("lines of text among or below the rows were left out")
                        continue
                elif text.endswith("\n"):
                    self.note("some rows are short; their last cells were taken as empty")
                if not text.endswith("\n"):
                    self.note(f"line {number}, the last, is cut short and was left out")
                    continue
            rows.append(cells)
            numbers.append(number)
        return Batch(grid.text_columns(rows, width), lambda row: f"line {numbers[row]}")

    def _records(self, text: str, line: int) -> Iterator[tuple[int, list[str]]]:
        # A logger that loses power leaves a run of zero bytes.
        lines = text.replace("\0", "").split("\n")
        if self.separator == SPACES or '"' not in text:
            split = functools.partial(_split, separator=self.separator)
            yield from enumerate(map(split, lines), start=line + 1)
            return
        # An unclosed quote swallows the closing mark, along with every row between.
        body = ["\n" if grid.is_comment(row[:40].split(",")[0]) else row + "\n" for row in lines]
        reader = csv.reader([*body, "\x1a"], delimiter=self.separator, skipinitialspace=True)
        done = 0
        with contextlib.suppress(csv.Error):
            for cells in reader:
                if cells == ["\x1a"] and reader.line_num > len(body):
                    return
                if reader.line_num > min(len(body), done + MAX_QUOTED_LINES):
                    break
                yield line + done + 1, cells
                done = reader.line_num
        raise self.error("a quote is opened and never closed", f"line {line + done + 1}")


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        return [f"# {cells[1]}", *cells[2:]] if cells[1:] and cells[0] == "#" else cells
    if '"' in line:
        with contextlib.suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _separator(lines: list[str]) -> str:
    """The one that cuts the later lines into the most numbers and times."""
    if lines and (declared := re.fullmatch(r'"?sep=([\t -~])"?[,;]*', lines[0], re.IGNORECASE)):
        return declared[1] if declared[1] != '"' else ","
    body = [line[:4000] for line in lines if line.strip(PADDING) and not grid.is_comment(line)]

    scores, shares = {}, {}
    for separator in SEPARATORS + SPACES:
        rows = (_split(line, separator) for line in body[-12:])
        kinds = [grid.kind(cell) for row in rows if len(row) > 1 for cell in row[:100]]
        scores[separator] = kinds.count("number") + kinds.count("time")
        shares[separator] = scores[separator] / (scores[separator] + kinds.count("text") or 1)
    best = max(SEPARATORS, key=scores.__getitem__)
    # Decimal commas can outnumber the cells of a table that has few columns.
    for separator in "\t;":
        if scores[separator] and all(separator in line for line in body[-12:-2] or body[-1:]):
            return separator
    if scores[SPACES] > 1.5 * scores[best] and shares[SPACES] >= shares[best]:
        return SPACES
    return best if scores[best] else ","
