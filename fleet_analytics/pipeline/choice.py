"""The method, settings and model that a fleet has chosen for a detector."""

from dataclasses import dataclass

from fleet_analytics.detectors.protocol import Detector, Method, Settings
from fleet_analytics.errors import InputError
from fleet_analytics.results.ledger import Recipe
from fleet_analytics.results.models import Model, ModelShelf
from fleet_analytics.site import Site


@dataclass(frozen=True)
class Choice:
    detector: Detector
    method: Method
    settings: Settings
    model: Model | None = None

    @classmethod
    def of(cls, site: Site, detector: Detector) -> "Choice":
        """Raises InputError if the method cannot run here, or its model is unusable."""
        settings = site.config.settings(detector.name)
        shelf = ModelShelf(site.models, detector)
        method = shelf.method(settings.method)
        if missing := method.unavailable(settings):
            raise InputError(f"{detector.name}, method {method.name}: {missing}")
        return cls(detector, method, settings, shelf.current(method))

    @property
    def recipe(self) -> Recipe:
        return Recipe(
            method=self.method.name,
            version=self.method.version,
            model=self.model.version if self.model else None,
            simulated=bool(self.model and self.model.simulated),
        )
