"""Holds out whole turbines or whole labelled periods. Neighbouring slots are too much alike."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from fleet_analytics.errors import InputError
from fleet_analytics.learning.labels import Label

SplitBy = Literal["auto", "turbine", "period"]
FEWEST_TURBINES = 4  # for `auto`: with fewer, one turbine is too much of the data


def held_out(
    labels: Sequence[Label], is_amount: Callable[[str], bool], by: SplitBy, share: float, seed: int
) -> tuple[str, set[int]]:
    """What was split by, and the numbers of the validation's labels. Every class keeps some."""
    counts = Counter(label.text for label in labels)
    # Amounts, such as percentages, are one class unless they repeat.
    classes = ["" if is_amount(e.text) and counts[e.text] < 3 else e.text for e in labels]
    rng = np.random.default_rng(seed)
    if by != "period" and share:
        held = _turbines(labels, classes, share, rng)
        many = len({label.turbine for label in labels}) >= FEWEST_TURBINES
        if held and (by == "turbine" or (many and {classes[n] for n in held} == set(classes))):
            return "turbine", held
        if by == "turbine":
            raise InputError(
                f"{labels[0].file}: no turbine can be held out without losing a class; "
                "use --validate-by period"
            )
    members: dict[str, list[int]] = defaultdict(list)
    for number, name in enumerate(classes):
        members[name].append(number)
    held = set()
    for numbers in members.values():
        count = min(max(1, round(share * len(numbers))), len(numbers) - 1) if share else 0
        held.update(rng.choice(numbers, count, replace=False).tolist())
    return "period", held


def _turbines(
    labels: Sequence[Label], classes: Sequence[str], share: float, rng: np.random.Generator
) -> set[int]:
    turbines = sorted({label.turbine for label in labels})
    held: set[int] = set()
    wanted = max(1, round(share * len(turbines)))
    for place in rng.permutation(len(turbines)):
        more = held | {n for n, label in enumerate(labels) if label.turbine == turbines[place]}
        if wanted and {name for n, name in enumerate(classes) if n not in more} == set(classes):
            held, wanted = more, wanted - 1
    return held
