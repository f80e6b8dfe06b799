"""Joins what photographs, currents and power say of growth on the blades into one finding."""

import dataclasses
from collections.abc import Mapping, Sequence

from fleet_analytics.assessment.costs import STOPPED, total
from fleet_analytics.assessment.findings import precedence
from fleet_analytics.assessment.model import Finding, Subsystem
from fleet_analytics.assessment.trend import Trend
from fleet_analytics.assessment.words import listed
from fleet_analytics.timegrid import LATEST

COVER, IMBALANCE, LOST_POWER = "fouling", "imbalance", "performance"  # detectors
SOURCES = {IMBALANCE: "currents", LOST_POWER: "power"}
CHANGES = ("worse", "new", "acknowledged", "ongoing", "resolved", "past")


def join_growth(
    findings: Sequence[Finding], subsystems: Mapping[str, Subsystem], kind: str | None
) -> list[Finding]:
    """One turbine's findings, with those that share growth as their cause made one."""
    rest = sorted(findings, key=precedence)
    joined = []
    for cover in [finding for finding in rest if finding.detector == COVER]:
        signs = [f for f in rest if f.detector in (IMBALANCE, LOST_POWER) and _explains(cover, f)]
        joined.append(_photographed(cover, signs, subsystems))
        rest = _without(rest, [cover, *signs])
    clean = COVER in subsystems and subsystems[COVER].state == "ok"
    if kind == "tidal" and not clean:
        for imbalance in [finding for finding in rest if finding.detector == IMBALANCE]:
            if losses := [f for f in rest if f.detector == LOST_POWER and _explains(imbalance, f)]:
                joined.append(_suspected(imbalance, losses))
                rest = _without(rest, [imbalance, *losses])
    if clean:
        rest = [_despite_clean_blades(finding) for finding in rest]
    return sorted([*joined, *rest], key=precedence)


def _without(findings: Sequence[Finding], taken: Sequence[Finding]) -> list[Finding]:
    return [finding for finding in findings if not any(finding is other for other in taken)]


def _explains(cause: Finding, sign: Finding) -> bool:
    """Whether they overlap. A sign that outlasts the growth has some other cause."""
    if sign.fault == STOPPED or (cause.end is not None and sign.end is None):
        return False
    return sign.onset < (cause.end or LATEST) and cause.onset < (sign.end or LATEST)


def _photographed(
    cover: Finding, signs: Sequence[Finding], subsystems: Mapping[str, Subsystem]
) -> Finding:
    current = {sign.detector for sign in signs if (sign.end is None) == (cover.end is None)}
    balanced = cover.end is None and IMBALANCE in subsystems and subsystems[IMBALANCE].state == "ok"
    title, evidence = cover.title, []
    if agreeing := [source for name, source in SOURCES.items() if name in current]:
        evidence.append(f"{listed(['Photographs', *agreeing])} agree")
    if IMBALANCE in current:
        title = "Uneven fouling of the blades"
    elif balanced:
        title = "Fouling: even growth on the blades"
        evidence.append("The rotor is still in balance")
    return dataclasses.replace(_merged(cover, signs), title=title, evidence=evidence)


def _suspected(imbalance: Finding, losses: Sequence[Finding]) -> Finding:
    return dataclasses.replace(
        _merged(imbalance, losses),
        title="Rotor imbalance with lost power: probably fouling",
        evidence=["No photograph confirms it, and blade damage would look the same"],
    )


def _despite_clean_blades(finding: Finding) -> Finding:
    if finding.detector != IMBALANCE or finding.end is not None:
        return finding
    doubt = "The latest photographs show clean blades, so suspect damage or growth out of view"
    return dataclasses.replace(finding, evidence=[doubt])


def _merged(main: Finding, others: Sequence[Finding]) -> Finding:
    parts = [main, *sorted(others, key=lambda part: part.detector)]
    current = [part for part in parts if (part.end is None) == (main.end is None)]
    leading = min(current, key=lambda part: (part.state != "alarm", precedence(part)))
    forecasts = [part for part in current if part.trend.days_to_alarm is not None]
    if forecasts and leading.state != "alarm":
        leading = min(forecasts, key=lambda part: part.trend.days_to_alarm_low or 0)
    # Growth that any of its signs shows to be spreading is not steady.
    growing = (part for part in [leading, *current] if part.trend.direction == "worsening")
    trending = next(growing, leading)
    trend = trending.trend
    if trending is not leading:
        trend = Trend(trend.direction, trend.health_per_day)
    changes = {part.change for part in current}
    if "new" in changes and len(changes) > 1:  # a further sign of something already known
        changes = {"acknowledged"} if "acknowledged" in changes else {"worse"}
    return dataclasses.replace(
        main,
        state=leading.state,
        urgency=leading.urgency,
        trend=trend,
        trend_detector=trending.detector,
        health=min(part.health for part in current),
        onset=min(part.onset for part in parts),
        raised=min(part.raised for part in parts),
        end=main.end and max(part.end or main.end for part in parts),
        change=min(changes, key=CHANGES.index),
        readings=[reading for part in current for reading in part.readings],
        events=[event for part in parts for event in part.events],
        stale=all(part.stale for part in current),
        model_simulated=any(part.model_simulated for part in current),
        lost_energy_kwh=total(part.lost_energy_kwh for part in parts),
        lost_money=total(part.lost_money for part in parts),
        period_lost_energy_kwh=total(part.period_lost_energy_kwh for part in parts),
        waiting_kwh_per_day=total(part.waiting_kwh_per_day for part in parts),
        waiting_money_per_day=total(part.waiting_money_per_day for part in parts),
    )
