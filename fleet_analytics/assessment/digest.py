"""Long lists made short: a turbine's closed findings by kind, and the fleet's methods."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from fleet_analytics.assessment.costs import total, worth
from fleet_analytics.assessment.model import Assessment, Finding


class Recurrence(NamedTuple):
    """The closed findings of one turbine and one kind."""

    latest: Finding
    times: int
    duration: pd.Timedelta
    lost_energy_kwh: float | None  # within the period
    lost_money: float | None


class MethodUse(NamedTuple):
    subsystem: str
    detector: str
    method: str
    model: str | None
    model_simulated: bool
    turbines: int


def history_of(findings: Iterable[Finding], price_per_mwh: float | None) -> list[Recurrence]:
    kinds: dict[tuple[str, str], list[Finding]] = defaultdict(list)
    for finding in findings:
        if finding.end is not None:
            kinds[finding.turbine, finding.title].append(finding)
    history = []
    for alike in kinds.values():
        lost = total(finding.period_lost_energy_kwh for finding in alike)
        history.append(
            Recurrence(
                max(alike, key=lambda finding: finding.onset),
                len(alike),
                sum((finding.end - finding.onset for finding in alike), pd.Timedelta(0)),
                lost,
                worth(lost, price_per_mwh),
            )
        )
    return sorted(history, key=lambda kind: kind.latest.onset, reverse=True)


def methods_of(fleet: Assessment) -> list[MethodUse]:
    uses = Counter(
        (part.title, name, part.method, part.model, part.model_simulated)
        for name in fleet.detectors
        for turbine in fleet.turbines
        if (part := turbine.subsystems[name]).method
    )
    return [MethodUse(*use, turbines) for use, turbines in uses.items()]
