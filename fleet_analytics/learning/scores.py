"""Verdicts against labels, slot by slot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Detector, Settings
from fleet_analytics.detectors.verdicts import JUDGED, NO_FAULT
from fleet_analytics.kernels.picking import even_places
from fleet_analytics.learning.labels import Label
from fleet_analytics.timegrid import SLOT

ROC_POINTS = 200
Scores = dict[str, Any]


def labelled(table: pd.DataFrame, labels: Sequence[Label]) -> pd.DataFrame:
    """A turbine's slots that a label touches, with it; not those that two labels dispute."""
    texts = np.full(len(table), "", object)
    disputed = np.zeros(len(table), bool)
    for label in labels:
        rows = slice(*table.index.searchsorted([label.period.start.floor(SLOT), label.period.end]))
        disputed[rows] |= (texts[rows] != "") & (texts[rows] != label.text)
        texts[rows] = label.text
    return table.assign(label=pd.Series(texts, table.index, object))[(texts != "") & ~disputed]


def _share(count: int, of: int) -> float | None:
    return count / of if of else None


def score(detector: Detector, settings: Settings, slots: pd.DataFrame) -> Scores:
    """``slots`` has state, health, fault and label. Shares are of the slots that got a verdict."""
    meant = {
        text: detector.scoring.expected_fault(text, settings) for text in slots["label"].unique()
    }
    expected = slots["label"].map(meant).to_numpy(object)
    state = slots["state"].to_numpy(object)
    judged = np.isin(state, JUDGED)
    truth, found = expected[judged], slots["fault"].to_numpy(object)[judged]
    names = sorted({*expected, *found}, key=lambda name: (name != NO_FAULT, name))
    places = {name: place for place, name in enumerate(names)}
    matrix = np.zeros((len(names), len(names)), int)
    codes = (np.array([places[name] for name in column], int) for column in (truth, found))
    np.add.at(matrix, tuple(codes), 1)
    healthy, quiet = truth == NO_FAULT, found == NO_FAULT
    false_alarms, missed = int((healthy & ~quiet).sum()), int((~healthy & quiet).sum())
    health = slots["health"].to_numpy(float)[judged]
    return {
        "slots": len(slots),
        "judged": int(judged.sum()),
        "abstentions": {
            str(k): int(n) for k, n in pd.Series(state[~judged]).value_counts().items()
        },
        "accuracy": _share(int(matrix.trace()), len(truth)),
        "false_alarms": false_alarms,
        "false_alarm_rate": _share(false_alarms, int(healthy.sum())),
        "missed": missed,
        "missed_rate": _share(missed, int((~healthy).sum())),
        "classes": {
            name: {
                "slots": int((expected == name).sum()),
                "abstained": int((expected[~judged] == name).sum()),
                "precision": _share(int(matrix[n, n]), int(matrix[:, n].sum())),
                "recall": _share(int(matrix[n, n]), int(matrix[n].sum())),
            }
            for name, n in places.items()
        },
        "confusion": {"names": names, "labelled_by_found": matrix.tolist()},
        "roc": _roc_curves(truth, health, names),
        **_quantity_error(detector, slots[judged]),
    }


def _roc_curves(truth: np.ndarray, health: np.ndarray, names: Sequence[str]) -> list[Scores]:
    """How well health tells all faults together (`fault` is None), and each, from healthy slots."""
    from sklearn.metrics import auc, roc_curve

    healthy, curves = truth == NO_FAULT, []
    faults = [name for name in names if name != NO_FAULT]
    for fault in [None, *faults] if len(faults) > 1 else faults:
        faulty = ~healthy if fault is None else truth == fault
        if healthy.any() and faulty.any():
            rows = healthy | faulty
            false, true, _ = roc_curve(faulty[rows], -health[rows])
            kept = even_places(len(false), ROC_POINTS)
            points = np.column_stack([false, true])[kept].round(4).tolist()
            curves.append({"fault": fault, "area": float(auc(false, true)), "points": points})
    return curves


def _quantity_error(detector: Detector, judged: pd.DataFrame) -> Scores:
    name = detector.scoring.quantity
    if name is None or name not in judged:
        return {}
    expected = np.array([detector.scoring.expected_quantity(text) for text in judged["label"]])
    errors = np.abs(judged[name].to_numpy(float) - expected)
    errors = errors[np.isfinite(errors)]
    return {"mean_absolute_error": {name: float(errors.mean())}} if len(errors) else {}
