"""Ranks turbines by urgency, and lists what to do about them."""

import dataclasses
from collections.abc import Sequence

from fleet_analytics.assessment import words
from fleet_analytics.assessment.condition import CODE
from fleet_analytics.assessment.findings import precedence
from fleet_analytics.assessment.model import URGENCIES, Action, Finding, TurbineAssessment

CHECK = URGENCIES.index("check")


def ranked(
    turbines: Sequence[TurbineAssessment], zone: str
) -> tuple[list[TurbineAssessment], list[Action]]:
    """The turbines and the actions, each from most to least urgent."""
    in_order = [
        dataclasses.replace(turbine, rank=rank)
        for rank, turbine in enumerate(sorted(turbines, key=_need), start=1)
    ]
    lasting = sorted((f for turbine in in_order for f in turbine.open_findings), key=precedence)
    actions = [
        Action(
            f.turbine, f.state, f.urgency or "plan", f.title, f.action, _deadline(f), _outlook(f), f
        )
        for f in lasting
    ]
    return in_order, actions + [a for turbine in in_order if (a := _restore_data(turbine, zone))]


def _need(turbine: TurbineAssessment) -> tuple[float, ...]:
    if turbine.open_findings:
        return precedence(turbine.open_findings[0])
    return (CHECK, CODE[turbine.state], round(turbine.health or 0))


def _deadline(finding: Finding) -> str:
    if finding.urgency == "soon":
        days = max(int(finding.trend.days_to_alarm_low or 0), 1)
        return f"Within {words.count(days, 'day')}"
    if finding.urgency == "now":
        return "Now" if finding.needs_visit else "Now, from the desk"
    return "Plan a visit" if finding.needs_visit else "No trip of its own"


def _outlook(finding: Finding) -> str:
    """Why it is as urgent as it is."""
    if finding.stale:
        return f"in {finding.state} when its data stopped"
    if finding.state == "alarm":
        return "in alarm" + (" and worsening" if finding.trend.direction == "worsening" else "")
    return words.forecast(finding.trend) or {
        "worsening": "worsening, with no firm date for an alarm",
        "unknown": "no trend yet",
    }.get(finding.trend.direction, finding.trend.direction)


def _restore_data(turbine: TurbineAssessment, zone: str) -> Action | None:
    if turbine.state == "silent":
        return Action(
            turbine.turbine,
            "silent",
            "check",
            "No results for this turbine",
            "Check that its data reaches the historian, and that the analysis has run.",
            "Check today",
            "condition unknown",
        )
    reporting = [part for part in turbine.subsystems.values() if part.data_until]
    stale = [part for part in reporting if part.stale]
    if not stale:
        return None
    since = words.time(max(part.data_until for part in stale if part.data_until), zone)
    what = words.listed([words.in_sentence(part.title) for part in stale], 3)
    return Action(
        turbine.turbine,
        "stale",
        "check",
        f"No data since {since}" + ("" if len(stale) == len(reporting) else f" on {what}"),
        "Check the logger, its link to the historian, and that the analysis still runs.",
        "Check today",
        "condition unknown",
    )
