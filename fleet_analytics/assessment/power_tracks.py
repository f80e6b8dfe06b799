"""Tracks for stops, and for lost power: alone, or against the neighbours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fleet_analytics.assessment.history import Witnesses
from fleet_analytics.assessment.persistence import SLOTS_PER_HOUR, Track
from fleet_analytics.assessment.standing import Standing
from fleet_analytics.assessment.tracks import Source
from fleet_analytics.detectors.performance import STOPPED, UNDERPERFORMANCE
from fleet_analytics.detectors.scada_table import column, within
from fleet_analytics.detectors.verdicts import ALARM_HEALTH, JUDGED, health_index
from fleet_analytics.kernels.slot_series import trailing_sum
from fleet_analytics.timegrid import DAY_NS, SLOT_NS, SLOTS_PER_DAY

DEFICIT = "power_deficit_percent"
POWER_COLUMNS = (DEFICIT, "expected_power_kw", "lost_energy_kwh", "flow_direction_deg")
WEATHER_SPREAD_PERCENT = 6.0  # how much harder the same weather may hit one turbine than another
LARGEST_STEP_PERCENT = 20.0  # so that a few wild slots raise nothing
FULL_WEIGHT_LOAD = 0.4  # in a lighter flow the ratio is noisy, and the loss small
USUAL_SCATTER_PERCENT = 2.5  # of a day's comparison; a noisier site needs more evidence
CLEARING_PACE = 1.5
ALARM_PACE = 3  # the weather often mimics a warning, and seldom an alarm


def performance_tracks(source: Source) -> Iterator[Track]:
    # Stored verdicts may be older than the last edit of maintenance.csv.
    judged = source.has("state", JUDGED) & ~within(source.table, source.planned_stops)
    stopped = source.has("fault", [STOPPED])
    lost = np.nan_to_num(column(source.table, "lost_energy_kwh", 0, np.inf))
    if stopped.any():
        health = np.where(stopped, source.health, 100)[judged]
        track = source.track(judged, health, stopped[judged] - 1, [STOPPED], source.config.stopped)
        lost_in_stops = np.where(stopped, lost, 0)[judged]
        yield replace(track, gradual=False, lost_kwh=lambda a, b: float(lost_in_stops[a:b].sum()))
    yield _underperformance_track(source, judged & ~stopped, lost)


def _underperformance_track(source: Source, running: np.ndarray, lost: np.ndarray) -> Track:
    warned = source.has("fault", [UNDERPERFORMANCE])
    deficit = column(source.table, DEFICIT, -np.inf, np.inf)
    rows = running & np.isfinite(deficit) if DEFICIT in source.table else running
    rule, lost = source.config.underperformance, lost[rows]
    alone = source.track(rows, source.health[rows], warned[rows] - 1, [UNDERPERFORMANCE], rule)
    alone = replace(
        alone,
        raising=alone.raising * np.where(alone.health <= ALARM_HEALTH, ALARM_PACE, 1),
        needed=np.ceil(alone.needed / ALARM_PACE),
        lost_kwh=lambda a, b: float(lost[a:b].sum()),
    )
    if DEFICIT not in source.table or not rows.any():
        return alone
    others = source.around(DEFICIT, alone.times)
    if not others.shape[1]:
        return alone
    expected_kw = np.nan_to_num(column(source.table, "expected_power_kw", 0, np.inf)[rows])
    shared = _shared_loss(Witnesses(others), alone.times, deficit[rows], expected_kw)
    direction = column(source.table, "flow_direction_deg", -360, 720)[rows]
    comparison = Comparison(source, alone, deficit[rows] - shared, expected_kw, direction, lost)
    return comparison.track(others.shape[1])


def _last_day(times: np.ndarray, percent: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weighted mean over the day up to each row."""
    slots, day = times // SLOT_NS, np.ones(SLOTS_PER_DAY)
    total = trailing_sum(slots, np.maximum(percent, -100) * weight, day)
    return total / (trailing_sum(slots, weight, day) + 1e-9)


def _shared_loss(
    others: Witnesses, times: np.ndarray, own: np.ndarray, expected_kw: np.ndarray
) -> np.ndarray:
    """The loss, in percent, that the weather explains: the neighbours' median, within reason."""
    # Weather hits the best of them too, so sick neighbours do not excuse a sick turbine.
    most = np.maximum(others.lower_quartile(), 0) + WEATHER_SPREAD_PERCENT
    # A gain takes two witnesses, since a flow sensor may read low. The turbine itself can be one.
    second = np.where(others.count > 1, others.ranked(1), _last_day(times, own, expected_kw))
    return np.clip(others.median(), np.minimum(second, 0), most)


class Comparison:
    """Sums the loss against the neighbours, which finds far less than a slot's verdict can."""

    def __init__(
        self,
        source: Source,
        alone: Track,
        relative: np.ndarray,
        expected_kw: np.ndarray,
        direction_deg: np.ndarray,
        lost_alone: np.ndarray,
    ) -> None:
        self.source, self.rule, self.alone = source, source.config.neighbours, alone
        self.expected_kw, self.lost_alone = expected_kw, lost_alone
        self.compared = np.isfinite(relative)
        self.relative = np.where(self.compared, relative, 0)
        reference = source.rows_in_reference(alone.times)
        top_kw = np.maximum.accumulate(
            np.maximum(expected_kw, expected_kw[reference].max(initial=1e-9))
        )
        load = expected_kw / top_kw
        weight = np.sqrt(np.minimum(load / FULL_WEIGHT_LOAD, 1)) * self.compared
        days = alone.times // DAY_NS - alone.times[0] // DAY_NS
        self.standing = Standing(days, self.relative, weight, load, direction_deg, reference)
        noise = np.fmax(self.standing.scatter / USUAL_SCATTER_PERCENT, 1)[days]
        self.worth = weight / (noise * self.rule.evidence_percent_hours * SLOTS_PER_HOUR)

    def track(self, neighbours: int) -> Track:
        alone, compared, times = self.alone, self.compared, self.alone.times
        loss = self.relative - self.standing.now()
        # A short calm at the neighbours must not turn shared weather into this turbine's fault.
        last_compared = np.maximum.accumulate(np.where(compared, times, times[0] - DAY_NS))
        lonely = times - last_compared >= DAY_NS
        raising = np.where(compared, self._evidence(loss, slice(None)), alone.raising * lonely)
        # A loss that the standing has since absorbed is still a loss.
        lasting = loss + np.maximum(self.standing.drift, 0)[self.standing.days]
        recent = _last_day(times, lasting, self.expected_kw * compared)
        tolerance = self.rule.tolerance_percent
        health = health_index(
            recent, tolerance, max(self.source.settings.alarm_percent, tolerance + 1)
        )
        return replace(
            alone,
            health=np.where(lonely, alone.health, health),
            raising=raising,
            clearing=self._clearing,
            faults=np.where(raising > 0, 0, -1),
            gradual=False,
            lost_kwh=self._lost_kwh,
            neighbours=neighbours,
        )

    def _evidence(self, loss: np.ndarray, rows: slice) -> np.ndarray:
        beyond = loss - self.rule.tolerance_percent
        return np.clip(beyond, -LARGEST_STEP_PERCENT, LARGEST_STEP_PERCENT) * self.worth[rows]

    def _clearing(self, onset: int, rows: slice) -> np.ndarray:
        loss = self.relative[rows] - self.standing.before(onset, rows)
        recovery = -CLEARING_PACE * self._evidence(loss, rows)
        return np.where(self.compared[rows], recovery, self.alone.clearing(onset, rows))

    def _lost_kwh(self, first: int, stop: int) -> float:
        rows = slice(first, stop)
        loss = self.relative[rows] - self.standing.before(first, rows)
        kwh = loss / 100 * self.expected_kw[rows] / SLOTS_PER_HOUR
        return max(0.0, float(np.where(self.compared[rows], kwh, self.lost_alone[rows]).sum()))
