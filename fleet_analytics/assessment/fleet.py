"""Assesses a fleet from its stored results: where to go first, why, how soon, at what cost."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from fleet_analytics import timegrid
from fleet_analytics.assessment.actions import ranked
from fleet_analytics.assessment.baselines import outstanding
from fleet_analytics.assessment.bins import WEEK, Bins
from fleet_analytics.assessment.costs import total
from fleet_analytics.assessment.events import EventFinder
from fleet_analytics.assessment.findings import Viewpoint
from fleet_analytics.assessment.model import Assessment, BaselineFlag, TurbineAssessment
from fleet_analytics.assessment.summary import cautions, summarise
from fleet_analytics.assessment.turbine import Examiner, latest_baseline
from fleet_analytics.config.durations import MAX_DAYS
from fleet_analytics.config.maintenance import read_maintenance
from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.errors import FleetError, InputError
from fleet_analytics.results.store import Description, ResultStore
from fleet_analytics.site import Site
from fleet_analytics.timegrid import ALL_TIME, DAY, EARLIEST, SLOT, SLOTS_PER_DAY, Period

Described = dict[str, dict[str, Description]]  # turbine -> detector ->
Problems = dict[tuple[str, str], str]  # (turbine, detector) -> why its results cannot be read


def assess(
    site: Site,
    period: Period = ALL_TIME,
    turbines: Iterable[str] | None = None,
    detectors: Iterable[str] | None = None,
    *,
    last_days: float | None = None,
    charts: bool = False,
) -> Assessment:
    """The fleet as it stood at its latest data, or at the period's end if that is earlier.

    ``last_days`` starts the period that long before then. ``charts`` adds timelines and evidence.
    """
    if last_days is not None and not 0 < last_days <= MAX_DAYS:
        raise InputError(f"a period's length must be above 0, and at most {MAX_DAYS:,} days")
    last = None if last_days is None else SLOT * math.ceil(last_days * SLOTS_PER_DAY)
    if last is not None and period.start != EARLIEST:
        raise InputError("give either a start (`from`) or a length (`last`), not both")
    names, chosen = site.turbines(turbines), site.detectors(detectors)
    maintenance = read_maintenance(site)
    stores = {name: ResultStore(site.results(name)) for name in site.turbines()}
    # The whole fleet sets the clock, so that a report on one stale turbine still calls it stale.
    described, problems = _describe(site, stores, chosen)
    today = timegrid.now().floor("s")
    span = _span(described.values(), today)
    chosen_span = _span((described[name] for name in names), today)
    covered = _covered(span, chosen_span or span, period, last)
    whole_history = period.start == EARLIEST and last is None
    shown = covered or Period(EARLIEST, EARLIEST + SLOT)
    since = shown.end - WEEK if whole_history else shown.start
    view = Viewpoint(shown, since, site.config.energy_price.per_mwh)
    bins = Bins.covering(covered) if covered and charts else None
    examiner = Examiner(site, chosen, view, EventFinder(site, shown), maintenance, bins, problems)
    examined = [
        examiner.examine(name, stores[name], described[name] if covered else {}) for name in names
    ]
    in_order, actions = ranked(examined, site.config.timezone)
    if span and not covered:  # the period misses the results, which is no turbine's doing
        actions = []
    lost = total(turbine.lost_energy_kwh for turbine in examined)
    waiting = total(_waiting_kwh_per_day(turbine) for turbine in examined)
    assessment = Assessment(
        fleet=site.name,
        timezone=site.config.timezone,
        simulated=site.config.simulated,
        price_per_mwh=view.price_per_mwh,
        currency=site.config.energy_price.currency,
        generated_at=today,
        latest_data=span and span.end,
        as_of=covered and covered.end,
        period=covered,
        changes_since=covered and since,
        detectors={detector.name: detector.title for detector in chosen},
        turbines=in_order,
        actions=actions,
        baseline_flags=[
            f for f in _baseline_flags(site, described, shown.end) if f.turbine in names
        ],
        lost_energy_kwh=lost,
        lost_money=view.money(lost),
        waiting_kwh_per_day=waiting,
        waiting_money_per_day=view.money(waiting),
        ahead_of_clock=[
            name for name in names if any(d.last > today + DAY for d in described[name].values())
        ],
        problems=[text for (name, _), text in sorted(problems.items()) if name in names],
        bins=bins,
    )
    return dataclasses.replace(
        assessment, summary=summarise(assessment), cautions=cautions(assessment)
    )


def _describe(
    site: Site, stores: Mapping[str, ResultStore], detectors: Sequence[Detector]
) -> tuple[Described, Problems]:
    described: Described = {turbine: {} for turbine in stores}
    problems: Problems = {}

    def describe(pair: tuple[str, str]) -> None:
        turbine, detector = pair
        try:
            description = stores[turbine].describe(detector)
        except FleetError as error:
            problems[pair] = str(error)
            return
        if description is not None and description.last is not None:
            described[turbine][detector] = description

    site.root.each(describe, [(turbine, d.name) for turbine in stores for d in detectors])
    return described, problems


def _span(turbines: Iterable[Mapping[str, Description]], today: pd.Timestamp) -> Period | None:
    stored = [description for turbine in turbines for description in turbine.values()]
    if not stored:
        return None
    # One logger whose clock runs ahead must not make all the others look stale.
    credible = [d for d in stored if d.last <= today + DAY] or stored
    return Period(min(d.first for d in stored), max(d.last for d in credible) + SLOT)


def _covered(
    fleet: Period | None, chosen: Period | None, asked: Period, last: pd.Timedelta | None
) -> Period | None:
    """The part of the period asked for that results can speak of."""
    if fleet is None or chosen is None:
        return None
    covered = Period(chosen.start, fleet.end).clipped(asked)
    if covered.start >= covered.end:
        return None
    if last is not None and last < covered.end - covered.start:
        return Period(covered.end - last, covered.end)
    return covered


def _waiting_kwh_per_day(turbine: TurbineAssessment) -> float | None:
    """Its findings' losses, which cannot add up to more than a stop's."""
    losses = [finding.waiting_kwh_per_day for finding in turbine.open_findings]
    together = total(losses)
    if together is None or turbine.yield_kwh_per_day is None:
        return together
    return min(together, max(turbine.yield_kwh_per_day, *filter(None, losses), 0))


def _baseline_flags(site: Site, described: Described, now: pd.Timestamp) -> list[BaselineFlag]:
    alike: dict[tuple, dict[str, Mapping[str, float]]] = defaultdict(dict)
    for turbine, descriptions in described.items():
        for detector, description in descriptions.items():
            summary = latest_baseline(description, now).get("summary") or {}
            alike[detector, description.method, site.config.type_of(turbine)][turbine] = summary
    return [flag for group, found in alike.items() for flag in outstanding(group[0], found)]
