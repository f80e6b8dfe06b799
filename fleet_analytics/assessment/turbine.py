"""Assesses one turbine, reading each of its result tables once."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.assessment import condition
from fleet_analytics.assessment.bins import Bins
from fleet_analytics.assessment.costs import daily_yield_kwh, total
from fleet_analytics.assessment.events import EventFinder
from fleet_analytics.assessment.evidence import charted_period, gather, pictured
from fleet_analytics.assessment.findings import Viewpoint, finding_of, precedence, with_risk
from fleet_analytics.assessment.growth import join_growth
from fleet_analytics.assessment.model import Finding, Subsystem, TurbineAssessment
from fleet_analytics.assessment.readings import readings_of
from fleet_analytics.config.maintenance import Maintenance
from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.detectors.verdicts import JUDGED
from fleet_analytics.errors import FleetError
from fleet_analytics.results.store import Description, ResultStore
from fleet_analytics.site import Site
from fleet_analytics.timegrid import SLOT, Period, to_utc

COLUMNS = ("state", "health", "fault", "reason", "expected_power_kw", "lost_energy_kwh")
UNREADABLE = "its results cannot be read"


def latest_baseline(described: Description, now: pd.Timestamp) -> Mapping[str, Any]:
    """The last whose reference period had begun by now; empty if there is none."""
    begun = [baseline for baseline in described.baselines if to_utc(baseline["start"]) < now]
    return max(begun, key=lambda baseline: to_utc(baseline["start"]), default={})


@dataclass
class Examiner:
    """What the assessments of a fleet's turbines share."""

    site: Site
    detectors: Sequence[Detector]
    view: Viewpoint
    finder: EventFinder
    maintenance: Sequence[Maintenance]
    bins: Bins | None  # None if nothing will be drawn
    problems: dict[tuple[str, str], str] = field(default_factory=dict)

    def examine(
        self, turbine: str, store: ResultStore, described: Mapping[str, Description]
    ) -> TurbineAssessment:
        stored = [detector for detector in self.detectors if detector.name in described]
        so_far = Period(end=self.view.now)
        read = self.site.root.each(
            lambda d: self._read(turbine, store, d.name, so_far, self._columns(d)), stored
        )
        tables = {d.name: table for d, table in zip(stored, read, strict=True) if len(table)}
        subsystems, findings = {}, []
        for detector in self.detectors:
            name = detector.name
            subsystems[name] = Subsystem(name, detector.title)
            if name in tables:
                subsystems[name], found = self._subsystem(
                    turbine, store, detector, tables[name], described[name]
                )
                findings += found
            elif (turbine, name) in self.problems:
                subsystems[name] = Subsystem(name, detector.title, "unsure", reason=UNREADABLE)
        return self._turbine(turbine, subsystems, findings, tables)

    def _columns(self, detector: Detector) -> list[str]:
        drawn = pictured(detector) if self.bins else ()
        return [*dict.fromkeys([*COLUMNS, *self.finder.columns(detector.name), *drawn])]

    def _read(
        self,
        turbine: str,
        store: ResultStore,
        detector: str,
        period: Period,
        columns: Sequence[str],
    ) -> pd.DataFrame:
        try:
            return store.read(detector, period, columns)
        except FleetError as error:
            self.problems[turbine, detector] = str(error)
            return pd.DataFrame()

    def _subsystem(
        self,
        turbine: str,
        store: ResultStore,
        detector: Detector,
        history: pd.DataFrame,
        described: Description,
    ) -> tuple[Subsystem, list[Finding]]:
        table = self.view.period.rows(history)
        pause, data_until = condition.usual_pause(history), history.index[-1] + SLOT
        stale = condition.is_stale(data_until, self.view.now, pause)
        events = self.finder.find(turbine, detector.name, history)
        read = functools.partial(self._read, turbine, store, detector.name)
        findings = [
            dataclasses.replace(
                finding_of(event, detector, history, self.view, stale),
                readings=[] if event.end else readings_of(event, read),
                model_simulated=bool(described.model_simulated),
            )
            for event in events
        ]
        if lasting := sorted((f for f in findings if f.end is None), key=precedence):
            health = min(finding.health for finding in lasting)
            now = condition.Condition(lasting[0].state, health, lasting[0].fault)
        elif stale:
            now = condition.Condition("stale")
        else:
            ended = max((event.end for event in events if event.end), default=None)
            now = condition.latest_condition(history, ended)
        slots, config = condition.slot_counts(table), self.site.config
        baseline = latest_baseline(described, self.view.now)
        subsystem = Subsystem(
            detector.name,
            detector.title,
            *now,
            stale=stale,
            data_until=data_until,
            computed_at=described.updated and to_utc(described.updated),
            slots=slots,
            judged_percent=100 * sum(map(slots.__getitem__, JUDGED)) / len(table)
            if len(table)
            else None,
            coverage_percent=condition.coverage_percent(table, self.view.period, pause),
            method=described.method,
            model=described.model,
            model_simulated=bool(described.model_simulated),
            baseline=Period.between(baseline["start"], baseline["end"]) if baseline else None,
        )
        if self.bins:
            charted = charted_period(self.view.period, events)
            settings, nameplate = config.settings(detector.name), config.nameplate(turbine)
            subsystem = dataclasses.replace(
                subsystem,
                timeline=condition.timeline(table, events, self.bins, pause),
                evidence=gather(detector, table, charted, described.units, settings, nameplate),
            )
        return subsystem, findings

    def _turbine(
        self,
        turbine: str,
        subsystems: Mapping[str, Subsystem],
        findings: Sequence[Finding],
        tables: Mapping[str, pd.DataFrame],
    ) -> TurbineAssessment:
        kind = self.site.config.nameplate(turbine).kind
        daily = next(filter(None, map(daily_yield_kwh, tables.values())), None)
        joined = join_growth(findings, subsystems, kind)
        findings = sorted((with_risk(f, daily, self.view) for f in joined), key=precedence)
        parts = subsystems.values()
        state = condition.worst(part.state for part in parts)
        lost = total(finding.period_lost_energy_kwh for finding in findings)
        if lost is None and any("lost_energy_kwh" in table for table in tables.values()):
            lost = 0.0
        healths = [part.health for part in parts if part.health is not None]
        timelines = [part.timeline for part in parts if part.timeline is not None]
        return TurbineAssessment(
            turbine=turbine,
            type=self.site.config.type_of(turbine),
            kind=kind,
            state="silent" if state == "no_data" else state,
            # The subsystems that can be judged do not speak for one that cannot.
            health=min(healths) if state in ("ok", "watch", "warning", "alarm") else None,
            data_until=max((part.data_until for part in parts if part.data_until), default=None),
            subsystems=subsystems,
            findings=findings,
            lost_energy_kwh=lost,
            lost_money=self.view.money(lost),
            yield_kwh_per_day=daily,
            yield_money_per_day=self.view.money(daily),
            maintenance=[
                entry
                for entry in self.maintenance
                if entry.turbine == turbine
                and entry.period.start <= self.view.now
                and entry.period.end >= self.view.period.start
            ],
            timeline=np.min(timelines, axis=0) if timelines else None,
        )
