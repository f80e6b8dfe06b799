"""Scores of a classifier's probabilities, shared by the control benchmarks."""

import numpy as np
from sklearn.metrics import roc_auc_score

DECLINED_SHARES = (0.05, 0.1, 0.2, 0.4)


def calibration_error(confidence, right, bins=10):
    """The expected gap between confidence and accuracy, over equal bins of confidence."""
    which = np.minimum((confidence * bins).astype(int), bins - 1)
    return np.abs(np.bincount(which, confidence - right)).sum() / len(right)


def accuracy_when_declining(confidence, right):
    """Element n is the accuracy that remains when the n least confident answers are declined."""
    ordered = right[np.argsort(-confidence, kind="stable")]
    return (np.cumsum(ordered) / np.arange(1, len(right) + 1))[::-1]


def confidence_scores(confidence, right):
    remaining = accuracy_when_declining(confidence, right)
    return {
        "cases": len(right),
        "right %": 100 * right.mean(),
        "calibration error": calibration_error(confidence, right),
        **{f"{s:.0%} declined": 100 * remaining[int(s * len(right))] for s in DECLINED_SHARES},
    }


def scores(probabilities, labels):
    """From (case, class) probabilities. AUC is the mean of each class against the rest."""
    areas = [roc_auc_score(labels == n, probabilities[:, n]) for n in np.unique(labels)]
    right = probabilities.argmax(axis=1) == labels
    return confidence_scores(probabilities.max(axis=1), right) | {"AUC": np.mean(areas)}
