"""Tables of fast samples: phase currents, a converter's signals or a controller's."""

import numpy as np

from fleet_analytics.ingest import channels, clues, mapping
from fleet_analytics.ingest.clock import Clock
from fleet_analytics.ingest.dates import NAT
from fleet_analytics.ingest.job import Job, Owners, by_number
from fleet_analytics.ingest.mapping import Choice
from fleet_analytics.ingest.records import Recorder
from fleet_analytics.ingest.row_times import RowTimes
from fleet_analytics.ingest.scada_values import NO_READING, is_code
from fleet_analytics.ingest.table import Column, NoMeasurementsError, listed
from fleet_analytics.streams import CHANNEL_UNITS


def import_waveforms(job: Job, clock: Clock | None, turbine: Column | None) -> None:
    table, stream = job.table, job.summary.stream
    keys = [turbine, *(clock.columns if clock else ())]
    choices = _choices(job, [column for column in table.columns if column not in keys])
    wanted = [choice.column.index for choice in choices]
    timing = table.timing(wanted)
    if timing and timing.rate_hz:
        clock = None
        if job.reading.sample_rate not in (None, timing.rate_hz):
            table.note("--sample-rate was not used: the file states its own")
    rate_hz = (
        (timing and timing.rate_hz) or job.reading.sample_rate or clues.declared_rate_hz(table)
    )
    stamped = clock is not None or (timing is not None and timing.stamped)
    if not (stamped or rate_hz):
        start = " and --start TIME" * (job.start is None and not (timing and timing.start))
        raise table.error(
            f"it has no time column; give --sample-rate HZ{start}, or --map time=COLUMN"
        )
    times = RowTimes(job, clock, timing, rate_hz)
    owners = Owners(job, turbine)
    for choice in choices:
        job.take(choice.channel, choice.column, choice.describe(stream))
    names = [choice.channel for choice in choices]
    recorders: dict[int, Recorder] = {}
    for batch in table.batches([*wanted, *times.wanted, *([turbine.index] if turbine else [])]):
        values = np.stack([_converted(c, job.numbers.read(batch, c.column)) for c in choices])
        filled = ~np.isnan(values).all(axis=0)
        numbers = owners.of(batch)
        ns = times.read(batch, filled & (numbers >= 0), numbers)
        owners.refuse_unnamed(batch, filled & (ns != NAT))
        numbers[ns == NAT] = -1
        for number, rows in by_number(numbers):
            if number not in recorders:
                owner = owners.names[number]
                recorders[number] = Recorder(job, owner, names, rate_hz, counted=not stamped)
            recorders[number].add(ns[rows], values[:, rows])
    for recorder in recorders.values():
        recorder.finish()
    _account(job, list(recorders.values()), times)
    times.finish()


def _choices(job: Job, columns: list[Column]) -> list[Choice]:
    table, stream = job.table, job.summary.stream
    for name in mapping.mapped_channels(job, stream):
        job.mapped(name, columns)
    if choices := mapping.choose(job, columns, stream):
        return choices
    example = " ".join(f"--map {name}=…" for name in list(CHANNEL_UNITS[stream])[:3])
    if not table.has_header:
        raise table.error(
            f"it has no header; say by number which of its {len(table.columns)} columns is what, "
            f"as in {example}"
        )
    what = "phase currents" if stream == "currents" else f"channels of the stream {stream!r}"
    if trends := [column for column in columns if channels.is_rms_current(column)]:
        raise NoMeasurementsError(
            f"{table.name}: {listed(trends, 3)} are RMS trends, and it has no waveforms of {what}"
        )
    raise NoMeasurementsError(
        f"{table.name}: no {what} among {listed(columns)}; if there are, name them with {example}"
    )


def _converted(choice: Choice, raw: np.ndarray) -> np.ndarray:
    if (coded := is_code(raw, NO_READING)).any():
        # A current that swings so far is bound to hit such a number now and then.
        reach = np.nanmin(raw[~coded], initial=0)
        raw = np.where(coded & ((raw < 2 * reach) | (raw > 0)), np.nan, raw)
    with np.errstate(over="ignore"):
        return (raw * choice.scale + choice.offset).astype(np.float32)


def _account(job: Job, recorders: list[Recorder], times: RowTimes) -> None:
    table = job.table
    if not any(recorder.records for recorder in recorders):
        raise NoMeasurementsError(f"{table.name}: it holds no samples")
    job.summary.rows = sum(recorder.samples for recorder in recorders)
    if any(recorder.backward for recorder in recorders):
        if times.start is not None:
            raise table.error(
                "its time starts over, and nothing dates the later part; split the file there"
            )
        table.note("its time steps back; a new record starts there")
    if gaps := sum(recorder.gaps - recorder.backward for recorder in recorders):
        table.note(f"a new record starts after each of its {gaps:,} gaps")
    if missing := sum(recorder.missing for recorder in recorders):
        table.note(f"{missing:,} samples are missing between its stamps")
