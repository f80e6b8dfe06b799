"""The pictures that an engineer would draw of each built-in detector's measures."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from fleet_analytics.assessment.evidence import Evidence
from fleet_analytics.assessment.model import Subsystem
from fleet_analytics.report.chart import Chart, line_chart, matching, rounded, spoken

RESIDUAL = "_temperature_residual"
RESIDUAL_REACH_K = (-2, 10)


def failed_switches(fault: str | None) -> dict[str, str]:
    """Such as {"grid_a_high": "open"}, from a converter fault's name."""
    return dict(re.findall(r"((?:gen|grid)_[abc]_(?:high|low))_(open|short)", fault or ""))


def _line(evidence: Evidence, measure: str, name: str, factor: float = 1) -> dict[str, np.ndarray]:
    return {name: factor * evidence.series[measure]} if measure in evidence.series else {}


def _clouds(evidence: Evidence) -> dict[str, list]:
    return {
        name: list(zip(rounded(points[:, 0]), rounded(points[:, 1]), strict=True))
        for name, points in evidence.clouds.items()
    }


def _probability(evidence: Evidence) -> list[Chart]:
    """All that a trained classifier has to show."""
    chance = _line(evidence, "fault_probability", "Probability", 100)
    return line_chart("Probability of a fault, by the trained model", "%", chance, reach=(0, 100))


def _stator(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    settings = evidence.settings
    if any(map(len, evidence.clouds.values())):
        which = "less its baseline" if evidence.beyond_baseline else "as measured"
        yield Chart(
            f"Current unbalance κ, {which}",
            "A bad connection pushes κ away from its own phase, near the dotted line.",
            {"kind": "polar", "reach": settings.alarm_kappa / 2, **_clouds(evidence)},
        )
    ohms = matching(evidence, "added_resistance_*_ohm")
    phases = {f"Phase {name.split('_')[2].upper()}": values for name, values in ohms.items()}
    alarm = settings.alarm_resistance_share * (evidence.nameplate.stator_resistance_ohm or 0)
    yield from line_chart("Added resistance by phase", "Ω", phases, reach=(0, alarm))
    if (part.fault or "").startswith("current_sensor"):
        drift = _line(evidence, "gain_drift", "Drift", 100)
        yield from line_chart("Drift of the current sensor's gain", "%", drift, reach=(0, 0))


def _imbalance(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    settings = evidence.settings
    ripple = _line(evidence, "modulation_1p", "1P ripple", 100)
    reach = (0, 100 * settings.alarm_modulation)
    yield from line_chart("Speed ripple once a revolution (1P)", "% of speed", ripple, reach=reach)
    yield from line_chart(
        "Distance from the healthy signature",
        "× its limit",
        _line(evidence, "limit_ratio", "Distance"),
        reach=(0, settings.alarm_ratio),
        limits={"Warning": settings.warning_ratio, "Alarm": settings.alarm_ratio},
    )


def _converter(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    missing = _line(evidence, "blocked_share", "Missing", 100)
    yield from line_chart("Half-wave missing at the worst switch", "%", missing, reach=(0, 100))
    yield from _probability(evidence)


def _control(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    if part.fault == "speed_sensor_gain":
        error = _line(evidence, "speed_error_percent", "Error")
        yield from line_chart("Gain error of the speed sensor", "%", error, reach=(0, 0))
    if part.fault == "torque_offset":
        offset = _line(evidence, "torque_offset_n_m", "Offset")
        yield from line_chart("Torque beyond the baseline's curve", "N m", offset, reach=(0, 0))
    lags = {f"Blade {name[10]}": lag for name, lag in matching(evidence, "pitch_lag_?_s").items()}
    reach = (0, evidence.settings.lag_alarm_s)
    yield from line_chart("Pitch actuator lag by blade", "s", lags, reach=reach)
    yield from _probability(evidence)


def _fouling(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    settings = evidence.settings
    yield from line_chart(
        "Share of the blades covered",
        "%",
        _line(evidence, "coverage_percent", "Cover"),
        reach=(0, settings.alarm_percent),
        limits={"Warning": settings.warning_percent, "Alarm": settings.alarm_percent},
    )


def _performance(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    if any(map(len, evidence.clouds.values())):
        note = "A sample of the 10-minute means."
        note += " Faulty ones are over-represented." * bool(len(evidence.clouds["faulty"]))
        flow = {"tidal": "Water", "wind": "Wind"}.get(evidence.nameplate.kind or "", "Flow")
        yield Chart("Power curve", note, {"kind": "curve", "flow": flow, **_clouds(evidence)})
    shortfall = _line(evidence, "power_deficit_percent", "Shortfall")
    reach = (0, evidence.settings.alarm_percent)
    yield from line_chart("Power short of its curve", "%", shortfall, reach=reach)


def _thermal(part: Subsystem, evidence: Evidence) -> Iterator[Chart]:
    residuals = matching(evidence, f"*{RESIDUAL}")
    parts = {name.removesuffix(RESIDUAL): values for name, values in residuals.items()}
    if not parts:
        measured = matching(evidence, "*_temperature")
        yield from line_chart("Temperatures", "°C", {spoken(n): v for n, v in measured.items()})
        return
    hottest = (part.fault or "").removeprefix("overheating_")
    if hottest not in parts:
        hottest = max(parts, key=lambda name: np.nanmax(parts[name]))
    if (actual := evidence.series.get(f"{hottest}_temperature")) is not None:
        lines = {"Measured": actual, "Expected": actual - parts[hottest]}
        yield from line_chart(f"{spoken(hottest)} temperature against expected", "°C", lines)
    named = {spoken(name): values for name, values in parts.items()}
    title = "Temperature above expected" + (f": {hottest.replace('_', ' ')}" * (len(parts) == 1))
    yield from line_chart(title, "K", named, reach=RESIDUAL_REACH_K)


PICTURES: dict[str, Callable[[Subsystem, Evidence], Iterator[Chart]]] = {
    "stator": _stator,
    "imbalance": _imbalance,
    "converter": _converter,
    "control": _control,
    "fouling": _fouling,
    "performance": _performance,
    "thermal": _thermal,
}
