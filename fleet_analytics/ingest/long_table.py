"""A historian's export, with a row for each reading: tag, time, value and perhaps quality."""

import re
from dataclasses import dataclass

import numpy as np

from fleet_analytics.ingest import channels
from fleet_analytics.ingest.clock import Clock
from fleet_analytics.ingest.dates import NAT
from fleet_analytics.ingest.job import Job, Owners, by_number
from fleet_analytics.ingest.mapping import Choice
from fleet_analytics.ingest.numbers import distinct
from fleet_analytics.ingest.row_times import RowTimes
from fleet_analytics.ingest.scada import choose_by_turbine
from fleet_analytics.ingest.scada_values import ScadaSink
from fleet_analytics.ingest.table import Batch, Column, listed

MAX_TAGS = 50_000
_GOOD = re.compile(r"|good.*|ok|valid|normal|true|gut")
_BAD = re.compile(
    r"bad.*|uncertain.*|questionable|invalid|false|suspect|stale|error|.*fail.*|no data"
)


@dataclass(frozen=True)
class LongColumns:
    tag: Column
    value: Column
    quality: Column | None
    unit: Column | None


def long_columns(job: Job) -> LongColumns | None:
    tag, value = job.column_for("tag"), job.column_for("value")
    if tag is None or value is None:
        return None
    wide = any(channels.match(column, "scada") for column in job.table.columns)
    if wide and "tag" not in job.reading.map:
        return None
    return LongColumns(tag, value, job.column_for("quality"), job.column_for("unit"))


def import_long(job: Job, clock: Clock | None, turbine: Column | None, keys: LongColumns) -> None:
    table = job.table
    if clock is None:
        raise table.error("no column holds dates and times; name one with --map time=COLUMN")
    tags, qualities = _survey(job, keys)
    chosen = choose_by_turbine(job, list(tags.values()), turbine is None)
    times = RowTimes(job, clock, None, None)
    owners = Owners(job, turbine) if "" in chosen else None
    names = {name: job.turbine(name) for name in chosen if name}
    every = [choice for choices in chosen.values() for choice in choices]
    used = {choice.column.index for choice in every}
    roles = {role: column for role, column in vars(keys).items() if column}
    for role, column in roles.items():
        job.take(role, column)
    whole = list(tags.values())
    for choice in every:
        job.take(choice.channel, whole[choice.column.index], choice.describe("scada"), whole=False)
    job.summary.unused += [str(tag) for tag in whole if tag.index not in used]
    good = _good_codes(job, qualities)
    numbering = {name: tag.index for name, tag in tags.items() if tag.index in used}
    energy = [choice.column.index for choice in every if choice.is_energy]
    sink, rejected = ScadaSink(job, clock, every), 0
    wanted = [*times.wanted, *(column.index for column in (turbine, *roles.values()) if column)]
    for everything in table.batches(wanted):
        spellings, codes = distinct(everything.columns[keys.tag.index])
        tag = np.array([numbering.get(name, -1) for name in spellings])[codes]
        batch, tag = _rows_of(everything, wanted, np.flatnonzero(tag >= 0)), tag[tag >= 0]
        if not len(tag):
            continue
        values = job.numbers.read(batch, keys.value)
        if keys.quality:
            spellings, codes = distinct(batch.columns[keys.quality.index])
            usable = np.array([code.lower() in good for code in spellings])[codes]
            rejected += int((~usable).sum())
            values[~usable] = np.nan
        numbers = owners.of(batch) if owners else np.zeros(len(tag), np.int64)
        series = numbers * len(tags) + tag
        ns = times.read(batch, ~np.isnan(values) & (numbers >= 0), series)
        if owners:
            owners.refuse_unnamed(batch, ~np.isnan(values) & (ns != NAT))
        numbers[ns == NAT] = series[ns == NAT] = -1
        sink.learn_interval(ns, np.where(np.isin(tag, energy or list(used)), series, -1))
        for number, rows in by_number(numbers):
            job.summary.rows += len(rows)
            by_tag = {index: rows[part] for index, part in by_number(tag[rows])}
            for name, choices in chosen.items():
                own = {c: by_tag[c.column.index] for c in choices if c.column.index in by_tag}
                if own:
                    owner = owners.names[number] if owners else names[name]
                    sink.add(owner, *_pivoted(own, ns, values), rows=0)
    if rejected:
        table.note(f"{rejected:,} readings of bad quality are missing values")
    times.finish()
    sink.finish()


def _rows_of(batch: Batch, wanted: list[int], rows: np.ndarray) -> Batch:
    columns = {index: batch.columns[index].take(rows) for index in wanted}
    return Batch(columns, lambda row: batch.place(rows[row]))


def _pivoted(
    rows_of: dict[Choice, np.ndarray], ns: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, dict[Choice, np.ndarray]]:
    stamps = np.unique(np.concatenate([ns[rows] for rows in rows_of.values()]))
    columns = {}
    for choice, rows in rows_of.items():
        read = rows[~np.isnan(values[rows])]
        columns[choice] = np.full(len(stamps), np.nan)
        columns[choice][np.searchsorted(stamps, ns[read])] = values[read]
    return stamps, columns


def _survey(job: Job, keys: LongColumns) -> tuple[dict[str, Column], set[str]]:
    """Every tag with its unit, and every quality code. A tag may first come in the last row."""
    tags: dict[str, Column] = {}
    qualities: set[str] = set()
    wanted = [column.index for column in (keys.tag, keys.quality, keys.unit) if column]
    for batch in job.table.batches(wanted):
        names, codes = distinct(batch.columns[keys.tag.index])
        units, unit_codes = [""], np.zeros(len(codes), np.int64)
        if keys.unit:
            units, unit_codes = distinct(batch.columns[keys.unit.index])
        for pair in np.unique(codes.astype(np.int64) * len(units) + unit_codes).tolist():
            name, unit = names[pair // len(units)], units[pair % len(units)]
            known = tags.get(name, Column(len(tags), name))
            if unit and known.unit and unit != known.unit and channels.match(known, "scada"):
                raise job.table.error(
                    f"the tag {name!r} comes in both {known.unit!r} and {unit!r}; split the file"
                )
            tags[name] = Column(known.index, name, known.unit or unit)
        if keys.quality:
            qualities.update(map(str.lower, distinct(batch.columns[keys.quality.index])[0]))
        if max(len(tags), len(qualities)) > MAX_TAGS:
            raise job.table.error(
                f"more than the limit of {MAX_TAGS:,} tags or quality codes; name the right "
                "columns with --map tag=COLUMN and --map quality=COLUMN"
            )
    return tags, qualities


def _good_codes(job: Job, codes: set[str]) -> set[str]:
    if job.reading.good_quality:
        return {code.strip().lower() for code in job.reading.good_quality}
    good = {code for code in codes if _GOOD.fullmatch(code)}
    numbers = {code: int(float(code)) for code in codes if re.fullmatch(r"-?\d{1,12}(\.0)?", code)}
    # OPC DA calls 192 to 219 good and 0 bad. OPC UA and PI call 0 good.
    classic = {code for code, number in numbers.items() if 192 <= number < 220}
    zero_is_good = all(number <= 0 or number >= 2**30 for number in numbers.values())
    unknown = [code for code in codes - good - numbers.keys() if not _BAD.fullmatch(code)]
    if classic or zero_is_good or len(set(numbers.values())) == 1:
        good |= classic or {c for c, n in numbers.items() if n == 0 or not zero_is_good}
    else:
        unknown += numbers
    if len(codes) == 1:  # a column that never changes tells no row from another
        good.update(unknown)
    if unknown and not good - {""}:
        raise job.table.error(
            f"cannot tell which of the quality codes {listed(sorted(codes))} mean good; give "
            "--good-quality CODE, or ignore the column with --map quality="
        )
    return good
