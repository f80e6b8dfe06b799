"""The streams of a turbine's store, their channels, and the units we work in."""

import math
import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from fleet_analytics.errors import InputError

CHANNEL_UNITS: dict[str, dict[str, str]] = {
    "currents": {"ia": "A", "ib": "A", "ic": "A"},
    "converter": {
        **{f"{side}_i{phase}": "A" for side in ("gen", "grid") for phase in "abc"},
        "dc_voltage": "V",
        "torque": "N m",
        "speed": "rpm",
        "power": "kW",
    },
    "control": {
        "rotor_speed": "rpm",
        "generator_torque": "N m",
        "pitch_1": "deg",
        "pitch_2": "deg",
        "pitch_3": "deg",
        "generator_speed": "rpm",
        "pitch_demand": "deg",
    },
    "scada": {
        "power": "kW",
        "flow_speed": "m/s",
        "rotor_speed": "rpm",
        "generator_speed": "rpm",
        "pitch": "deg",
        "ambient_temperature": "°C",
        "flow_direction": "deg",
        "power_setpoint": "kW",
        "air_pressure": "hPa",
    },
    "images": {"image": ""},
}
WAVEFORM_STREAMS = ("currents", "converter", "control")

# Our unit -> spellings (as `_plain` leaves them) -> factor to our unit.
_FACTORS: dict[str, dict[str, float]] = {
    "A": {"a amp amps ampere amperes": 1, "ma milliampere milliamperes": 1e-3, "ka": 1e3},
    "V": {"v volt volts": 1, "mv": 1e-3, "kv": 1e3},
    "kW": {"kw kilowatt kilowatts": 1, "w watt watts": 1e-3, "mw megawatt megawatts": 1e3},
    "N m": {"nm n-m newtonmeter newtonmetre": 1, "knm kn-m": 1e3, "mnm mn-m": 1e6},
    "rpm": {
        "rpm r/min rev/min 1/min min-1 u/min tr/min": 1,
        "rad/s rads-1 rad/sec radian/second": 30 / math.pi,
        "hz rps rev/s": 60,
        "deg/s °/s": 1 / 6,
    },
    "deg": {"deg degree degrees ° degrees_true": 1, "rad radian radians": 180 / math.pi},
    "m/s": {
        "m/s ms-1 mps m/sec meter/second metre/second": 1,
        "cm/s cms-1": 0.01,
        "mm/s mms-1": 0.001,
        "km/h kmh-1 kph": 1 / 3.6,
        "kn kt kts knot knots": 1852 / 3600,
        "mph": 0.44704,
        "ft/s": 0.3048,
    },
    "hPa": {"hpa mbar mb millibar": 1, "pa": 0.01, "kpa": 10, "bar": 1000, "inhg": 33.8639},
}
_LINEAR: dict[str, dict[str, tuple[float, float]]] = {
    ours: {word: (factor, 0.0) for words, factor in table.items() for word in words.split()}
    for ours, table in _FACTORS.items()
}
_LINEAR["°C"] = {
    word: line
    for words, line in {
        "°c c ℃ degc deg_c celsius degree_celsius degrees_celsius degreescelsius degree_c "
        "degrees_c degreec degreesc": (1.0, 0.0),
        "k kelvin degk deg_k": (1.0, -273.15),
        "°f f degf deg_f fahrenheit degree_fahrenheit degrees_f": (5 / 9, -160 / 9),
    }.items()
    for word in words.split()
}


def _plain(unit: str) -> str:
    return re.sub(r"[\s·⋅*.^()\[\]]", "", unit.replace("º", "°").replace("⁻¹", "-1")).lower()


def unit_of(stream: str, channel: str) -> str | None:
    """Our unit for a channel, or None for one that we only carry along."""
    if stream == "scada" and channel.endswith("_temperature"):
        return "°C"
    return CHANNEL_UNITS[stream].get(channel)


def matching(names: Iterable[str], patterns: Sequence[str] | None) -> list[str]:
    """The names that fit any of the patterns, which may hold `*`; all of them for None."""
    return [
        name
        for name in names
        if patterns is None or name in patterns or any(fnmatchcase(name, p) for p in patterns)
    ]


def is_bearing(channel: str) -> bool:
    """Whether the channel wraps at 360°, and so needs a circular mean."""
    return channel.endswith("_direction")


def conversion(theirs: str, ours: str) -> tuple[float, float]:
    """Scale and offset that take a value in their unit to ours."""
    if not theirs.strip() or not ours:
        return 1.0, 0.0
    if theirs.strip() == "mW" and ours == "kW":
        return 1e-6, 0.0
    try:
        return _LINEAR[ours][_plain(theirs)]
    except KeyError:
        raise InputError(f"the unit {theirs!r} cannot be converted to {ours}") from None
