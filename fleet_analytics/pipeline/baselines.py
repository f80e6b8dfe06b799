"""A turbine's baselines for one detector. Each is stored under a digest of all that made it."""

import contextlib
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fleet_analytics.detectors.protocol import Fitted
from fleet_analytics.errors import InputError
from fleet_analytics.kernels.picking import spread
from fleet_analytics.pipeline import tasks
from fleet_analytics.pipeline.epochs import Epoch
from fleet_analytics.pipeline.feed import Feed
from fleet_analytics.pipeline.plan import Plan
from fleet_analytics.pipeline.tasks import Order
from fleet_analytics.results import fitted
from fleet_analytics.results.fitted import FittedRef, Packed
from fleet_analytics.storage import Location
from fleet_analytics.timegrid import Period, iso

log = logging.getLogger(__name__)
INSUFFICIENT = Packed(None, b"")  # stored too, so that a poor reference period is read only once


@dataclass(frozen=True)
class Baseline:
    fitted: Fitted | None = None
    ref: FittedRef | None = None

    @property
    def checksum(self) -> str:
        return self.ref.checksum if self.ref else ""

    def described(self, epoch: Epoch) -> dict[str, Any]:
        summary = (self.fitted.values.get("summary") if self.fitted else None) or {}
        finite = {
            name: v
            for name, v in summary.items()
            if isinstance(v, int | float) and math.isfinite(v)
        }
        return {**bounds(epoch), "summary": finite, "checksum": self.checksum}


def bounds(epoch: Epoch) -> dict[str, str]:
    return {"start": iso(epoch.reference.start), "end": iso(epoch.reference.end)}


class BaselineShelf:
    """``guard`` raises unless this job may write. Without one, nothing is written."""

    def __init__(self, models: Location, plan: Plan, guard: Callable[[], None] | None) -> None:
        self._plan, self._guard = plan, guard
        self._folder = models / f"baselines/{plan.terms.turbine}/{plan.terms.choice.detector.name}"
        self._found: dict[str, Baseline] = {}

    def stored(self, key: str) -> Baseline | None:
        if key not in self._found:
            with contextlib.suppress(InputError):  # a damaged one is fitted again
                if found := fitted.load(self._folder / key):
                    self._remember(key, found[0])
        return self._found.get(key)

    def obtain(self, key: str, epoch: Epoch, fit: Callable[[], Packed | None]) -> Baseline:
        if baseline := self.stored(key):
            return baseline
        packed, terms = fit() or INSUFFICIENT, self._plan.terms
        if self._guard:
            self._guard()
            card = {
                "detector": terms.choice.detector.name,
                "method": terms.choice.method.name,
                "turbine": terms.turbine,
                "reference": bounds(epoch),
            }
            fitted.save(self._folder / key, packed, card)
        return self._remember(key, packed)

    def _remember(self, key: str, packed: Packed) -> Baseline:
        ref = FittedRef(self._folder / key, packed.checksum)
        self._found[key] = Baseline() if packed.values is None else Baseline(packed.fitted, ref)
        return self._found[key]

    def from_samples(self, epoch: Epoch, feed: Feed) -> Baseline:
        if not epoch.complete:
            return Baseline()
        return self.obtain(self._plan.sample_keys[epoch], epoch, lambda: self._fit(epoch, feed))

    def _fit(self, epoch: Epoch, feed: Feed) -> Packed | None:
        terms = self._plan.terms
        order = Order(terms.choice.detector.name, terms.choice.method.name, terms.context)
        most = order.slot_method.reference_slots
        days = spread(self._plan.days_within(epoch.reference), most)
        a_day = math.ceil(most / max(1, len(days)))
        periods = [(epoch.reference.clipped(Period.of_days(day, day)), a_day) for day in days]
        extracts = []
        for _, found in feed.sample(order, periods):
            if isinstance(found, str):
                log.warning("%s, %s: baseline without %s", terms.turbine, order.detector, found)
            else:
                extracts += [arrays for _, arrays in found if arrays is not None]
        return feed.executor.call(tasks.fit_samples, order, spread(extracts, most))
