"""Numbers as exports spell them, and the ways they spell that there is none."""

import contextlib
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleet_analytics.config.ingest import Reading
from fleet_analytics.ingest.table import Batch, Column, Table, listed

PADDING = " \t\r\n\xa0\u202f\u2009\u200b\ufeff\x1a"
PLAIN = r"^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$"
MAX_WORDS = 20
_NUMBER = re.compile(
    r"""(?:'|=")?\(?[+\-−–]?(?:\d+(?:[ \xa0\u202f\u2009'’.,]\d{2,3})*(?:[.,]\d*)?|[.,]\d+)"""
    r"""(?:[eEdD][+\-−]?\d+)?[-)"]?""",
    re.ASCII,
)
_MARKS = {"point": (r"\.", ","), "comma": (",", r"\.")}  # the decimal mark, and that of thousands
_EITHER = r"^[+-]?[1-9]\d{{0,2}}{}\d{{3}}$"  # 1.234 is a thousand times more in Berlin


def _narrow(text: str) -> str:
    """Full-width digits, as East Asian keyboards type them, become plain ones."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text)


def looks_like_number(text: str) -> bool:
    text = _narrow(text)
    dotted_date = re.fullmatch(r"\d\d?\.\d\d?\.\d+( .*)?|\d{4}\.\d\d\.\d\d.*|\d{8} \d+", text)
    return len(text) < 64 and bool(_NUMBER.fullmatch(text)) and not dotted_date


def is_text(cells: pa.Array) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def as_text(cells: pa.Array) -> pa.Array:
    text = cells if pa.types.is_string(cells.type) else cells.cast(pa.string())
    return pc.utf8_trim(text.fill_null(""), PADDING)


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """A column's different texts, and each row's place among them."""
    encoded = as_text(cells).dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


class NumberReader:
    """Reads a table's numbers. Its decimal mark is settled by the first cell that shows it."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table = table
        self._missing = {text.strip().lower() for text in reading.missing}
        self._words: Counter[str] = Counter()
        self.decimal: str | None = reading.decimal or _shown_mark(list(table.sample.values()))
        self._searched = False

    def read(self, batch: Batch, column: Column) -> np.ndarray:
        values = self._read(batch.columns[column.index], column, batch.place)
        codes = [_spelled(text, self.decimal) for text in self._missing]
        return np.where(np.isinf(values) | np.isin(values, codes), np.nan, values)

    def peek(self, cells: pa.Array) -> np.ndarray:
        """The values of a few cells, with NaN for anything that is not a number."""
        if not is_text(cells):
            return _floats(cells)
        return np.array([_spelled(text, self.decimal) for text in as_text(cells).to_pylist()])

    def report(self) -> None:
        if self._words:
            words = [word for word, _ in self._words.most_common()]
            self._table.note(
                f"{self._words.total():,} cells such as {listed(words, 4)} are missing"
            )

    def _read(self, cells: pa.Array, column: Column, place: Callable[[int], str]) -> np.ndarray:
        if not is_text(cells):
            return _floats(cells)
        if self.decimal is None:
            self._settle(as_text(cells), column, place)
        if self.decimal != "comma":
            with contextlib.suppress(pa.ArrowInvalid):
                _without_blanks(cells[:20]).cast(pa.float64())  # failing on every row is slow
                return _without_blanks(cells).cast(pa.float64()).to_numpy(zero_copy_only=False)
        text = plain = as_text(cells)
        if self.decimal == "comma":
            grouped = pc.match_substring_regex(text, _EITHER.format(r"\."))
            plain = pc.if_else(grouped, "?", pc.replace_substring(text, ",", "."))
        simple = pc.match_substring_regex(plain, PLAIN)
        values = pc.if_else(simple, plain, None).cast(pa.float64())
        values = values.to_numpy(zero_copy_only=False, writable=True)
        others = np.flatnonzero(~simple.to_numpy(zero_copy_only=False))
        spellings, codes = distinct(text.take(others))
        read = np.array([_spelled(spelling, self.decimal) for spelling in spellings])
        counts = np.bincount(codes, minlength=len(read))
        for code in np.flatnonzero(np.isnan(read)):
            word = spellings[code]
            if re.match(r"[+\-−<>~]? ?[.,]?\d(?!\.#)", word) and word.lower() not in self._missing:
                raise self._table.error(
                    f"{word!r:.60} in {str(column)!r} is not a number; if it stands for no "
                    "reading, say so with --missing",
                    place(others[np.argmax(codes == code)]),
                )
            if word.lower() not in ("", "nan"):
                known = word in self._words or len(self._words) < MAX_WORDS
                self._words[word if known else "…"] += int(counts[code])
        values[others] = read[codes]
        return values

    def _settle(self, text: pa.Array, column: Column, place: Callable[[int], str]) -> None:
        self.decimal = _shown_mark([text])
        # Where commas or tabs part the cells, a lone point is a decimal point.
        marks = "[.,]" if self._table.separator == ";" else ","
        either = pc.match_substring_regex(text, _EITHER.format(marks))
        if self.decimal or not pc.any(either).as_py():
            return
        everything = [column.index for column in self._table.columns]
        for batch in self._table.batches(everything):
            if mark := _shown_mark(list(batch.columns.values())):
                self.decimal = mark
                return
        row = pc.index(either, True).as_py()
        raise self._table.error(
            f"{text[row].as_py()!r} in {str(column)!r} could hold a decimal mark or a thousands "
            "mark; give --decimal point or --decimal comma",
            place(row),
        )


def _without_blanks(cells: pa.Array) -> pa.Array:
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if pc.any(blank).as_py() else cells


def _floats(cells: pa.Array) -> np.ndarray:
    try:
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return np.full(len(cells), np.nan)


def _shown_mark(columns: list[pa.Array]) -> str | None:
    """The decimal mark of the cells that can only be read one way."""
    texts = [as_text(cells) for cells in columns if is_text(cells)]
    if not texts:
        return None
    text, votes = pa.concat_arrays(texts), {}
    for name, (mark, group) in _MARKS.items():
        shows = rf"^[+-]?(?:(?:\d*|\d{{1,3}}(?:[ {group}]\d{{3}})+){mark}\d+(?:E[+-]?\d+|e[+-]\d+)?"
        shows += rf"|\d{{1,3}}(?:{group}\d{{3}}){{2,}})$"
        either = pc.match_substring_regex(text, _EITHER.format(mark))
        votes[name] = pc.sum(pc.and_not(pc.match_substring_regex(text, shows), either)).as_py() or 0
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def _spelled(text: str, decimal: str | None) -> float:
    text = _narrow(text)
    if not looks_like_number(text):
        return math.nan
    text = re.sub(r"""[ \xa0\u202f\u2009'’="]""", "", re.sub("[−–]", "-", text)).lower()
    if text.startswith("(") != text.endswith(")"):
        return math.nan
    sign = -1 if text[0] == "(" or text[-1] == "-" else 1
    text = text.strip("()").removesuffix("-").replace("d", "e")
    for mark in ",." if decimal != "comma" else ".,":
        usual = (mark == ",") == (decimal == "comma")
        other = re.escape(",.".replace(mark, ""))
        groups = rf"[+-]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{2,3}})*{re.escape(mark)}\d{{3}}"
        if re.fullmatch(groups + rf"(?:{other}\d*)?", text) and not (
            usual and re.fullmatch(_EITHER.format(re.escape(mark)), text)
        ):
            text = text.replace(mark, "")
            break
    try:
        return sign * float(text.replace(",", "."))
    except ValueError:
        return math.nan
