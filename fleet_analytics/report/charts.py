"""Chooses each subsystem's charts."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from fleet_analytics.assessment import words
from fleet_analytics.assessment.evidence import Evidence, headlines
from fleet_analytics.assessment.model import Finding, Subsystem
from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.detectors.verdicts import ALARM_HEALTH, WARNING_HEALTH
from fleet_analytics.report.chart import Chart, line_chart, matching, spoken
from fleet_analytics.report.pictures import PICTURES
from fleet_analytics.report.timeline import TimeAxis
from fleet_analytics.timegrid import DAY


def charts_of(part: Subsystem, findings: Sequence[Finding], axis: TimeAxis) -> list[Chart]:
    """The subsystem's own pictures, then its health if that dates a finding or is all there is."""
    evidence = part.evidence
    if evidence is None:
        return []
    detector = detectors()[part.detector]
    drawn = list(PICTURES.get(part.detector, lambda *_: ())(part, evidence))
    if not any(chart.spec["kind"] == "time" for chart in drawn):
        for pattern in headlines(detector):
            drawn += _declared(detector, part, evidence, pattern)
    led = [finding for finding in findings if finding.trend_detector == part.detector]
    if (led or not drawn) and np.isfinite(evidence.health).any():
        drawn.append(_health(evidence, led, axis))
    onsets = [
        event.start
        for finding in findings
        for event in finding.events
        if event.detector == part.detector and not event.end and event.start >= axis.period.start
    ]
    through_time = [chart for chart in drawn if chart.spec["kind"] == "time"]
    for chart in through_time if onsets else ():
        chart.spec["onset"] = axis.wall_clock_ms(min(onsets))
    if evidence.period == axis.period:
        return drawn
    for chart in through_time:
        chart.spec["times"] = axis.chart_times_ms(evidence.period)
    span = words.duration(evidence.period.end - evidence.period.start)
    return [chart._replace(note=f"The last {span}. {chart.note}".strip()) for chart in drawn]


def _declared(detector: Detector, part: Subsystem, evidence: Evidence, pattern: str) -> list[Chart]:
    """A chart that takes its title and unit from the detector's own declaration."""
    lines = matching(evidence, pattern)
    if not lines:
        return []
    first = next(iter(lines))
    descriptions = (
        measure.description
        for method in sorted(detector.methods, key=lambda method: method.name != part.method)
        for name, measure in {**method.measures, **method.derived}.items()
        if fnmatchcase(first, name)
    )
    title = next(descriptions, spoken(first)).rstrip(".")
    named = {spoken(name): values for name, values in lines.items()}
    return line_chart(title[:1].upper() + title[1:], evidence.units.get(first), named)


def _health(evidence: Evidence, findings: Sequence[Finding], axis: TimeAxis) -> Chart:
    limits = {"Warning": WARNING_HEALTH, "Alarm": ALARM_HEALTH}
    lines = {"Health": evidence.health}
    compared = any(
        e.neighbours for f in findings for e in f.events if e.detector == f.trend_detector
    )
    note = "By its own baseline alone. The finding also compares it with its neighbours." * compared
    (chart,) = line_chart("Health", "of 100", lines, note, limits=limits, reach=(0, 100))
    for finding in findings:
        trend = finding.trend
        days = [trend.days_to_alarm_low, trend.days_to_alarm, trend.days_to_alarm_high]
        if trend.days_to_alarm is not None and trend.health_per_day is not None:
            now = axis.period.end
            fitted = ALARM_HEALTH - trend.health_per_day * trend.days_to_alarm
            chart.spec["forecast"] = {
                "from": [axis.wall_clock_ms(now), round(fitted, 1)],
                "alarm": [axis.wall_clock_ms(now + DAY * (day or 0)) for day in days],
            }
            return chart._replace(note="Dashed: the trend carried on. The bar is its range.")
    return chart
