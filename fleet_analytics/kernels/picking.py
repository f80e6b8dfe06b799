"""Picks a bounded, evenly spaced sample."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")


def even_places(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def spread(items: Sequence[Item], most: int | None) -> list[Item]:
    """All of them if ``most`` is None."""
    return list(items) if most is None else [items[n] for n in even_places(len(items), most)]
