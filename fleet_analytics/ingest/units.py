"""Units in headers and options, and the scale that takes them to ours."""

import contextlib
import re

from fleet_analytics.errors import InputError
from fleet_analytics.streams import conversion

OUR_UNITS = ("kW", "m/s", "°C", "rpm", "deg", "hPa", "A", "V", "N m")
KWH_IN = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6, "j": 1 / 3.6e6, "kj": 1 / 3600}
TIME_UNIT_NS = {
    word: ns
    for words, ns in {
        "ns": 1,
        "us µs μs usec": 10**3,
        "ms msec millis milliseconds": 10**6,
        "s sec secs second seconds": 10**9,
        "min minutes": 60 * 10**9,
        "h hours": 3600 * 10**9,
    }.items()
    for word in words.split()
}
_OTHER_UNITS = re.compile(
    r"%|-|p\.?u\.?|[km]?va(?:rh?)?|hp|counts?|bft|m|mm|g|kg/m.*|m/s(?:ec)?(?:\^?2|²)|psi|utc|ts|rn|"
    r"(?:yy|dd|hh|mm)[ymdhs:/. -]+"
)


def tidy(unit: str) -> str:
    """Without brackets, and with the signs that a wrong encoding has spoilt put back."""
    unit = unit.strip().strip("()[]{}").strip().replace("Â", "")
    unit = re.sub(r"(?i)^(?:[^\x00-\x7f]{1,3}|\?|o|deg\.? |grad )(?=[cf]$)", "°", unit)
    unit = re.sub(r"(?i)(?<=n)[^\x00-\x7f]+(?=m$)", " ", unit)
    unit = re.sub(
        r"(?i)^m(?:_s|s\^?-1|(?:et(?:er|re)s?)?(?:/|[ _]per[ _])s(?:ec|econd)?)$", "m/s", unit
    )
    unit = re.sub(r"(?i)(?<=[av]) ?(?:dc|ac|peak|pk)$", "", unit)
    return {"\ufffd": "°", "grad": "°", "˚": "°", "kmh": "km/h"}.get(unit.lower(), unit)


def converts(unit: str, ours: str) -> bool:
    with contextlib.suppress(InputError):
        conversion(unit, ours)
        return True
    return ours == "kW" and is_energy(unit)


def is_energy(unit: str) -> bool:
    return unit.lower().replace(" ", "") in KWH_IN


def is_unit(text: str) -> bool:
    unit = tidy(text)
    if not unit or len(unit) > 24:
        return False
    if unit.lower() in TIME_UNIT_NS or _OTHER_UNITS.fullmatch(unit.lower()):
        return True
    return any(converts(unit, ours) for ours in OUR_UNITS)


def energy_to_power(unit: str, interval_ns: int) -> float:
    """The factor from energy in an interval to its mean power in kW."""
    return KWH_IN[unit.lower().replace(" ", "")] * 3600e9 / interval_ns
