"""COMTRADE recordings: a .cfg with its .dat, or both in one .cff."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np
import pyarrow as pa

from fleet_analytics.config.ingest import Reading
from fleet_analytics.ingest.comtrade_config import read_configuration
from fleet_analytics.ingest.decoding import BLOCK_BYTES, line_blocks
from fleet_analytics.ingest.sources import Source
from fleet_analytics.ingest.table import (
    Batch,
    Column,
    NoMeasurementsError,
    Table,
    Timing,
    counting,
    listed,
)

MAX_HEAD_BYTES = 2**23
_PART = re.compile(
    rb"(?im)^(?:\xef\xbb\xbf)?--+ *file type[: ]+(\w+)[ \w]*(?:: *(\d+))? *--+ *\r?\n?"
)
_NO_STAMP = 0xFFFFFFFF

Samples = tuple[np.ndarray, np.ndarray]  # stamps, and raw values as (samples, channels)


class ComtradeTable(Table):
    is_recording = True

    def __init__(self, source: Source, reading: Reading) -> None:
        super().__init__(source.name)
        text = source.head(MAX_HEAD_BYTES)
        self._data: Source | None = source
        self._first_byte, self._bytes = 0, math.inf
        if source.suffix == ".cff":
            text = self._split_parts(text)
        else:
            self._data = source.companion(".dat")
        decoded = "".join(line_blocks(io.BytesIO(text), self.name, reading.encoding, self.note))
        self._config = config = read_configuration(decoded, self.name, reading.day_first)
        if self._data is None:
            raise self.error(f"its samples should be beside it, in {source.plain.stem}.dat")
        self.columns = [Column(i, a.name, a.unit, a.phase) for i, a in enumerate(config.analogues)]
        self.title = config.station
        fastest = max(rate for rate, _ in config.sections)
        # Relays follow the grid, so their sections' rates differ a little.
        self._kept = [rate >= 0.98 * fastest for rate, _ in config.sections]
        if fastest and not all(rate for rate, _ in config.sections):
            raise self.error("only some of its sections have a sample rate")
        if reading.stream not in ("scada", "control"):
            self._refuse_trends(fastest)

    def _split_parts(self, text: bytes) -> bytes:
        parts = []
        for part in _PART.finditer(text):
            parts.append(part)
            if part[1].upper() == b"DAT":
                break
        if len(parts) < 2 or parts[0][1].upper() != b"CFG" or parts[-1][1].upper() != b"DAT":
            raise self.error("a .cff needs the lines `--- file type: CFG ---` and `… DAT …`")
        self._first_byte = parts[-1].end()
        if parts[-1][2] and b"ASCII" not in parts[-1][0].upper():
            self._bytes = int(parts[-1][2])
        return text[parts[0].end() : parts[1].start()]

    def timing(self, wanted: Sequence[int]) -> Timing:
        config = self._config
        rates = np.array([rate for rate, _ in config.sections])
        rate_hz = None
        if rates.any():
            counts = np.diff([0, *(last for _, last in config.sections)]).clip(min=1)[self._kept]
            rate_hz = float(f"{counts.sum() / (counts / rates[self._kept]).sum():.12g}")
        if not all(self._kept):
            self.note(f"a stream has one rate, so its parts below {rate_hz:g} Hz were left out")
        chosen = [config.analogues[index] for index in wanted]
        if ratios := sorted({f"{a.to_primary:g}" for a in chosen if a.to_primary != 1}):
            self.note(f"secondary values were multiplied by {' and '.join(ratios)} to primary ones")
        if skew_us := np.ptp([analogue.skew_us for analogue in chosen]):
            self.note(f"its channels are sampled up to {skew_us:g} µs apart, and are kept so")
        return Timing(config.start, rate_hz, config.start_extra_ns, stamped=rate_hz is None)

    def _refuse_trends(self, rate_hz: float) -> None:
        if not rate_hz:
            steps = np.diff(next(self._samples([]), (np.empty(0),))[0])
            rate_hz = 1e9 / np.median(steps[steps > 0]) if (steps > 0).any() else math.inf
        if rate_hz <= 2 * self._config.line_hz:
            raise NoMeasurementsError(
                f"{self.name}: at {rate_hz:.3g} samples a second, "
                f"{listed(self.columns, 3)} are RMS trends, not "
                f"waveforms of {self._config.line_hz:g} Hz"
            )

    def batches(self, wanted: Sequence[int]) -> Iterator[Batch]:
        config, done = self._config, 0
        clock = _SectionClock(config.sections)
        for stamps_ns, raw in self._samples(wanted):
            section, offsets = clock.read(done, stamps_ns)
            if np.isnan(offsets).any() or np.abs(offsets).max() > 1e17:
                raise self.error("it states no sample rate, and its samples lack usable stamps")
            kept = np.array(self._kept)[section]
            columns = {}
            for index, values in zip(wanted, raw.T, strict=True):
                channel = config.analogues[index]
                with np.errstate(all="ignore"):
                    scaled = (values * channel.scale + channel.offset) * channel.to_primary
                columns[index] = pa.array(scaled[kept])
            if kept.any():
                yield Batch(columns, counting("sample", done), np.rint(offsets[kept]))
            done += len(raw)
        if done != (declared := config.sections[-1][1]):
            self.note(f"it holds {done:,} samples, where its configuration declares {declared:,}")

    def _samples(self, wanted: Sequence[int]) -> Iterator[Samples]:
        assert self._data is not None
        with self._data.open() as file:
            file.read(self._first_byte)
            read = self._binary if self._config.data_type else self._ascii
            for stamps, raw in read(file, list(wanted)):
                if len(stamps):
                    yield stamps * self._config.stamp_ns, raw

    def _binary(self, file: IO[bytes], wanted: list[int]) -> Iterator[Samples]:
        config = self._config
        analogues = ("values", config.data_type, (len(config.analogues),))
        statuses = ("statuses", "<u2", (-(-config.statuses // 16),))
        row = np.dtype([("number", "<u4"), ("stamp", "<u4"), analogues, statuses])
        size, left = max(1, BLOCK_BYTES // row.itemsize) * row.itemsize, self._bytes
        while data := file.read(int(min(size, left))):
            left -= len(data)
            rows = np.frombuffer(data, row, len(data) // row.itemsize)
            rows = rows[rows["number"] != 0x1A1A1A1A]  # padding, to a whole block of a modem
            numbers = rows["number"].astype(np.int64)
            if len(rows) > 2 and np.mean(np.abs(np.diff(numbers)) > 1000) > 0.5:
                raise self.error("its samples do not have the layout that it describes")
            with np.errstate(invalid="ignore"):
                raw = rows["values"][:, wanted].astype(np.float64)
            if config.data_type != "<f4":
                raw[raw == np.iinfo(config.data_type).min] = np.nan
            yield np.where(rows["stamp"] == _NO_STAMP, np.nan, rows["stamp"]), raw

    def _ascii(self, file: IO[bytes], wanted: list[int]) -> Iterator[Samples]:
        assert self._data is not None
        config, number = self._config, 0
        places, width = [1, *(index + 2 for index in wanted)], len(config.analogues) + 2
        cut_short: str | None = None
        for text in line_blocks(file, self._data.name, None, self.note):
            rows = []
            for line in text.removesuffix("\n").split("\n"):
                number += 1
                cells = line.strip(" \t\x1a\0").split(",", width)
                if not any(cells):
                    continue
                place = f"line {number} of its samples"
                if cut_short:
                    raise self.error(f"fewer than its {width} cells", cut_short)
                if len(cells) < width + bool(config.statuses):
                    cut_short = place
                    continue
                try:
                    rows.append([float(cells[i].strip() or "nan") for i in places])
                except ValueError:
                    raise self.error(f"not numbers: {line!r:.80}", place) from None
            table = np.array(rows).reshape(len(rows), len(places))
            raw = table[:, 1:]
            highest = np.array([config.analogues[index].highest for index in wanted])
            mark = 999_999 if config.is_1991 else 99_999
            raw[(raw == mark) & (highest <= mark)] = np.nan
            yield table[:, 0], raw


class _SectionClock:
    """Times from the stated rates. Stamps count where there is none, or a pause between parts."""

    def __init__(self, sections: list[tuple[float, int]]) -> None:
        self._rates = np.array([rate for rate, _ in sections])
        self._lasts = np.maximum.accumulate([last for _, last in sections])
        self._offset_ns = 0.0
        self._stamp_ns = math.nan

    def read(self, first: int, stamps_ns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = first + np.arange(len(stamps_ns))
        section = np.searchsorted(self._lasts[:-1], rows, "right")
        if not self._rates.any():
            if first == 0:
                self._stamp_ns = stamps_ns[0]
            return section, stamps_ns - self._stamp_ns
        steps = 1e9 / self._rates[section] * (rows > 0)
        stamped = np.diff(stamps_ns, prepend=self._stamp_ns)
        paused = np.isin(rows, self._lasts[:-1]) & (stamped > 2.5 * steps)
        offsets = self._offset_ns + np.cumsum(np.where(paused, stamped, steps))
        self._offset_ns, self._stamp_ns = offsets[-1], stamps_ns[-1]
        return section, offsets
