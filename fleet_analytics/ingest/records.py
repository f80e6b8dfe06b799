"""Cuts one turbine's stamped samples into evenly spaced records."""

import itertools
import math

import numpy as np

from fleet_analytics.ingest.job import Job
from fleet_analytics.ingest.sampling import Spacing, measure_spacing

SURVEY_SAMPLES = 2**17
MAX_FILLED = 64  # a longer gap starts a new record
RATE_AGREEMENT = 0.02
MIN_MEAN_RUN = 8


class Recorder:
    """Samples come as times and a (channels, samples) array, in the order of the file."""

    def __init__(
        self, job: Job, turbine: str, names: list[str], rate_hz: float | None, *, counted: bool
    ) -> None:
        self._job = job
        self._turbine = turbine
        self._names = names
        self._stream = job.summary.stream
        self._writer = job.destination.writer(turbine)
        self._declared_hz = rate_hz
        self._counted = counted  # the times come from the rate, not from stamps
        self._spacing: Spacing | None = None
        self._rate_hz = math.nan
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []
        self._last: int | None = None
        self._next_start: int | None = None
        self.samples = self.gaps = self.missing = self.backward = self.records = 0

    def add(self, ns: np.ndarray, values: np.ndarray) -> None:
        if self._spacing is not None:
            self._cut(ns, values, self._spacing)
            return
        self._waiting.append((ns, values))
        if self._held() >= SURVEY_SAMPLES:
            self._settle_rate()

    def finish(self) -> None:
        if self._spacing is None:
            self._settle_rate()
        self._store(everything=True)

    def _held(self) -> int:
        return sum(len(ns) for ns, _ in self._waiting)

    def _joined(self) -> tuple[np.ndarray, np.ndarray]:
        waiting, self._waiting = self._waiting, []
        return np.concatenate([w[0] for w in waiting]), np.concatenate([w[1] for w in waiting], 1)

    def _settle_rate(self) -> None:
        table, declared = self._job.table, self._declared_hz
        ns, values = self._joined()
        if self._counted and declared:
            spacing = Spacing(declared, 1.5e9 / declared, True)
        elif np.mean(np.diff(ns[:SURVEY_SAMPLES], append=ns.max()) < 0) > 0.3:
            raise table.error("its times run backwards; sort its rows by time")
        else:
            spacing = measure_spacing(ns[:SURVEY_SAMPLES])
        shown = spacing.rate_hz
        rate = declared or shown
        if rate is None:
            raise table.error("its stamps do not show its sample rate; give --sample-rate HZ")
        if shown and abs(shown / rate - 1) > RATE_AGREEMENT:
            raise table.error(
                f"its stamps show {shown:g} Hz, not {rate:g} Hz; give their unit as in "
                "--unit time=ms, or ignore them with --map time="
            )
        if rate < 1 or (rate == 1 and self._stream != "control"):
            raise table.error(
                f"its rows come at {rate:g} Hz, too slowly for a waveform; if its times are not "
                "in seconds, give their unit as in --unit time=ms"
            )
        with self._job.placed():
            self._rate_hz = self._writer.stored_rate(self._stream, rate)
        self._job.summary.sample_rate_hz = self._rate_hz
        self._spacing = spacing
        self._cut(ns, values, spacing)

    def _cut(self, ns: np.ndarray, values: np.ndarray, spacing: Spacing) -> None:
        step_ns = 1e9 / self._rate_hz
        before = ns[0] - round(step_ns) if self._last is None else self._last
        steps = np.diff(ns, prepend=before)
        self._last = int(ns[-1])
        self.samples += len(ns)
        missing = np.where(steps > spacing.gap_ns, np.rint(steps / step_ns) - 1, 0)
        back = steps < (0 if spacing.exact else -spacing.gap_ns)
        breaks = back | (missing > MAX_FILLED * spacing.exact)
        self.backward += int(back.sum())
        self.gaps += int(breaks.sum())
        if self.gaps > 100 and self.gaps * MIN_MEAN_RUN > self.samples:
            raise self._job.table.error(
                f"its stamps do not keep to {self._rate_hz:g} Hz; if its samples do, ignore the "
                "stamps with --map time= and give --start and --sample-rate"
            )
        # A row that repeats the stamp before it takes that row's place.
        advance = np.where(breaks, 1, missing + 1).astype(np.int64) - (steps == 0) * spacing.exact
        places = np.maximum(np.cumsum(advance) - 1, 0)
        if (advance != 1).any():
            self.missing += int(missing[~breaks].sum())
            spread = np.full((len(values), places[-1] + 1), np.nan, np.float32)
            spread[:, places] = values
            owner = np.searchsorted(places, np.arange(places[-1] + 1))
            early = np.rint((places[owner] - np.arange(len(owner))) * step_ns).astype(np.int64)
            ns, values = ns[owner] - early, spread
        edges = [0, *places[breaks].tolist(), len(ns)]
        for n, (first, stop) in enumerate(itertools.pairwise(edges)):
            if n:
                self._store(everything=True)
                self._next_start = None
            if stop > first:
                self._waiting.append((ns[first:stop], values[:, first:stop]))
        self._store(everything=False)

    def _store(self, *, everything: bool) -> None:
        limit = self._writer.record_limit(self._stream)
        if self._held() < (1 if everything else limit):
            return
        assert self._spacing is not None
        ns, values = self._joined()
        stop = len(ns) if everything else len(ns) // limit * limit
        for first in range(0, stop, limit):
            start, piece = int(ns[first]), values[:, first : first + limit]
            # Back to back, unless the logger's clock has drifted from its samples.
            slack_ns = max(self._spacing.gap_ns - 1e9 / self._rate_hz, 0)
            if self._next_start is not None and abs(start - self._next_start) <= slack_ns:
                start = self._next_start
            self._next_start = start + round(piece.shape[1] * 1e9 / self._rate_hz)
            if np.isnan(piece).all():
                continue
            arrays = {name: row[None] for name, row in zip(self._names, piece, strict=True)}
            with self._job.placed():
                times = np.array([start], "datetime64[ns]")
                self._writer.add_records(self._stream, times, arrays, self._rate_hz)
            period = np.array([start, self._next_start])
            self._job.destination.count(self._turbine, self._stream, period, 1)
            self.records += 1
        if stop < len(ns):
            self._waiting.append((ns[stop:].copy(), values[:, stop:].copy()))
