"""From an event to a finding: what it is, where it is heading, and what it costs."""

from dataclasses import dataclass, replace

import pandas as pd

from fleet_analytics.assessment.bins import among, times_ns
from fleet_analytics.assessment.costs import STOPPED, loss_per_day, loss_since, worth
from fleet_analytics.assessment.events import Event
from fleet_analytics.assessment.model import URGENCIES, Finding
from fleet_analytics.assessment.trend import Trend, fit_trend
from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.detectors.verdicts import NO_FAULT
from fleet_analytics.timegrid import DAY, Period

SOON_DAYS = 14
WORSE_BY = 5.0  # health points


@dataclass(frozen=True)
class Viewpoint:
    """When a fleet is looked at, and at what price its energy sells."""

    period: Period  # ends now
    changes_since: pd.Timestamp
    price_per_mwh: float | None

    @property
    def now(self) -> pd.Timestamp:
        return self.period.end

    def money(self, kwh: float | None) -> float | None:
        return worth(kwh, self.price_per_mwh)


def finding_of(
    event: Event, detector: Detector, table: pd.DataFrame, view: Viewpoint, stale: bool
) -> Finding:
    advice = detector.advice(event.fault)
    lasts = event.end is None
    trend, earlier_health, waiting = Trend(), None, None
    if lasts:
        rows = Period(event.start, view.now).rows(table)
        # Another fault's slots tell nothing of this one's size.
        rows = rows[among(rows["fault"], event.fault, NO_FAULT)]
        if event.fault != STOPPED and not stale:
            trend = fit_trend(times_ns(rows), rows["health"].to_numpy(), view.now.value)
        earlier_health = _health_before(rows, view.changes_since)
        waiting = loss_per_day(event, table)
    return Finding(
        turbine=event.turbine,
        detector=event.detector,
        fault=event.fault,
        title=advice.finding,
        action=advice.action,
        needs_visit=advice.needs_visit,
        state=event.state,
        health=event.health if lasts else event.worst_health,
        onset=event.start,
        raised=event.raised,
        end=event.end,
        change=_change(event, earlier_health, view.changes_since),
        events=[event],
        trend=trend,
        trend_detector=event.detector if lasts else None,
        urgency=_urgency(
            event, trend, advice.needs_visit or bool(waiting) or event.fault == STOPPED
        )
        if lasts
        else None,
        stale=stale and lasts,
        lost_energy_kwh=event.lost_energy_kwh,
        lost_money=view.money(event.lost_energy_kwh),
        period_lost_energy_kwh=loss_since(view.period.start, event, table),
        waiting_kwh_per_day=waiting,
        waiting_money_per_day=view.money(waiting),
    )


def with_risk(finding: Finding, yield_kwh_per_day: float | None, view: Viewpoint) -> Finding:
    if finding.end is not None or finding.waiting_kwh_per_day or not finding.needs_visit:
        return finding
    money = view.money(yield_kwh_per_day)
    return replace(finding, at_risk_kwh_per_day=yield_kwh_per_day, at_risk_money_per_day=money)


def precedence(finding: Finding) -> tuple[float, ...]:
    """Sorts open findings by urgency, then closed ones from the latest back.

    An alarm may stop its turbine any day, so alarms go by the energy lost or at risk.
    """
    if finding.end is not None:
        return (len(URGENCIES), -finding.end.value)
    days, at_risk = finding.trend.days_to_alarm, finding.at_risk_kwh_per_day
    return (
        URGENCIES.index(finding.urgency),
        finding.change == "acknowledged",
        not finding.needs_visit and finding.urgency != "now",
        days if days is not None and finding.urgency == "soon" else 0,
        -(finding.waiting_kwh_per_day or (finding.urgency == "now" and at_risk) or 0),
        finding.health,
    )


def _urgency(event: Event, trend: Trend, pressing: bool) -> str:
    if not pressing:  # such as a drifting sensor, which harms nothing and loses nothing
        return "plan"
    if event.state == "alarm":
        return "now"
    soonest = trend.days_to_alarm_low
    return "soon" if soonest is not None and soonest <= SOON_DAYS else "plan"


def _health_before(rows: pd.DataFrame, moment: pd.Timestamp) -> float | None:
    """The median of the last day of verdicts before the moment."""
    health = Period(end=moment).rows(rows)["health"].dropna()
    return float(health[health.index > health.index[-1] - DAY].median()) if len(health) else None


def _change(event: Event, earlier_health: float | None, since: pd.Timestamp) -> str:
    if event.end is not None:
        return "resolved" if event.end >= since else "past"
    # Whoever acknowledged a warning has not yet seen the alarm.
    if event.acknowledged is not None:
        unseen = event.alarmed is not None and event.alarmed > max(event.acknowledged, event.raised)
        return "worse" if unseen and event.alarmed >= since else "acknowledged"
    if event.raised >= since:
        return "new"
    escalated = event.alarmed is not None and event.alarmed >= since
    fallen = earlier_health is not None and event.health <= earlier_health - WORSE_BY
    return "worse" if escalated or fallen else "ongoing"
