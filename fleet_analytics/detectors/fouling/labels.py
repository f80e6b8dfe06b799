"""The paper's seven grades, and what a label says about cover."""

import math
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

# The paper's grades end at 1, 5, 10, 20 and 30%; its last two lie at 60 and 90%.
GRADE_ENDS_PERCENT = (1, 5, 10, 20, 30, 75)
GRADE_COVERS_PERCENT = (0.5, 3.0, 7.5, 15.0, 25.0, 60.0, 90.0)
CLEAN_NAMES = ("none", "clean", "healthy", "ok")

_NUMBER = r"(\d+(?:[.,]\d*)?|\.\d+)"


def grade_of(cover_percent: ArrayLike) -> np.ndarray:
    """1 to 7; NaN where the cover is."""
    cover = np.asarray(cover_percent, float)
    return np.where(np.isnan(cover), np.nan, np.searchsorted(GRADE_ENDS_PERCENT, cover) + 1)


def cover_of(label: str, classes: Mapping[str, float] | None = None) -> float:
    """The cover in percent that a label stands for; NaN for a class name that has none."""
    if classes and label in classes:
        return classes[label]
    text = label.strip().lower().removesuffix("%").strip()
    if text in CLEAN_NAMES:
        return 0.0
    if grade := re.fullmatch(r"(?:grade|class)[ _-]?([1-7])", text):
        return GRADE_COVERS_PERCENT[int(grade[1]) - 1]
    if span := re.fullmatch(rf"{_NUMBER} ?%? ?[-–] ?{_NUMBER}", text):
        return sum(float(end.replace(",", ".")) for end in span.groups()) / 2
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def label_problem(label: str) -> str | None:
    if label.strip().lower() in ("", "nan"):
        return "give a class name or a cover in percent"
    cover = cover_of(label)
    return "a cover lies between 0 and 100 percent" if cover < 0 or cover > 100 else None
