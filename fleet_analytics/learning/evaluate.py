"""Scores a fleet's stored results against labels."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.detectors.verdicts import NO_FAULT
from fleet_analytics.errors import InputError
from fleet_analytics.learning.labels import Label, in_order, read_labels, within
from fleet_analytics.learning.scores import Scores, labelled, score
from fleet_analytics.results.ledger import Ledger
from fleet_analytics.results.store import ResultStore
from fleet_analytics.site import Site
from fleet_analytics.timegrid import ALL_TIME, SLOT, Period


def evaluate(
    site: Site,
    file: str,
    period: Period = ALL_TIME,
    turbines: Iterable[str] | None = None,
    detectors: Sequence[str] | None = None,
) -> dict[str, Any]:
    """Scores by detector, for those that have both labels and results."""
    labels = within(read_labels(site, file), set(site.turbines(turbines)), period)
    chosen = site.detectors(detectors)
    scores = {}
    for detector, own in _by_detector(site, labels, chosen, named=bool(detectors)):
        if found := _score(site, detector, in_order(own)):
            scores[detector.name] = found
    if not scores:
        raise InputError(f"{file}: no stored result lies in a labelled period. Has `run` been run?")
    return {"fleet": site.name, "simulated": site.config.simulated, "detectors": scores}


def _by_detector(
    site: Site, labels: Sequence[Label], chosen: Sequence[Detector], named: bool
) -> list[tuple[Detector, list[Label]]]:
    """A row without a detector goes to those that know its fault, and `none` to all of these."""
    loose = [label for label in labels if label.detector is None]
    faults = {d.name: _stored_faults(site, d, {label.turbine for label in loose}) for d in chosen}
    with_results = [detector for detector in chosen if faults[detector.name]]
    owners: dict[str, list[str]] = {}
    for label in (label for label in loose if label.text != NO_FAULT and with_results):
        if label.text in owners:
            continue
        knowing = [d for d in site.detectors() if _knows(d, label.text, faults.get(d.name, set()))]
        if not knowing and len(with_results) > 1:
            raise label.refused(
                f"no detector has the fault {label.text!r}; add a detector column, or --detector"
            )
        owners[label.text] = [detector.name for detector in knowing or with_results]
    concerned = {name for names in owners.values() for name in names}
    owners[NO_FAULT] = [d.name for d in chosen if named or not concerned or d.name in concerned]
    return [
        (
            d,
            [
                e
                for e in labels
                if d.name in ([e.detector] if e.detector else owners.get(e.text, ()))
            ],
        )
        for d in chosen
    ]


def _stored_faults(site: Site, detector: Detector, turbines: Iterable[str]) -> set[str]:
    ledgers = (Ledger.read(site.results(turbine) / detector.name) for turbine in turbines)
    columns = (ledger.columns["fault"] for ledger in ledgers if ledger.columns)
    return {label for column in columns for label in column.labels or ()}


def _knows(detector: Detector, text: str, stored: set[str]) -> bool:
    families = {fault.partition("_")[0] for fault in detector.faults if "_" in fault}
    return (
        text in stored
        or text in detector.faults
        or ("_" in text and text.partition("_")[0] in families)
        or math.isfinite(detector.scoring.expected_quantity(text))
    )


def _score(site: Site, detector: Detector, labels: Sequence[Label]) -> Scores | None:
    columns = ["state", "health", "fault", "made_by", *filter(None, [detector.scoring.quantity])]
    parts, unanswered = [], []
    for turbine in dict.fromkeys(label.turbine for label in labels):
        own = [label for label in labels if label.turbine == turbine]
        span = Period(own[0].period.start.floor(SLOT), own[-1].period.end)
        table = ResultStore(site.results(turbine)).read(detector.name, span, columns)
        unanswered += [
            label.line
            for label in own
            if not len(Period(label.period.start.floor(SLOT), label.period.end).rows(table))
        ]
        if len(slots := labelled(table, own)):
            parts.append(slots)
    if not parts:
        return None
    slots = pd.concat(parts)
    return {
        "made_by": sorted(slots["made_by"].unique()),
        **score(detector, site.config.settings(detector.name), slots),
        "lines_without_results": sorted(unanswered),
    }
