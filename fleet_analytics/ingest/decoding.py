"""Bytes in any usual encoding to blocks of whole lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import IO

from fleet_analytics.config.table_file import BYTE_ORDER_MARKS
from fleet_analytics.errors import InputError

BLOCK_BYTES = 2**22
MAX_LINE_BYTES = 2**23
MAX_QUOTED_LINES = 100
CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1250", "cp1252"]
_RUSSIAN_WORD = re.compile(r"(?=.*[аеиоуыяю])[А-Я]?[а-яё]+")


def legacy_encoding(data: bytes) -> str:
    """The likeliest code page of text that is not UTF-8."""
    # Western text has a stray accent or degree sign; other scripts have whole words above ASCII.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\xfe][\x40-\x7e]){4}", data):
        return "cp1252"
    # Statistics need more than the few words that a table has, but Russian ones are easily told.
    runs = [run.decode("cp1251", "replace") for run in re.findall(rb"[\x80-\xff]{3,}", data)[:200]]
    if runs and sum(bool(_RUSSIAN_WORD.fullmatch(run)) for run in runs) > 0.7 * len(runs):
        return "cp1251"
    from charset_normalizer import from_bytes

    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff ]*", data)[:5000])
    best = from_bytes(b" ".join(words), cp_isolation=CODE_PAGES, threshold=0.5).best()
    return best.encoding if best else "cp1252"


def line_blocks(
    file: IO[bytes], name: str, encoding: str | None, note: Callable[[str], None]
) -> Iterator[str]:
    """The text, with `\\n` between lines. Only the last block may lack one at its end."""
    rest = ""
    for text in _decoded(file, name, encoding, note):
        text = rest + text
        # A carriage return at the very end may be half of a line ending.
        held = len(text) - len(text.rstrip("\r"))
        text, rest = text[: len(text) - held], "\r" * held
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        cut = _last_line_end(text)
        rest = text[cut:] + rest
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{name}: a line is longer than the limit of {MAX_LINE_BYTES // 2**20} MB"
            )
        if cut:
            yield text[:cut]
    if rest := rest.rstrip("\x1a\0"):
        yield rest.replace("\r", "\n")


def _last_line_end(text: str) -> int:
    """Where the last whole row ends: not within quotes, unless those never close."""
    last = cut = text.rfind("\n") + 1
    quotes = text.count('"', 0, cut) if '"' in text else 0
    for _ in range(MAX_QUOTED_LINES):
        if quotes % 2 == 0:
            return cut or last
        earlier = text.rfind("\n", 0, cut - 1) + 1
        quotes -= text.count('"', earlier, cut)
        cut = earlier
    return last


def _decoded(
    file: IO[bytes], name: str, encoding: str | None, note: Callable[[str], None]
) -> Iterator[str]:
    data = file.read(BLOCK_BYTES)
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    encoding = _marked_encoding(data) or encoding
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    done = 0
    while data:
        following = file.read(BLOCK_BYTES)
        pending = decoder.getstate()[0]
        try:
            text = decoder.decode(data, not following)
        except UnicodeError as error:
            if encoding:
                raise InputError(
                    f"{name}, byte {done + getattr(error, 'start', 0)}: not {encoding} text; "
                    "name its encoding with --encoding"
                ) from None
            encoding = legacy_encoding(data)
            note(f"not UTF-8, so read as {encoding}; --encoding names another")
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            text = decoder.decode(pending + data, not following)
        done += len(data)
        data = following
        yield text.replace("\ufeff", "")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None
