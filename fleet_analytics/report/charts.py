"""Chooses each subsystem's pictures, and describes them for assets/charts.js."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from fleet_analytics.assessment.evidence import Evidence, headlines
from fleet_analytics.assessment.model import Finding, Subsystem
from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.detectors.verdicts import ALARM_HEALTH, WARNING_HEALTH
from fleet_analytics.report.timeline import TimeAxis
from fleet_analytics.timegrid import DAY

MAX_LINES = 4
UNIT_SIGNS = {"1": "ratio", "ohm": "Ω", "deg": "°"}
RESIDUAL = "_temperature_residual"


class Chart(NamedTuple):
    title: str
    note: str
    spec: dict[str, Any]


def charts_of(part: Subsystem, findings: Sequence[Finding], axis: TimeAxis) -> list[Chart]:
    """The subsystem's own pictures, then its health if it has an open event or nothing else."""
    if part.evidence is None:
        return []
    detector = detectors()[part.detector]
    drawn = list(PICTURES.get(part.detector, lambda *_: ())(part, part.evidence))
    if not any(chart.spec["kind"] == "time" for chart in drawn):
        for pattern in headlines(detector):
            drawn += _declared(detector, part, part.evidence, pattern)
    events = [e for f in findings for e in f.events if e.detector == part.detector]
    lasting = [event for event in events if event.end is None]
    if (lasting or not drawn) and np.isfinite(part.evidence.health).any():
        drawn.append(_health(part, part.evidence, findings, axis))
    onsets = [event.start for event in lasting if event.start >= axis.period.start]
    for chart in drawn:
        if chart.spec["kind"] == "time" and onsets:
            chart.spec["onset"] = axis.wall_clock_ms(min(onsets))
    return drawn


def failed_switches(fault: str | None) -> dict[str, str]:
    """Such as {"grid_a_high": "open"}, from a converter fault's name."""
    return dict(re.findall(r"((?:gen|grid)_[abc]_(?:high|low))_(open|short)", fault or ""))


def _rounded(values: np.ndarray) -> list:
    """About four significant digits of the largest value, and None for NaN: short in JSON."""
    finite = np.isfinite(values)
    largest = float(np.abs(values[finite]).max(initial=0)) or 1.0
    rounded = np.round(values.astype(float), 3 - math.floor(math.log10(largest * 2)))
    return np.where(finite, rounded.astype(object), None).tolist()


def _lines(
    title: str, unit: str | None, lines: Mapping[str, np.ndarray], note: str = "", **options: Any
) -> list[Chart]:
    series = [{"name": name, "values": _rounded(values)} for name, values in lines.items()]
    unit = UNIT_SIGNS.get(unit or "", unit or "")
    spec = {"kind": "time", "unit": unit, "series": series, **options}
    return [Chart(title, note, spec)] if series else []


def _matching(evidence: Evidence, pattern: str) -> dict[str, np.ndarray]:
    """The measures that fit the pattern; of many, those that are largest of late."""
    found = {name: v for name, v in evidence.series.items() if fnmatchcase(name, pattern)}
    by_size = sorted(found, key=lambda name: -np.abs(_latest(found[name])))
    return {name: found[name] for name in sorted(by_size[:MAX_LINES])}


def _latest(values: np.ndarray) -> float:
    return float(values[np.isfinite(values)][-3:].mean())


def _spoken(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _declared(detector: Detector, part: Subsystem, evidence: Evidence, pattern: str) -> list[Chart]:
    """A chart that takes its title and unit from the detector's own declaration."""
    lines = _matching(evidence, pattern)
    if not lines:
        return []
    first = next(iter(lines))
    descriptions = (
        measure.description
        for method in sorted(detector.methods, key=lambda method: method.name != part.method)
        for name, measure in {**method.measures, **method.derived}.items()
        if fnmatchcase(first, name)
    )
    title = next(descriptions, _spoken(first)).rstrip(".")
    named = {_spoken(name): values for name, values in lines.items()}
    return _lines(title[:1].upper() + title[1:], evidence.units.get(first), named)


def _health(
    part: Subsystem, evidence: Evidence, findings: Sequence[Finding], axis: TimeAxis
) -> Chart:
    limits = {"Warning": WARNING_HEALTH, "Alarm": ALARM_HEALTH}
    lines = {"Health": evidence.health}
    (chart,) = _lines("Health", "0–100", lines, limits=limits, range=[0, 100])
    for finding in findings:
        trend = finding.trend
        days = (trend.days_to_alarm_low, trend.days_to_alarm, trend.days_to_alarm_high)
        if finding.trend_detector == part.detector and None not in days:
            now = axis.period.end
            chart.spec["forecast"] = {
                "from": [axis.wall_clock_ms(now), round(part.health or finding.health, 1)],
                "alarm": [axis.wall_clock_ms(now + DAY * day) for day in days],
            }
            return chart._replace(note="Dashed: the trend carried on. The bar is its range.")
    return chart


def _clouds(evidence: Evidence) -> dict[str, list]:
    return {
        name: list(zip(_rounded(points[:, 0]), _rounded(points[:, 1]), strict=True))
        for name, points in evidence.clouds.items()
    }


def _stator(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    if any(map(len, evidence.clouds.values())):
        note = "A bad connection pushes κ away from its phase; inductance turns it off the dotted line."
        yield Chart("Current unbalance κ", note, {"kind": "polar", **_clouds(evidence)})
    ohms = _matching(evidence, "added_resistance_*_ohm")
    phases = {f"Phase {name.split('_')[2].upper()}": values for name, values in ohms.items()}
    yield from _lines("Added resistance by phase", "Ω", phases, zero=True)
    if (part.fault or "").startswith("current_sensor"):
        drift = {"Drift": 100 * values for values in _matching(evidence, "gain_drift").values()}
        yield from _lines("Drift of the current sensor's gain", "%", drift, zero=True)


def _converter(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    missing = {"Missing": 100 * values for values in _matching(evidence, "blocked_share").values()}
    yield from _lines("Half-wave missing at the worst switch", "%", missing, range=[0, 100])


def _imbalance(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    ripple = {"1P ripple": 100 * v for v in _matching(evidence, "modulation_1p").values()}
    yield from _lines("Speed ripple once a revolution (1P)", "% of speed", ripple, zero=True)


def _control(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    lags = {f"Blade {n}": evidence.series.get(f"pitch_lag_{n}_s") for n in "123"}
    known = {name: values for name, values in lags.items() if values is not None}
    yield from _lines("Pitch actuator lag by blade", "s", known, zero=True)


def _fouling(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    cover = {"Cover": values for values in _matching(evidence, "coverage_percent").values()}
    yield from _lines("Share of the blades covered", "%", cover, zero=True)


def _performance(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    if any(map(len, evidence.clouds.values())):
        note = "A sample of the period's 10-minute means. Faulty ones are over-represented."
        yield Chart("Power curve", note, {"kind": "curve", **_clouds(evidence)})
    deficit = {"Shortfall": v for v in _matching(evidence, "power_deficit_percent").values()}
    yield from _lines("Power short of expected", "%", deficit, zero=True)


def _thermal(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    residuals = _matching(evidence, f"*{RESIDUAL}")
    parts = {name.removesuffix(RESIDUAL): values for name, values in residuals.items()}
    if not parts:
        measured = _matching(evidence, "*_temperature")
        yield from _lines("Temperatures", "°C", {_spoken(n): v for n, v in measured.items()})
        return
    hottest = (part.fault or "").removeprefix("overheating_")
    if hottest not in parts:
        hottest = max(parts, key=lambda name: np.nanmax(parts[name]))
    if (actual := evidence.series.get(f"{hottest}_temperature")) is not None:
        lines = {"Measured": actual, "Expected": actual - parts[hottest]}
        yield from _lines(f"{_spoken(hottest)} temperature against expected", "°C", lines)
    named = {_spoken(name): values for name, values in parts.items()}
    yield from _lines("Temperature above expected", "K", named, zero=True)


PICTURES: dict[str, Callable[[Subsystem, Evidence], Iterator[Chart]]] = {
    "stator": _stator,
    "imbalance": _imbalance,
    "converter": _converter,
    "control": _control,
    "fouling": _fouling,
    "performance": _performance,
    "thermal": _thermal,
}
