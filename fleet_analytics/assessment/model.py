"""What an assessment holds. Times are UTC, and what is not known is None."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.assessment.bins import Bins
from fleet_analytics.assessment.events import Event
from fleet_analytics.assessment.evidence import Evidence
from fleet_analytics.assessment.trend import Trend
from fleet_analytics.config.maintenance import Maintenance
from fleet_analytics.timegrid import Period, iso

FORMAT_VERSION = 1
# From most to least in need of attention. `watch`: faulty verdicts that have raised no event.
CONDITIONS = (
    *("alarm", "warning", "silent", "stale", "watch", "unsure", "learning"),
    *("ok", "idle", "no_data"),
)
URGENCIES = ("now", "soon", "plan", "check")
FOR_CHARTS = {"json": False}


@dataclass(frozen=True)
class Subsystem:
    """One detector's view of one turbine."""

    detector: str
    title: str
    state: str = "no_data"  # one of CONDITIONS
    health: float | None = None
    fault: str | None = None
    reason: str = ""  # why there is no verdict
    stale: bool = False
    data_until: pd.Timestamp | None = None
    computed_at: pd.Timestamp | None = None
    slots: Mapping[str, int] = field(default_factory=dict)  # in the period, by verdict state
    coverage_percent: float = 0.0  # of the period, at the stream's own pace
    judged_percent: float | None = None  # of the period's slots with data
    method: str | None = None
    model: str | None = None
    model_simulated: bool = False
    baseline: Period | None = None
    timeline: np.ndarray | None = field(default=None, metadata=FOR_CHARTS)  # CONDITIONS' indices
    evidence: Evidence | None = field(default=None, metadata=FOR_CHARTS)


@dataclass(frozen=True)
class Finding:
    """One thing that is or was wrong with a turbine: an event, or several with one cause."""

    turbine: str
    detector: str
    fault: str
    title: str
    action: str
    needs_visit: bool
    state: str  # warning or alarm
    health: float
    onset: pd.Timestamp
    raised: pd.Timestamp
    end: pd.Timestamp | None
    change: str  # new, worse, acknowledged, ongoing, resolved; or past, if it ended before that
    events: Sequence[Event]
    evidence: Sequence[str] = ()  # how several detectors' signs fit together
    readings: Sequence[str] = ()  # its size of late, in physical units
    trend: Trend = field(default_factory=Trend)
    trend_detector: str | None = None  # whose health the trend is of
    urgency: str | None = None  # one of URGENCIES, while it lasts
    stale: bool = False
    model_simulated: bool = False
    lost_energy_kwh: float | None = None  # since the onset
    lost_money: float | None = None
    period_lost_energy_kwh: float | None = None  # the part within the period
    waiting_kwh_per_day: float | None = None
    waiting_money_per_day: float | None = None
    at_risk_kwh_per_day: float | None = None  # a day's yield, if it needs a visit and loses nothing
    at_risk_money_per_day: float | None = None


@dataclass(frozen=True)
class Action:
    """A line of the ranked list: an open finding, or a turbine that cannot be seen."""

    turbine: str
    state: str
    urgency: str
    title: str
    action: str
    deadline: str  # "Within 7 days"
    outlook: str  # why then: "alarm in about 9 days (7 to 13)"
    finding: Finding | None = field(default=None, metadata=FOR_CHARTS)


@dataclass(frozen=True)
class BaselineFlag:
    """A baseline unlike those of the same type, which may have learned a fault as normal."""

    turbine: str
    detector: str
    quantity: str
    value: float
    typical: float
    compared_with: int


@dataclass(frozen=True)
class TurbineAssessment:
    turbine: str
    type: str | None
    kind: str | None
    state: str
    health: float | None  # of its worst subsystem
    data_until: pd.Timestamp | None
    subsystems: Mapping[str, Subsystem]
    findings: Sequence[Finding]  # open ones by urgency, then closed ones, latest first
    lost_energy_kwh: float | None  # in the period's events
    lost_money: float | None
    yield_kwh_per_day: float | None  # what a day's stop would lose
    yield_money_per_day: float | None
    rank: int = 0
    maintenance: Sequence[Maintenance] = ()
    timeline: np.ndarray | None = field(default=None, metadata=FOR_CHARTS)

    @property
    def open_findings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.end is None]


@dataclass(frozen=True)
class Assessment:
    """A fleet as it stood at ``as_of``: its latest data, or the period's end if that is earlier."""

    fleet: str
    timezone: str
    simulated: bool
    price_per_mwh: float | None
    currency: str
    generated_at: pd.Timestamp
    latest_data: pd.Timestamp | None
    as_of: pd.Timestamp | None  # None if the period has no results
    period: Period | None
    changes_since: pd.Timestamp | None
    detectors: Mapping[str, str]  # name -> subsystem
    turbines: Sequence[TurbineAssessment]  # by urgency
    actions: Sequence[Action] = ()
    baseline_flags: Sequence[BaselineFlag] = ()
    lost_energy_kwh: float | None = None
    lost_money: float | None = None
    waiting_kwh_per_day: float | None = None
    waiting_money_per_day: float | None = None
    summary: Sequence[str] = ()
    cautions: Sequence[str] = ()
    ahead_of_clock: Sequence[str] = ()  # turbines with results dated after today
    problems: Sequence[str] = ()  # results that could not be read
    bins: Bins | None = field(default=None, metadata=FOR_CHARTS)

    @property
    def empty(self) -> bool:
        """Whether the period holds no result at all."""
        return not any(
            any(part.slots.values()) for t in self.turbines for part in t.subsystems.values()
        )

    @property
    def findings(self) -> list[Finding]:
        return [finding for turbine in self.turbines for finding in turbine.findings]

    def to_json(self) -> dict[str, Any]:
        """Plain values that `json.dump` takes: ISO 8601 times, and None in place of NaN."""
        return {"format_version": FORMAT_VERSION, **_plain(self)}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        fields = (f.name for f in dataclasses.fields(value) if f.metadata.get("json", True))
        return {name: _plain(getattr(value, name)) for name in fields}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, pd.Timestamp):
        return iso(value)
    if isinstance(value, float | np.floating):
        return float(f"{value:.7g}") if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
