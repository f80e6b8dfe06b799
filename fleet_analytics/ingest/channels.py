"""Which channel a column's name stands for."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from fleet_analytics.ingest import words
from fleet_analytics.ingest.table import Column
from fleet_analytics.ingest.units import converts, is_energy, is_unit, tidy
from fleet_analytics.streams import CHANNEL_UNITS, unit_of

LOOSE = 100  # ranks from here on are of names that only contain a channel's words
# Each channel's names, the likeliest first. Word order and the words of `_IDLE` do not count.
_NAMES = {
    "power": "active power, power, p, w, kw, grid power, grid active power, generator power, "
    "generator active power, energy, active energy, energy export, production energy, production",
    "flow_speed": "wind speed, flow speed, nacelle wind speed, ambient wind speed, current speed, "
    "water speed, tidal speed, stream speed, inflow speed, wind, wind vxi, windvxi, v wind, vwind",
    "rotor_speed": "rotor speed, rotor rpm, rs, rpm, rotor, rotational speed",
    "generator_speed": "generator speed, generator rpm, ds, generator",
    "pitch": "pitch, ba, blade, pitch a, pitch 1, blade a, blade 1",
    "ambient_temperature": "ambient temperature, outdoor temperature, environment temperature, "
    "air temperature, ambient air temperature, outdoor air temperature, ot, "
    "nacelle ambient temperature, nacelle outdoor temperature, sea temperature, "
    "sea water temperature, ambient, t ambient, tamb, temperature, water temperature",
    "flow_direction": "wind direction, flow direction, wa, ambient wind direction, "
    "current direction, tidal direction, wind, direction",
    "power_setpoint": "power setpoint, active power setpoint, power set point, "
    "active power set point, power limit, active power limit, power reference, "
    "active power reference, power demand, setpoint, w setpoint, p setpoint",
    "air_pressure": "air pressure, atmospheric pressure, ambient pressure, environment pressure, "
    "pressure",
    "generator_torque": "generator torque, torque",
    "torque": "torque, generator torque",
    "speed": "speed, generator speed, rotor speed, rpm, generator rpm",
    "dc_voltage": "dc voltage, dc link voltage, dc bus voltage, vdc, udc, v dc, u dc, g v link dc",
    "pitch_demand": "pitch demand, pitch reference, pitch setpoint",
    **{
        f"pitch_{n}": f"pitch {n}, pitch {letter}, blade {n}, blade {letter}, beta {n}"
        for n, letter in enumerate("abc", start=1)
    },
}
_IDLE_WORDS = (
    "mean value actual real measured turbine total latest output electrical net horizontal "
    "absolute true angle position of wtur wmet wrot wgen wnac wtc sensor anemometer"
)
_IDLE = frozenset(_IDLE_WORDS.split())
_CONTAINS = {
    "power": ("power",),
    "flow_speed": ("wind speed", "flow speed", "current speed", "water speed"),
    "rotor_speed": ("rotor speed", "rotor rpm"),
    "generator_speed": ("generator speed", "generator rpm"),
    "pitch": ("pitch",),
    "ambient_temperature": ("ambient temperature", "outdoor temperature"),
    "flow_direction": ("wind direction", "flow direction", "current direction"),
}
_ANOTHER_THING = re.compile(
    r"reactive|apparent|factor|possible|estimated|setpoint|set|limit|reference|demand|relative|"
    r"rated|nominal|curve|los[ts].*|forecast|budget|error|status|quality|alarm|fault|flag|offset|"
    r"motor|battery|rate|time|current|voltage|torque|pressure|temperature|phase|aux.*|consum.*|"
    r"import|gust|turbulence|shear|vertical|farm|park|plant|site|supply|converter|controller|"
    r"cut|bin|clipped|delta|diff.*|coefficient|density|speed|curtail.*|capacity|frequency|l"
)
# ENGIE's short names of temperatures.
_PARTS = {
    "yt": "nacelle",
    "rt": "hub",
    "rbt": "rotor_bearing",
    "dst": "generator_stator",
    "db1t": "generator_bearing_1",
    "db2t": "generator_bearing_2",
    "gb1t": "gearbox_bearing_1",
    "gb2t": "gearbox_bearing_2",
    "git": "gearbox_inlet",
    "gost": "gearbox_oil_sump",
}
_PART_IDLE = {"temperature", "mean", "value", "actual", "hv", "of", "turbine", "wtur", "wmet"}
_PART_IDLE |= {"wtc"}
_NODES = {"wgen": "generator", "wnac": "nacelle", "wrot": "rotor", "wtrm": "drivetrain"}
_NODES |= {"wcnv": "converter", "wtrf": "transformer"}
ROLES = {
    "turbine": "turbine, turbine id, turbine name, wind turbine name, wind turbine, "
    "turbine number, wind turbine id, asset id, asset name, asset, station id, station name, "
    "station, wtur turbine name, unit id, unit name, device, device id, device name, machine",
    "tag": "tag, tag name, tag id, signal, signal name, variable, variable name, parameter, "
    "channel, channel name, point, point name, item, item id, metric, sensor, measurement, name",
    "value": "value, mean, mean value, value mean, reading, v",
    "quality": "quality, quality code, status, status code, flag, quality flag, q, good, valid",
    "unit": "unit, uom, engunits, eng unit",
}


class Match(NamedTuple):
    channel: str
    rank: int
    unit: str  # as the file gives it, or as its maker defines it; empty if neither


@functools.cache
def _ranks() -> dict[frozenset[str], list[tuple[str, int]]]:
    ranks: dict[frozenset[str], list[tuple[str, int]]] = {}
    for channel, names in _NAMES.items():
        for rank, name in enumerate(names.split(", ")):
            ranks.setdefault(frozenset(name.split()), []).append((channel, rank))
    return ranks


def unit_of_column(column: Column) -> str:
    stated = tidy(column.unit).strip("-") or words.parse(column.name).unit
    # Vestas logs, and so EDP's, hold each interval's energy under the name of a power.
    vestas = re.match(r"prodlatestavg(?:tot)?actpwr", re.sub(r"[\W_]", "", column.name.lower()))
    return stated or ("Wh" if vestas else "")


def match(column: Column, stream: str) -> Match | None:
    return _match(Column(0, column.name, column.unit), stream)


@functools.lru_cache(maxsize=2**16)
def _match(column: Column, stream: str) -> Match | None:
    name, unit = words.parse(column.name), unit_of_column(column)
    present = set(name.words)
    if not present or present & words.NOT_MEANS:
        return None
    key = present - _IDLE
    key -= {"production"} if "power" in key else {"blade"} if "pitch" in key else set()
    if key == {"wind"} and name.label.startswith("wd"):  # as against WS, and IEC's WdSpd
        key.add("direction")
    key -= {"rpm"} if "speed" in key else set()
    found = [
        (c, rank) for c, rank in _ranks().get(frozenset(key), []) if c in CHANNEL_UNITS[stream]
    ]
    for channel in _CONTAINS.keys() & CHANNEL_UNITS[stream].keys() if not found else ():
        for needed in map(str.split, _CONTAINS[channel]):
            extra = key.difference(needed)
            if key.issuperset(needed) and not any(map(_ANOTHER_THING.fullmatch, extra)):
                found.append((channel, LOOSE + len(extra)))
    for channel, rank in sorted(found, key=lambda pair: pair[::-1]):
        if key == {"kw"}:
            unit = unit or "kW"
        if channel == "power" and "total" in present and "power" not in present:
            continue  # a meter's running total
        if converts(unit, unit_of(stream, channel) or ""):
            return Match(channel, rank + 20 * is_energy(unit), unit)
        if not is_unit(unit) or (unit.lower() in ("%", "pu", "p.u.", "hp", "bft") and rank < 2):
            return Match(channel, rank + 2 * LOOSE, unit)  # it takes --unit, if nothing is better
    return _temperature(name, unit) if stream == "scada" else None


def _temperature(name: words.Name, unit: str) -> Match | None:
    part = [_NODES.get(word, word) for word in name.words if word not in _PART_IDLE]
    if "".join(part) in _PARTS:
        return Match(f"{_PARTS[''.join(part)]}_temperature", 1, unit)
    in_degrees = bool(unit) and converts(unit, "°C")
    if not part or not ("temperature" in name.words or in_degrees) or (unit and not in_degrees):
        return None
    if {"setpoint", "set", "limit", "reference", "alarm", "status", "quality", "delta"} & set(part):
        return None
    return Match("_".join(dict.fromkeys(part))[:80] + "_temperature", 0, unit)


def has_role(column: Column, role: str) -> int | None:
    """How well the name fits a column that is no channel, 0 being best."""
    names = ROLES[role].split(", ")
    name = " ".join(words.parse(column.name).words)
    return names.index(name) if name in names else None


def with_role(columns: Sequence[Column], role: str) -> Column | None:
    ranked = [(rank, c.index, c) for c in columns if (rank := has_role(c, role)) is not None]
    return min(ranked)[2] if ranked else None


def names_time(name: str) -> bool:
    present = set(words.parse(name).words) - {"start", "end", "utc", "local", "interval", "format"}
    clock = {"time", "date", "stamp", "t", "epoch", "unix", "elapsed", "seconds", "and", "pc"}
    return bool(present - {"and", "pc"}) and present <= clock


def is_known(name: str) -> bool:
    """Whether a cell reads like a column's heading."""
    if not name or len(name) > 120 or is_unit(name):
        return name.lower() == "t"
    column = Column(0, name)
    roles = (has_role(column, role) is not None for role in ("turbine", "tag"))
    return names_time(name) or any(roles) or bool(match(column, "scada") or phase_of(column))


_PHASE = r"(?:phase|ph|l)?[ _.-]?(?P<phase>[abcuvwrst](?![a-z])|[123](?!\d))"
_CURRENT = r"(?:i|currents?|curr?|strom|amps?)"
_PHASE_NAMES = (
    re.compile(rf"(?:(?<![a-z])|(?<=gen)|(?<=grid)|(?<=stator)){_CURRENT}[ _.-]*{_PHASE}"),
    re.compile(
        rf"(?<![a-z]){_PHASE.replace('(?![a-z])', '')}[ _.-]*(?:phase[ _.-]*)?curr?(?:ent)?"
    ),
    re.compile(
        rf"(?<![a-z])(?:i|current)[ _.-]*(?=(?P<side>gen|grid|s(?:tator)?))(?P=side)[ _.-]*{_PHASE}"
    ),
)
_PHASE_ORDERS = ("abc", "123", "uvw", "rst")


def phase_of(column: Column) -> tuple[str, str] | None:
    """For a phase current: what its name shares with those of its sister phases, and a, b or c."""
    name, unit = words.parse(column.name), unit_of_column(column)
    derived = words.NOT_MEANS | {"rms", "mag", "angle", "reference", "demand", "thd", "setpoint"}
    if (
        derived & set(name.words)
        or "rms" in name.label
        or (is_unit(unit) and not converts(unit, "A"))
    ):
        return None
    found = next(filter(None, (pattern.search(name.label) for pattern in _PHASE_NAMES)), None)
    if found is None and unit and converts(unit, "A"):
        found = re.search(rf"(?<![a-z]){_PHASE}$", name.label)
        if found is None and column.phase.lower() in ("a", "b", "c"):
            return "", column.phase.lower()
    if found is None:
        return None
    order = next(order for order in _PHASE_ORDERS if found["phase"] in order)
    family = f"{name.label[: found.start('phase')]}<{order}>{name.label[found.end('phase') :]}"
    return family, "abc"[order.index(found["phase"])]


def is_rms_current(column: Column) -> bool:
    unit = unit_of_column(column)
    return "rms" in column.name.lower() and (column.name[:1] in "iI" or unit.upper() == "A")
