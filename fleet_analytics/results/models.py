"""A detector's trained models: immutable versions, and a pointer to the current one."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ValidationError

from fleet_analytics.config.yaml_file import nearest
from fleet_analytics.detectors.protocol import Detector, Fitted, LearnedMethod, Method
from fleet_analytics.errors import InputError
from fleet_analytics.results import fitted
from fleet_analytics.results.fitted import FittedRef, Packed
from fleet_analytics.storage import Location

SHIPPED = "shipped"
DEFAULT = "default"
_VERSION = re.compile(r"v(\d{1,9})-[0-9a-f]{8}")


@dataclass(frozen=True)
class Model:
    version: str
    ref: FittedRef
    card: Mapping[str, Any]

    @property
    def simulated(self) -> bool:
        return bool(self.card.get("simulated"))


class _Current(BaseModel):
    format_version: int = fitted.FORMAT_VERSION
    method: str | None = None  # the fleet's method, unless fleet.yaml names one
    versions: dict[str, str] = {}  # by method


class ModelShelf:
    def __init__(self, models: Location, detector: Detector) -> None:
        self.detector = detector
        self.folder = models / detector.name
        self._pointer = self.folder / "current.json"
        self._learned = {m.name: m for m in detector.methods if isinstance(m, LearnedMethod)}

    def _current(self) -> _Current:
        document = fitted.read_document(self._pointer) if self._learned else None
        try:
            current = _Current.model_validate(document or {})
        except ValidationError:
            current = None
        if (
            current is None
            or current.method not in (None, *self._learned)
            or not all(map(_VERSION.fullmatch, current.versions.values()))
        ):
            raise InputError(f"{self._pointer}: damaged. Delete it, and choose with `models --use`")
        return current

    def method(self, configured: str | None) -> Method:
        return self.detector.method(configured or self._current().method)

    def current(self, method: Method) -> Model | None:
        """The fleet's own model, or else the shipped one. It is read whole, and checked."""
        if method.name not in self._learned:
            return None
        version = self._current().versions.get(method.name)
        if version is None:
            return self._shipped(method)
        model = self._open(self.folder / version, version, method)
        if model is None:
            raise InputError(f"{self.folder / version}: missing, though it is the current model")
        return model

    def _shipped(self, method: Method) -> Model | None:
        return self._open(f"{self.detector.name}-{method.name}", SHIPPED, method)

    def _open(self, place: Location | str, version: str, method: Method | None) -> Model | None:
        folder = FittedRef(place, "").folder
        found = fitted.load(folder)
        if found is None:
            return None
        packed, card = found
        method = method or self._learned.get(str(card.get("method"))) or self.detector.method()
        for key, wanted in identity(self.detector, method).items():
            if card.get(key) != wanted:
                raise InputError(
                    f"{folder}: a model whose {key.replace('_', ' ')} is {card.get(key)!r:.200}, "
                    f"where {wanted!r} is needed"
                )
        if version == SHIPPED:
            version = f"{SHIPPED}-{packed.checksum[:8]}"
        return Model(version, FittedRef(place, packed.checksum), card)

    def _numbered(self) -> list[tuple[int, str]]:
        matches = filter(None, map(_VERSION.fullmatch, self.folder.children()))
        return sorted((int(match[1]), match[0]) for match in matches)

    def versions(self) -> list[dict[str, Any]]:
        """Each model's card, oldest first, with its version, and any problem that it has."""
        if not self._learned:
            return []
        chosen = self._current().versions
        cards = [
            {**model.card, "version": model.version, "current": name not in chosen}
            for name, method in self._learned.items()
            if (model := self._shipped(method))
        ]
        for _, version in self._numbered():
            known = {"version": version, "current": version in chosen.values()}
            try:
                if model := self._open(self.folder / version, version, None):
                    cards.append({**model.card, **known})
            except InputError as error:
                cards.append({"detector": self.detector.name, **known, "problem": str(error)})
        return cards

    def publish(self, method: Method, model: Fitted, card: Mapping[str, Any]) -> str:
        """Store a new version and make it current. Until the last write, the old one stays."""
        packed = Packed.of(model)
        number = max((number for number, _ in self._numbered()), default=0) + 1
        version = f"v{number}-{packed.checksum[:8]}"
        fitted.save(self.folder / version, packed, {**identity(self.detector, method), **card})
        self._point(method.name, version)
        return version

    def use(self, name: str) -> None:
        """Go to a version, to the `shipped` model, or to the `default` method and model."""
        if not self._learned:
            raise InputError(f"{self.detector.name} has no trained method, and so no models")
        if name == DEFAULT:
            self._pointer.delete()
            return
        cards = self.versions()
        found = [card for card in cards if name in (card["version"], card["version"].split("-")[0])]
        if len(found) != 1:
            known = [DEFAULT, *(card["version"] for card in found or cards)]
            raise InputError(f"{self.folder}: no single model {name!r}; {nearest(name, known)}")
        if "problem" in found[0]:
            raise InputError(found[0]["problem"])
        version = found[0]["version"]
        self._point(found[0]["method"], None if version.startswith(SHIPPED) else version)

    def _point(self, method: str, version: str | None) -> None:
        versions = {**self._current().versions, method: version}
        current = _Current(method=method, versions={m: v for m, v in versions.items() if v})
        self._pointer.write(json.dumps(current.model_dump(), indent=1).encode())


def identity(detector: Detector, method: Method) -> dict[str, Any]:
    """What a model's card must say for the method to use it."""
    return {
        "detector": detector.name,
        "method": method.name,
        "method_version": method.version,
        "channels": list(method.channels),
    }
