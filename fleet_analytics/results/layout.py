"""The plain Zarr that a ledger describes, for readers that have nothing of ours installed."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from fleet_analytics.results.ledger import CHUNK_DAYS, FORMAT_VERSION, Column, Ledger
from fleet_analytics.storage import plain_zarr
from fleet_analytics.storage.plain_zarr import METADATA
from fleet_analytics.timegrid import SLOTS_PER_DAY

CHUNK_SLOTS = CHUNK_DAYS * SLOTS_PER_DAY
TIME_ATTRIBUTES = {
    "units": "seconds since 1970-01-01",
    "calendar": "proleptic_gregorian",
    "long_name": "Start of a 10-minute UTC slot",
}
Documents = dict[str, dict[str, Any]]


def dtype_of(column: Column) -> np.dtype:
    return np.dtype(np.float32 if column.labels is None else np.uint16)


def blank(column: Column, slots: int) -> np.ndarray:
    return np.full(slots, np.nan if column.labels is None else 0, dtype_of(column))


def chunk_key(name: str, number: int) -> str:
    return f"{name}/{plain_zarr.chunk_key(number)}"


def time_chunk(first_day: int, number: int) -> bytes:
    first_slot = first_day * SLOTS_PER_DAY + number * CHUNK_SLOTS
    return plain_zarr.encode_chunk((first_slot + np.arange(CHUNK_SLOTS, dtype=np.int64)) * 600)


def flag_meanings(labels: Sequence[str]) -> str:
    """CF separates meanings by blanks, so a label's own become underscores."""
    words: dict[str, None] = {}
    for label in labels:
        word = re.sub(r"\s+", "_", label) or "none"
        while word in words:
            word += "_"
        words[word] = None
    return " ".join(words)


def attributes_of(column: Column) -> dict[str, Any]:
    if column.labels is None:
        return {"long_name": column.description, "units": column.units}
    return {
        "long_name": column.description,
        "flag_values": list(range(len(column.labels))),
        "flag_meanings": flag_meanings(column.labels),
        "flag_labels": column.labels,
    }


def group_attributes(ledger: Ledger) -> dict[str, Any]:
    attributes: dict[str, Any] = {"format_version": FORMAT_VERSION}
    if recipe := ledger.latest_recipe:
        attributes |= {"method": recipe.method, "method_version": recipe.version}
        if recipe.model:
            attributes["model"] = recipe.model
            attributes["model_trained_on"] = "simulation" if recipe.simulated else "fleet data"
    return attributes


def documents(ledger: Ledger) -> Documents:
    """Each array's metadata by its name, and the group's under "". None if there are no days."""
    if not ledger.columns:
        return {}
    grid = ([(ledger.stop_day - ledger.first_day) * SLOTS_PER_DAY], [CHUNK_SLOTS])
    found = {
        name: plain_zarr.array_metadata(
            *grid,
            dtype_of(column),
            math.nan if column.labels is None else 0,
            ["time"],
            attributes_of(column),
        )
        for name, column in ledger.columns.items()
    }
    found["time"] = plain_zarr.array_metadata(*grid, np.int64, 0, ["time"], TIME_ATTRIBUTES)
    return found | {"": plain_zarr.group_metadata(group_attributes(ledger))}


def metadata_key(name: str) -> str:
    return f"{name}/{METADATA}".lstrip("/")


def root_metadata(stored: bytes | None, detector: str, own: Documents) -> bytes:
    """The store's root, with this detector's part of the consolidated metadata renewed.

    We never read that copy. Without it xarray warns, and lists the bucket.
    """
    try:
        members = dict(json.loads(stored or b"")["consolidated_metadata"]["metadata"])
    except (ValueError, KeyError, TypeError):
        members = {}
    members = {key: value for key, value in members.items() if key.split("/")[0] != detector}
    members |= {f"{detector}/{name}".rstrip("/"): document for name, document in own.items()}
    root = plain_zarr.group_metadata({"format_version": FORMAT_VERSION})
    consolidated = {"kind": "inline", "must_understand": False, "metadata": members}
    return plain_zarr.encode_metadata(root | {"consolidated_metadata": consolidated})
