"""A model or baseline on disk: a folder with model.json and weights.safetensors."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy

from fleet_analytics.detectors.protocol import Fitted
from fleet_analytics.digest import digest_bytes
from fleet_analytics.errors import InputError
from fleet_analytics.storage import LocalLocation, Location

FORMAT_VERSION = 1
DOCUMENT = "model.json"
WEIGHTS = "weights.safetensors"
MAX_BYTES = 2**30  # of either file


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")


@dataclass(frozen=True)
class Packed:
    """A `Fitted` as it is stored. Using this, fresh or loaded, gives the very same numbers."""

    values: Any
    weights: bytes

    @classmethod
    def of(cls, fitted: Fitted) -> "Packed":
        values = json.loads(json.dumps(fitted.values, default=_plain))
        tensors = {name: np.asarray(array, order="C") for name, array in fitted.tensors.items()}
        return cls(values, safetensors.numpy.save(tensors) if tensors else b"")

    @property
    def checksum(self) -> str:
        return digest_bytes(json.dumps(self.values, sort_keys=True).encode(), self.weights)

    @property
    def fitted(self) -> Fitted:
        return Fitted(self.values, safetensors.numpy.load(self.weights) if self.weights else {})


def save(folder: Location, packed: Packed, card: Mapping[str, Any]) -> None:
    """The document goes last: a folder without one does not count."""
    if packed.weights:
        (folder / WEIGHTS).write(packed.weights)
    document = {
        "format_version": FORMAT_VERSION,
        **card,
        "checksum": packed.checksum,
        "has_weights": bool(packed.weights),
        "values": packed.values,
    }
    (folder / DOCUMENT).write(json.dumps(document, indent=1, default=_plain).encode())


def read_document(file: Location) -> dict[str, Any] | None:
    """A versioned JSON object; None if the file is absent."""
    data = file.read(0, MAX_BYTES)
    if data is None:
        return None
    try:
        document = json.loads(data)
        version = document["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{file}: damaged: not JSON with a format_version") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{file}: its format version is {version!r:.20}, and this release reads "
            f"{FORMAT_VERSION}. Upgrade fleet-analytics"
        )
    return document


def load(folder: Location) -> tuple[Packed, dict[str, Any]] | None:
    """What `save` was given; None if it never finished."""
    card = read_document(folder / DOCUMENT)
    if card is None:
        return None
    weights = (folder / WEIGHTS).read(0, MAX_BYTES) if card.pop("has_weights", True) else b""
    if weights is None:
        raise InputError(f"{folder}: damaged: {WEIGHTS} is missing")
    packed = Packed(card.pop("values", None), weights)
    if packed.checksum != card.get("checksum"):
        raise InputError(f"{folder}: damaged: its weights and values do not match its checksum")
    return packed, card


def shipped_folder(name: str) -> Location:
    return LocalLocation(Path(str(resources.files("fleet_analytics"))) / "shipped" / name)


@dataclass(frozen=True)
class FittedRef:
    """Tells a worker what to load. A shipped model goes by name, since installations differ."""

    place: Location | str
    checksum: str
    held: Packed | None = None  # a model that is being validated, and is not stored yet

    @property
    def folder(self) -> Location:
        return shipped_folder(self.place) if isinstance(self.place, str) else self.place

    def load(self) -> Fitted:
        if self.held:
            return self.held.fitted
        found = load(self.folder)
        if found is None or found[0].checksum != self.checksum:
            raise InputError(f"{self.folder}: missing or changed since this job began")
        try:
            return found[0].fitted
        except safetensors.SafetensorError as error:
            raise InputError(f"{self.folder / WEIGHTS}: damaged: {error}") from None
