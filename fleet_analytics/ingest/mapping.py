"""Chooses a column and a unit for each channel: as the options say, or else by name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from fleet_analytics.errors import InputError
from fleet_analytics.ingest import channels, units, words
from fleet_analytics.ingest.job import ROLES, Job, find_column
from fleet_analytics.ingest.table import Column, listed
from fleet_analytics.streams import CHANNEL_UNITS, conversion, unit_of

Families = dict[str, dict[str, Column]]  # what three names share -> phase -> column
_VITAL = ("power", "flow_speed")  # a wrong guess at these would spoil every verdict


@dataclass(frozen=True)
class Choice:
    channel: str
    column: Column
    unit: str  # theirs; empty if nobody states it
    scale: float = 1.0
    offset: float = 0.0

    @property
    def is_energy(self) -> bool:
        return self.channel == "power" and units.is_energy(self.unit)

    def describe(self, stream: str) -> str:
        ours = unit_of(stream, self.channel) or ""
        if not self.unit or not ours:
            return self.unit or (ours and f"{ours} assumed")
        if self.is_energy:
            return f"{self.unit} per interval → {ours}"
        return ours if (self.scale, self.offset) == (1, 0) else f"{self.unit} → {ours}"


def mapped_channels(job: Job, stream: str) -> list[str]:
    """The channels that the options name. fleet.yaml's may be meant for another stream."""
    foreign = {name for known in CHANNEL_UNITS.values() for name in known}
    foreign -= CHANNEL_UNITS[stream].keys()
    names = []
    for name in job.reading.map:
        if name in CHANNEL_UNITS[stream] or (stream == "scada" and name not in (*foreign, *ROLES)):
            names.append(name)
        elif name in job.asked.map and name not in ROLES:
            raise job.table.error(
                f"--map {name}=…: the stream {stream!r} has no such channel; it has "
                f"{', '.join(CHANNEL_UNITS[stream])}. --stream names another stream"
            )
    return names


def choose(job: Job, columns: Sequence[Column], stream: str) -> list[Choice]:
    names = mapped_channels(job, stream)
    given = {name: find_column(columns, job.reading.map[name]) for name in names}
    chosen = {name: (c, channels.unit_of_column(c)) for name, c in given.items() if c}
    settled = {*chosen, *(name for name in names if not job.reading.map[name])}
    free = [column for column in columns if column not in given.values()]
    if stream in ("currents", "converter"):
        for name, column in _currents(job, columns, stream, given).items():
            if name not in settled and column in free:
                chosen[name] = column, channels.unit_of_column(column)
    candidates: dict[str, list[tuple[channels.Match, Column]]] = {}
    for column in free:
        found = channels.match(column, stream)
        if found and found.channel not in settled:
            candidates.setdefault(found.channel, []).append((found, column))
    for name, rivals in candidates.items():
        chosen |= _best(job, name, rivals)
    order = {name: place for place, name in enumerate(CHANNEL_UNITS[stream])}
    names = sorted(chosen, key=lambda name: order.get(name, len(order)))
    return [_converted(job, stream, name, *chosen[name]) for name in names]


def _best(
    job: Job, name: str, rivals: list[tuple[channels.Match, Column]]
) -> dict[str, tuple[Column, str]]:
    best = min(found.rank for found, _ in rivals)
    tied = [(column, found.unit) for found, column in rivals if found.rank == best]
    samples = [job.table.sample.get(column.index) for column, _ in tied]
    copies = len({words.parse(column.name).label for column, _ in tied}) == 1 and all(
        sample is None or sample.equals(samples[0]) for sample in samples
    )
    if len(tied) == 1 or copies or name == "pitch":
        if best >= 2 * channels.LOOSE and name not in _VITAL and not _given_unit(job, name):
            job.table.note(f"{str(tied[0][0])!r} is in {tied[0][1]!r}; --unit {name}=… takes it")
            return {}
        return {name: tied[0]}
    if len({unit for _, unit in tied if unit}) == len(tied):
        return {name: tied[0]}  # one quantity in several units
    if name.endswith("_temperature") and name != "ambient_temperature":
        part = name.removesuffix("_temperature")
        return {f"{part}_{n}_temperature" if n > 1 else name: p for n, p in enumerate(tied, 1)}
    doubt = (
        f"{listed([column for column, _ in tied])} could each be {name}; choose with "
        f"--map {name}=COLUMN, by name or number"
    )
    if name in _VITAL:
        raise job.table.error(doubt)
    job.table.note(doubt)
    return {}


def _given_unit(job: Job, name: str) -> str:
    given = job.reading.units
    fitting = (unit for pattern, unit in given.items() if fnmatchcase(name, pattern))
    return units.tidy(given.get(name) or next(fitting, ""))


def _converted(job: Job, stream: str, name: str, column: Column, unit: str) -> Choice:
    unit = _given_unit(job, name) or unit
    if name == "power" and stream == "scada" and units.is_energy(unit):
        return Choice(name, column, unit)
    # A clamp that gives a volt for each 100 A has the unit `100 A`.
    multiple = re.fullmatch(r"(-?\d+(?:\.\d+)?) ?([^\d/.].*)", unit)
    try:
        scale, offset = conversion(multiple[2] if multiple else unit, unit_of(stream, name) or "")
        return Choice(name, column, unit, scale * float(multiple[1] if multiple else 1), offset)
    except InputError as error:
        raise job.table.error(
            f"{str(column)!r}, taken for {name}: {error}; give --unit {name}=UNIT, or "
            f"--map {name}=COLUMN"
        ) from None


def phase_families(columns: Sequence[Column]) -> Families:
    """The fullest sets of phase currents: of three phases if there are any, or else of two."""
    currents = [(*found, column) for column in columns if (found := channels.phase_of(column))]
    # Some recorders put each input's number in its name: F1-IA, F2-IB, F3-IC.
    unnumbered = [(re.sub(r"\d+(?![^<]*>)", "", name), *rest) for name, *rest in currents]
    return _fullest(currents) or _fullest(unnumbered)


def _fullest(currents: Sequence[tuple[Any, ...]]) -> Families:
    families: Families = {}
    for family, phase, column in currents:
        while phase in families.setdefault(family, {}):
            family += "'"  # two circuits whose channels have the same names
        families[family][phase] = column
    most = max([2, *map(len, families.values())])
    return {name: phases for name, phases in families.items() if len(phases) == most}


def on_side(families: Families, side: str) -> Families:
    marks = {"gen": ("gen", "stator", "machine", "msc"), "grid": ("grid", "grd", "netz", "gsc")}
    return {n: phases for n, phases in families.items() if any(m in n for m in marks[side])}


def _currents(
    job: Job, columns: Sequence[Column], stream: str, given: dict[str, Column | None]
) -> dict[str, Column]:
    every = phase_families(columns)
    if not job.table.has_header and len(columns) == 3 and stream == "currents" and not given:
        return dict(zip(("ia", "ib", "ic"), columns, strict=True))
    found: dict[str, Column] = {}
    for prefix in ("",) if stream == "currents" else ("gen_", "grid_"):
        families = on_side(every, prefix.rstrip("_") or "gen")
        if not prefix or (prefix == "gen_" and not on_side(every, "grid")):
            families = families or every
        if named := {p: column for p in "abc" if (column := given.get(f"{prefix}i{p}"))}:
            # One phase that is named brings its sisters.
            families = {n: f for n, f in every.items() if all(f.get(p) == named[p] for p in named)}
        if len(families) > 1:
            firsts = [next(iter(phases.values())) for phases in families.values()]
            raise job.table.error(
                f"it holds {len(families)} sets of phase currents, beginning {listed(firsts, 4)}; "
                f"choose one with --map {prefix}ia=COLUMN, which brings its other phases"
            )
        for phases in families.values():
            found |= {f"{prefix}i{phase}": column for phase, column in phases.items()}
    return found
