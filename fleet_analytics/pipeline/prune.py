"""Deletes the earlier diagnoses that backfills kept."""

from collections.abc import Sequence

import pandas as pd

from fleet_analytics.errors import FleetError
from fleet_analytics.results.ledger import Earlier, Ledger
from fleet_analytics.results.writer import ResultWriter
from fleet_analytics.site import Site
from fleet_analytics.storage.claims import Claim
from fleet_analytics.timegrid import to_utc


def prune(
    site: Site,
    before: pd.Timestamp,
    turbines: Sequence[str] | None = None,
    detectors: Sequence[str] | None = None,
) -> int:
    """Forget what was replaced before a moment. Returns how many days that was."""

    def old(ledger: Ledger) -> list[Earlier]:
        return [kept for kept in ledger.earlier if to_utc(kept.replaced) < before]

    chosen, days, busy = site.detectors(detectors), 0, []
    for turbine in site.turbines(turbines):
        store, claim = site.results(turbine), Claim(site.claims(turbine))
        having = [detector for detector in chosen if old(Ledger.read(store / detector.name))]
        if not having:
            continue
        if not claim.acquire():
            busy.append(turbine)
            continue
        try:
            for detector in having:
                writer = ResultWriter(store, detector, claim.check)
                gone = old(writer.ledger)
                kept = [each for each in writer.ledger.earlier if each not in gone]
                writer.commit(detector.method(), earlier=kept)
                days += sum(len(each.days) for each in gone)
        finally:
            claim.release()
    if busy:
        raise FleetError(f"pruned {days:,} days, but another job is writing {', '.join(busy)}")
    return days
