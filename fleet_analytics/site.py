"""A fleet's folder: its config, its turbines, and where each thing is kept."""

import functools
import os
from collections.abc import Iterable
from dataclasses import dataclass

from fleet_analytics.config.fleet import FleetConfig, config_model, turbine_id
from fleet_analytics.config.yaml_file import MAX_BYTES, nearest, read_yaml
from fleet_analytics.detectors.protocol import Detector
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.errors import InputError, refusal_as_bad_input
from fleet_analytics.storage import Location, locate

STORE_SUFFIX = ".zarr"


@dataclass(frozen=True)
class Site:
    root: Location
    config: FleetConfig

    @classmethod
    def open(cls, address: str | os.PathLike[str] | Location, *, new: bool = False) -> "Site":
        """The fleet at an address. With ``new`` it need not exist yet; nothing is written."""
        root = locate(address)
        file = root / "fleet.yaml"
        with refusal_as_bad_input():
            names = root.children()
            data = file.read() if "fleet.yaml" in names else None
        if data is None and "fleet.yml" in names:
            raise InputError(f"{root / 'fleet.yml'}: rename it to fleet.yaml")
        if not new and not {"fleet.yaml", "historian", "results"} & set(names):
            raise InputError(
                f"{root}: no fleet here: it has neither fleet.yaml nor historian/. "
                "`ingest` or `simulate` makes one"
            )
        return cls(root, read_yaml((data or b"")[: MAX_BYTES + 1], str(file), config_model()))

    @property
    def name(self) -> str:
        return self.config.name or str(self.root).rstrip("/").rpartition("/")[2]

    @functools.cached_property
    def stored_turbines(self) -> frozenset[str]:
        """Those with a store in ``historian/``."""
        return self._stores("historian")

    def _stores(self, folder: str) -> frozenset[str]:
        return frozenset(
            name.removesuffix(STORE_SUFFIX)
            for name in (self.root / folder).children()
            if name.endswith(STORE_SUFFIX) and not name.startswith(".")
        )

    @functools.cached_property
    def _all_turbines(self) -> list[str]:
        return sorted(self.stored_turbines | self._stores("results") | set(self.config.turbines))

    def turbines(self, chosen: Iterable[str] | None = None) -> list[str]:
        """The chosen ids, checked, or all: those with a store, with results or in the config."""
        known = self._all_turbines
        wanted = set(chosen or known)
        for name in sorted(wanted.difference(known)):
            raise InputError(f"{self.root}: no turbine {name!r}; {nearest(name, known)}")
        return sorted(wanted)

    def detectors(self, chosen: Iterable[str] | None = None) -> list[Detector]:
        """The chosen detectors, checked, or all that are enabled."""
        known = detectors()
        wanted = set(chosen or (name for name in known if self.config.settings(name).enabled))
        for name in sorted(wanted.difference(known)):
            raise InputError(f"no detector {name!r}; choose from {', '.join(known)}")
        return [detector for name, detector in known.items() if name in wanted]

    def historian(self, turbine: str) -> Location:
        """The turbine's input: its store in ``historian/``, or someone else's."""
        foreign = self.config.turbine(turbine).store
        if foreign is None:
            return self.root / f"historian/{turbine_id(turbine)}{STORE_SUFFIX}"
        if "://" in foreign or foreign.startswith(("/", "~")):
            return locate(foreign)
        return self.root / foreign

    def results(self, turbine: str) -> Location:
        return self.root / f"results/{turbine_id(turbine)}{STORE_SUFFIX}"

    def claims(self, turbine: str) -> Location:
        return self.root / f"results/.claims/{turbine_id(turbine)}"

    def time_index(self, turbine: str) -> Location:
        return self.root / f"results/.index/{turbine_id(turbine)}"

    @property
    def models(self) -> Location:
        return self.root / "models"
