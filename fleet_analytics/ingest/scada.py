"""SCADA tables with a column for each signal: of one turbine, or of several."""

from collections.abc import Sequence

import numpy as np

from fleet_analytics.errors import InputError
from fleet_analytics.ingest import channels, mapping, turbines
from fleet_analytics.ingest.clock import Clock
from fleet_analytics.ingest.dates import NAT
from fleet_analytics.ingest.job import Job, Owners, by_number, find_column
from fleet_analytics.ingest.mapping import Choice
from fleet_analytics.ingest.row_times import RowTimes
from fleet_analytics.ingest.scada_values import ScadaSink
from fleet_analytics.ingest.table import Column, NoMeasurementsError, listed

SHARED = ("ambient_temperature", "air_pressure")  # a site's reading serves all its turbines


def choose_by_turbine(job: Job, columns: Sequence[Column], split: bool) -> dict[str, list[Choice]]:
    """Each turbine's channels, where the names hold ids. Otherwise they all come under ``""``."""
    groups = turbines.by_turbine(columns, job.destination.known) if split else {"": list(columns)}
    for name in mapping.mapped_channels(job, "scada"):
        theirs = job.reading.map[name]
        if any(find_column(group, theirs) for group in groups.values()):
            continue
        if named := job.mapped(name, columns):  # by its whole name, with the id
            for group in groups.values():
                group[:] = [named if c.index == named.index else c for c in group]
    common = groups.pop("")
    if groups:
        picked = job.picked(list(groups))
        chosen = {picked[name]: mapping.choose(job, groups[name], "scada") for name in picked}
        if len(groups) > 1:
            common = [c for c in common if _is_shared(job, c)]
        shared = mapping.choose(job, common, "scada")
        for own in chosen.values():
            own += [c for c in shared if own and c.channel not in {o.channel for o in own}]
    else:
        chosen = {"": mapping.choose(job, common, "scada")}
    chosen = {name: choices for name, choices in chosen.items() if choices}
    if not chosen:
        raise NoMeasurementsError(
            f"{job.table.name}: none of {listed(columns)} is a channel that we know, "
            "such as a power, a wind speed, a temperature or a phase current; name one with "
            "--map, as in --map power=COLUMN"
        )
    return chosen


def _is_shared(job: Job, column: Column) -> bool:
    named = any(find_column([column], theirs) for theirs in job.reading.map.values())
    found = channels.match(column, "scada")
    return named or (found is not None and found.channel in SHARED)


def import_wide(job: Job, clock: Clock | None, turbine: Column | None) -> None:
    table = job.table
    keys = [turbine, *(clock.columns if clock else ())]
    chosen = choose_by_turbine(job, [c for c in table.columns if c not in keys], turbine is None)
    every = [choice for choices in chosen.values() for choice in choices]
    wanted = sorted({choice.column.index for choice in every})
    timing = None if clock else table.timing(wanted)
    rate_hz = job.reading.sample_rate or (job.reading.interval and 1 / job.reading.interval)
    if not (clock or timing or rate_hz):
        # A power curve or a list of turbines is no export; one whose times are unreadable is.
        meant = any(channels.names_time(column.name) for column in table.columns)
        raise (InputError if meant else NoMeasurementsError)(
            f"{table.name}: no column holds dates and times; name one with --map time=COLUMN, or "
            "give --start and --interval"
        )
    times = RowTimes(job, clock, timing, rate_hz)
    owners = Owners(job, turbine) if "" in chosen else None
    names = {name: job.turbine(name) for name in chosen if name}
    for choice in every:
        job.take(choice.channel, table.columns[choice.column.index], choice.describe("scada"))
    sink = ScadaSink(job, clock, every)
    for batch in table.batches([*wanted, *times.wanted, *([turbine.index] if turbine else [])]):
        values = {index: job.numbers.read(batch, table.columns[index]) for index in wanted}
        filled = np.logical_or.reduce([~np.isnan(column) for column in values.values()])
        numbers = owners.of(batch) if owners else np.zeros(len(filled), np.int64)
        ns = times.read(batch, filled & (numbers >= 0), numbers)
        if owners:
            owners.refuse_unnamed(batch, filled & (ns != NAT))
        numbers[ns == NAT] = -1
        if turbine is None and "turbine" not in job.reading.map:
            _refuse_a_mix(job, ns[numbers == 0], values[wanted[0]][numbers == 0])
        sink.learn_interval(ns, numbers)
        for number, rows in by_number(numbers):
            job.summary.rows += len(rows)
            for name, choices in chosen.items():
                given = {choice: values[choice.column.index][rows] for choice in choices}
                sink.add(
                    owners.names[number] if owners else names[name], ns[rows], given, len(rows)
                )
    times.finish()
    sink.finish()


def _refuse_a_mix(job: Job, ns: np.ndarray, values: np.ndarray) -> None:
    """Several turbines under a heading that we do not know would overwrite each other."""
    unused = [column for column in job.table.columns if column.index not in job.used]
    stamps, counts = np.unique(ns[:5000], return_counts=True)
    readings = np.unique(np.stack([ns[:5000], np.nan_to_num(values[:5000])]), axis=1).shape[1]
    if (
        unused
        and len(stamps) > 2
        and np.mean(counts[:-1] > 1) > 0.9
        and readings > 1.2 * len(stamps)
    ):
        raise job.table.error(
            f"each time comes {np.median(counts):.0f} times over; if one of {listed(unused, 4)} "
            "names the turbine, give --map turbine=COLUMN, or else --map turbine= to keep the last"
        )
