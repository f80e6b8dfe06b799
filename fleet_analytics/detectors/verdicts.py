"""The verdict table, and the one scale of health that all detectors share."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

STATES = ("no_data", "ok", "warning", "alarm", "idle", "learning", "unsure")  # in code order
JUDGED = ("ok", "warning", "alarm")
FAULTY = ("warning", "alarm")
NO_FAULT = "none"
WARNING_HEALTH = 70.0
ALARM_HEALTH = 40.0
VERDICT_COLUMNS = ("state", "health", "fault", "confidence", "reason")


def health_index(size: ArrayLike, warning: ArrayLike, alarm: ArrayLike) -> np.ndarray:
    """Health for a fault's size: 100 at zero, 70 at ``warning``, 40 at ``alarm``, then towards 0.

    It keeps falling past the alarm, so that a growing fault always reads as worse.
    """
    size = np.maximum(np.asarray(size, float), 0)
    warning, alarm = np.asarray(warning, float), np.asarray(alarm, float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        early = 100 - (100 - WARNING_HEALTH) * size / warning
        middle = WARNING_HEALTH - (WARNING_HEALTH - ALARM_HEALTH) * (size - warning) / (
            alarm - warning
        )
        late = ALARM_HEALTH * alarm / size
    return np.where(size >= alarm, late, np.where(size >= warning, middle, early))


def verdicts(
    index: pd.Index, health: ArrayLike, fault: ArrayLike, confidence: ArrayLike = 1.0
) -> pd.DataFrame:
    """A table whose states follow from health. ``fault`` is kept where health is 70 or less.

    Where health is NaN the slot is `unsure`; `withhold` gives a better state or reason.
    """
    rows = len(index)
    level = np.broadcast_to(np.asarray(health, np.float32), rows).astype(float)
    unknown = np.isnan(level)
    faulty = level <= WARNING_HEALTH
    codes = np.select([unknown, level <= ALARM_HEALTH, faulty], [0, 1, 2], 3)
    return pd.DataFrame(
        {
            "state": _texts(np.array(["unsure", "alarm", "warning", "ok"], object)[codes], index),
            "health": level,
            "fault": _texts(np.where(faulty, np.asarray(fault, object), NO_FAULT), index),
            "confidence": np.where(unknown, 0.0, np.clip(np.asarray(confidence, float), 0, 1)),
            "reason": _texts(np.full(rows, "", object), index),
        },
        index=index,
    )


def _texts(values: np.ndarray, index: pd.Index) -> pd.Series:
    return pd.Series(values, index=index, dtype=object)


def withhold(table: pd.DataFrame, where: ArrayLike, state: str, reason: ArrayLike) -> None:
    """Replace these rows' verdicts by `idle`, `learning` or `unsure`. The last call wins.

    A reason is one of a few short phrases, such as "record too short": it is stored as a flag.
    """
    rows = np.broadcast_to(np.asarray(where, bool), len(table))
    if not rows.any():
        return
    for column, text in (("state", state), ("fault", NO_FAULT), ("reason", reason)):
        kept = table[column].to_numpy(object)
        table[column] = _texts(np.where(rows, np.asarray(text, object), kept), table.index)
    table["health"] = np.where(rows, np.nan, table["health"])
    table["confidence"] = np.where(rows, 0.0, table["confidence"])
