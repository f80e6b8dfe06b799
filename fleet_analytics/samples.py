"""One slot of raw data, as the historian hands it to a detector."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Signal:
    """One channel's samples as stored, so that a kernel can skip decoding them.

    The value in the stream's unit is ``raw * scale + offset``. ``raw`` is one-dimensional,
    contiguous, and int16, float32 or float64. Other detectors share it: never write to it.
    If samples are missing, ``raw`` is float with NaN in their places, and ``complete`` is false.
    """

    raw: np.ndarray
    scale: float = 1.0
    offset: float = 0.0
    complete: bool = True

    @classmethod
    def of(cls, values: np.ndarray) -> "Signal":
        """A signal from values that are already in the stream's unit."""
        raw = np.ascontiguousarray(values, np.float32 if values.dtype == np.float32 else np.float64)
        return cls(raw, complete=bool(np.isfinite(raw).all()))

    def values(self, dtype: type = np.float32) -> np.ndarray:
        if self.scale == 1 and self.offset == 0:
            return self.raw.astype(dtype, copy=False)
        return self.raw.astype(dtype) * dtype(self.scale) + dtype(self.offset)


@dataclass(frozen=True)
class Segment:
    """Evenly spaced samples within one slot: a record, part of one, or several back to back.

    A channel with no sample at all in the segment is absent from ``channels``.
    """

    start: pd.Timestamp
    sample_rate_hz: float
    channels: Mapping[str, Signal]

    def __len__(self) -> int:
        return len(next(iter(self.channels.values())).raw)

    def unbroken(self, names: Sequence[str], min_samples: int = 1) -> Iterator["Segment"]:
        """The stretches in which all these channels are present and none misses a sample."""
        if any(name not in self.channels for name in names) or len(self) < min_samples:
            return
        signals = {name: self.channels[name] for name in names}
        broken = [np.isfinite(signal.raw) for signal in signals.values() if not signal.complete]
        if not broken:
            yield Segment(self.start, self.sample_rate_hz, signals)
            return
        present = np.logical_and.reduce(broken)
        runs = np.flatnonzero(np.diff(present, prepend=False, append=False)).reshape(-1, 2)
        for first, stop in runs[runs[:, 1] - runs[:, 0] >= min_samples]:
            yield Segment(
                self.start + pd.Timedelta(round(first * 1e9 / self.sample_rate_hz)),
                self.sample_rate_hz,
                {n: Signal(s.raw[first:stop], s.scale, s.offset) for n, s in signals.items()},
            )


@dataclass(frozen=True)
class Photo:
    time: pd.Timestamp
    pixels: np.ndarray  # (y, x, 3) uint8 RGB


@dataclass(frozen=True)
class Slot:
    """What a stream holds for ten minutes, in time order: segments, or else photographs."""

    start: pd.Timestamp
    segments: Sequence[Segment] = ()
    photos: Sequence[Photo] = ()
