"""Decides what kind of data a table holds, and imports it."""

import numpy as np

from fleet_analytics.ingest import channels, mapping
from fleet_analytics.ingest.clock import Clock
from fleet_analytics.ingest.dates import NAT
from fleet_analytics.ingest.job import ROLES, Job
from fleet_analytics.ingest.long_table import import_long, long_columns
from fleet_analytics.ingest.numbers import distinct
from fleet_analytics.ingest.row_times import find_clock
from fleet_analytics.ingest.scada import import_wide
from fleet_analytics.ingest.summary import FileSummary
from fleet_analytics.ingest.table import Column, NoMeasurementsError
from fleet_analytics.ingest.turbines import TURBINE_ID
from fleet_analytics.ingest.waveforms import import_waveforms
from fleet_analytics.streams import CHANNEL_UNITS, WAVEFORM_STREAMS

FAST_NS = 0.9e9  # SCADA comes once a second at most


def import_table(job: Job) -> FileSummary:
    table, stream = job.table, job.reading.stream or _stream_of_mapped(job)
    if stream == "images":
        raise NoMeasurementsError(f"{table.name}: not a photograph, which --stream images needs")
    long = None if stream in WAVEFORM_STREAMS else long_columns(job)
    turbine = job.column_for("turbine") or _column_of_ids(job, long.tag if long else None)
    signals = {m.channel for c in table.columns if (m := channels.match(c, "scada"))}
    slow = stream == "scada" or bool(long) or (stream is None and bool(signals))
    taken = [column for column in (turbine, *(vars(long).values() if long else ())) if column]
    clock = find_clock(job, taken, may_count_days=slow)
    stream = "scada" if long else stream or _stream_of_names(job, clock, turbine, signals)
    job.summary.stream = stream
    if long:
        import_long(job, clock, turbine, long)
    elif stream == "scada":
        import_wide(job, clock, turbine)
    else:
        import_waveforms(job, clock, turbine)
    job.numbers.report()
    job.summary.unused += [str(c) for c in table.columns if c.index not in job.used and c.name]
    return job.summary


def _column_of_ids(job: Job, tag: Column | None) -> Column | None:
    """A column of any name that holds nothing but turbines' ids."""
    if job.reading.map.get("turbine") == "":
        return None
    for column in job.free_columns()[:10]:
        if column == tag or (cells := job.table.sample.get(column.index)) is None:
            continue
        names = distinct(cells)[0] if cells.type in ("string", "large_string") else []
        known = [name in job.destination.known and not name.isdigit() for name in names]
        if names and (all(known) or all(map(TURBINE_ID.fullmatch, names))):
            return column
    return None


def _stream_of_mapped(job: Job) -> str | None:
    """The one stream that has every channel that the caller names."""
    names = set(job.asked.map) - set(ROLES)
    fitting = [stream for stream, known in CHANNEL_UNITS.items() if names <= known.keys()]
    if not names or len(fitting) > 1:
        return None
    fast = [
        s for s in WAVEFORM_STREAMS if names & CHANNEL_UNITS[s].keys() - {*CHANNEL_UNITS["scada"]}
    ]
    return (fitting or fast or ["scada"])[0]


def _stream_of_names(
    job: Job, clock: Clock | None, turbine: Column | None, signals: set[str]
) -> str:
    table = job.table
    families = mapping.phase_families(table.columns)
    blades = [m for c in table.columns if (m := channels.match(c, "control")) and "pitch_" in m[0]]
    named = set(job.reading.map) - set(ROLES)
    if not (families or blades or named) and signals:
        return "scada"
    if not _is_fast(job, clock, turbine):
        elapsed = clock is not None and not clock.dated
        return "currents" if families and elapsed and not signals else "scada"
    for stream in WAVEFORM_STREAMS:
        own = named & CHANNEL_UNITS[stream].keys() - CHANNEL_UNITS["scada"].keys()
        if any(mapping.find_column(table.columns, job.reading.map[name]) for name in own):
            return stream
    if mapping.on_side(families, "gen") and mapping.on_side(families, "grid"):
        return "converter"
    if not families and len(blades) >= 2:
        return "control"
    sampled = clock or job.reading.sample_rate or not table.has_header or table.is_recording
    unnamed = not (signals or job.asked.map.keys() - ROLES)
    return "currents" if families or (unnamed and sampled) else "scada"


def _is_fast(job: Job, clock: Clock | None, turbine: Column | None) -> bool:
    if job.reading.interval or job.reading.sample_rate or clock is None:
        rate_hz = job.reading.sample_rate
        return rate_hz > 1e9 / FAST_NS if rate_hz else not job.reading.interval
    ns = clock.peek()
    if turbine and turbine.index in job.table.sample:
        ns = ns[distinct(job.table.sample[turbine.index])[1] == 0]
    ns = ns[ns != NAT]
    return len(ns) > 2 and float(np.mean(np.abs(np.diff(ns)) < FAST_NS)) > 0.8
