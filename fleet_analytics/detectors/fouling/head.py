"""From a picture's features to its class, its cover and its novelty. Both methods end here.

Features are (1 + regions, channels): the whole picture's first, then each region's.
Softmax regression, the paper's classifier, sees them all, and so can learn where growth sits.
A kernel ridge regression sees only the whole picture's, and learns how much there is. Each has
as much say as it earns on held-out pictures.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from fleet_analytics.detectors.fouling.labels import grade_of
from fleet_analytics.detectors.protocol import Arrays, Fitted
from fleet_analytics.kernels.few_label_learning import (
    Cloud,
    KernelRidge,
    fit_kernel_discriminant,
    fit_kernel_ridge,
    fit_softmax,
    log_softmax,
    neighbour_distance,
    softmax_logs,
)

FOLDS = 5
# Beyond the two `_distances` that 99% of held-out pictures stay within, as shares of them.
_NOVELTY_MARGINS = np.array([0.25, 0.6])
_FEW_PICTURES = 256  # with more, that percentile is surer and the margins shrink
_LEAST_LIMITS = np.array([1.0, 0.05])  # for training pictures that are all copies
_SAYS = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2)
_LEAST_ERROR = 0.02  # in √percent
_SNAP_ERRORS = 5  # an estimate this many mean errors from its class's covers is moved into them


class Grading(NamedTuple):
    """For each picture."""

    probabilities: np.ndarray  # (pictures, classes)
    choice: np.ndarray
    cover_percent: np.ndarray  # NaN for a class that has only a name
    novelty: np.ndarray  # 1 at the limit of what training showed


@dataclass(frozen=True)
class Classes:
    """The grades that were labelled, rising, and then the names that stand for no cover."""

    names: list[str]
    covers: np.ndarray  # (classes, 2): the least and the most that was labelled, in percent

    @classmethod
    def of(cls, labels: Sequence[str], covers: np.ndarray) -> tuple["Classes", np.ndarray]:
        """The classes, and each label's."""
        keys = [
            (True, label) if np.isnan(grade) else (False, f"grade_{grade:.0f}")
            for label, grade in zip(labels, grade_of(covers), strict=True)
        ]
        distinct = sorted(set(keys))
        index = np.array([distinct.index(key) for key in keys])
        members = [covers[index == k] for k in range(len(distinct))]
        ranges = np.array([(member.min(), member.max()) for member in members])
        return cls([name for _, name in distinct], ranges), index

    @property
    def ordered(self) -> bool:
        return bool(np.isfinite(self.covers).all())

    @property
    def cuts(self) -> np.ndarray:
        """Where classes meet, in √percent: on that scale errors are alike at every cover."""
        roots = np.sqrt(self.covers)
        return np.concatenate([[-np.inf], (roots[:-1, 1] + roots[1:, 0]) / 2, [np.inf]])

    def evidence(self, estimates: np.ndarray, error: float) -> np.ndarray:
        """The regression's log probability of each class, for logistic errors."""
        if not self.ordered:
            return log_softmax(estimates)
        below = (1 + np.tanh((self.cuts - estimates) * np.log(2) / error)) / 2
        return np.log(np.diff(below, axis=1) + 1e-6)


@dataclass(frozen=True)
class Head:
    classes: Classes
    mean: np.ndarray
    scale: np.ndarray
    softmax: np.ndarray
    ridge: KernelRidge
    cloud: Cloud
    says: tuple[float, float]  # of the softmax and of the regression
    error: float  # the regression's mean held-out error
    limits: np.ndarray  # of the two `_distances`

    def grade(self, features: np.ndarray) -> Grading:
        whole, everything = _views(features, self.mean, self.scale)
        estimates = self.ridge.predict(whole)
        probabilities = np.exp(
            log_softmax(
                self.says[0] * softmax_logs(everything, self.softmax)
                + self.says[1] * self.classes.evidence(estimates, self.error)
            )
        )
        if self.classes.ordered:
            choice = (probabilities.cumsum(axis=1) < 0.5).sum(axis=1)  # the median class
            cover = self._cover(estimates[:, 0], choice)
        else:
            choice = probabilities.argmax(axis=1)
            cover = self.classes.covers[choice].mean(axis=1)
        novelty = (_distances(whole, self.cloud, self.ridge.anchors) / self.limits).max(axis=1)
        return Grading(probabilities, choice, cover, novelty)

    def _cover(self, roots: np.ndarray, choice: np.ndarray) -> np.ndarray:
        """Within the class's labelled covers, unless it clearly lies in a gap between classes."""
        cuts = self.classes.cuts.clip(0, 10)
        roots = roots.clip(cuts[choice], cuts[choice + 1])
        labelled = np.clip(roots**2, *self.classes.covers[choice].T)
        near = np.abs(np.sqrt(labelled) - roots) <= _SNAP_ERRORS * self.error
        return np.where(near, labelled, roots**2)

    def stored(self) -> Fitted:
        tensors = {"mean": self.mean, "scale": self.scale, "softmax": self.softmax}
        tensors["covers"] = self.classes.covers
        tensors |= tensors_of(self.ridge, "ridge") | tensors_of(self.cloud, "cloud")
        values = {
            "classes": self.classes.names,
            "says": list(self.says),
            "error": self.error,
            "novelty_limits": self.limits.tolist(),
        }
        return Fitted(values, {name: np.ascontiguousarray(t) for name, t in tensors.items()})

    @classmethod
    def restored(cls, fitted: Fitted) -> "Head":
        values, tensors = fitted.values, fitted.tensors
        softmax_say, ridge_say = values["says"]
        return cls(
            Classes(list(values["classes"]), tensors["covers"]),
            tensors["mean"],
            tensors["scale"],
            tensors["softmax"],
            from_tensors(KernelRidge, tensors, "ridge"),
            from_tensors(Cloud, tensors, "cloud"),
            (float(softmax_say), float(ridge_say)),
            float(values["error"]),
            np.array(values["novelty_limits"], float),
        )


def tensors_of(part: Any, prefix: str) -> Arrays:
    """The fields of a dataclass of arrays, by name."""
    return {f"{prefix}.{field.name}": getattr(part, field.name) for field in fields(part)}


def from_tensors(kind: Any, tensors: Arrays, prefix: str) -> Any:
    return kind(*(tensors[f"{prefix}.{field.name}"] for field in fields(kind)))


def _views(features: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, ...]:
    standard = ((features - mean) / scale).astype(np.float32)
    return standard[:, 0], standard.reshape(len(features), mean.size)


def _distances(whole: np.ndarray, cloud: Cloud, known: np.ndarray) -> np.ndarray:
    """From the cloud of known pictures, and from the nearest of them.

    The first finds textures that training never showed. The second finds known textures in
    unknown amounts, such as water with no rotor in it.
    """
    return np.column_stack([cloud.distance(whole), neighbour_distance(whole, known)])


def _folds(classes: np.ndarray, periods: np.ndarray) -> list[np.ndarray]:
    """Each class cut into consecutive blocks, so that near copies are held out together.

    A period is cut only where its class has no other.
    """
    fold = np.empty(len(classes), int)
    for k in np.unique(classes):
        members = np.flatnonzero(classes == k)
        rank = np.unique(periods[members], return_inverse=True)[1]
        if rank.max() == 0:
            rank = np.arange(len(members))
        fold[members] = (rank * FOLDS // (rank.max() + 1) + k) % FOLDS
    return [np.flatnonzero(fold == number) for number in np.unique(fold)]


def fit_head(
    features: np.ndarray,
    labels: Sequence[str],
    covers: np.ndarray,
    periods: np.ndarray,
    others: np.ndarray,
) -> Head:
    """A head for two classes or more. ``others`` are features that must not count as novel."""
    classes, index = Classes.of(labels, covers)
    count, folds = len(classes.names), _folds(index, periods)
    mean = features.mean(axis=0)
    # Each region's row gets a length of about 1. Its channels share the scale: those that vary
    # least hold mostly noise.
    scale = np.sqrt(features.var(axis=0).sum(axis=1, keepdims=True)) + 1e-6
    whole, everything = _views(features, mean, scale)

    error = _LEAST_ERROR
    if classes.ordered:
        roots = np.sqrt(covers)[:, None]
        ridge, estimates = fit_kernel_ridge(whole, roots, folds)
        error = max(float(np.abs(estimates - roots).mean()), error)
    else:
        ridge, estimates = fit_kernel_discriminant(whole, index, count, folds)
    logs, distances = np.empty((len(index), count)), np.empty((len(index), 2))
    for fold in folds:
        rest = np.setdiff1d(np.arange(len(index)), fold)
        weights = fit_softmax(everything[rest], index[rest], count)
        logs[fold] = softmax_logs(everything[fold], weights)
        distances[fold] = _distances(whole[fold], Cloud.around(whole[rest]), whole[rest])

    evidence = classes.evidence(estimates, error)

    def surprise(says: tuple[float, float]) -> float:
        blend = log_softmax(says[0] * logs + says[1] * evidence)
        return -float(blend[np.arange(len(index)), index].mean())

    # Two learners that both fail on held-out pictures must not be silenced into a coin toss.
    says = min((pair for pair in itertools.product(_SAYS, _SAYS) if sum(pair) >= 0.5), key=surprise)
    cloud = Cloud.around(whole)
    distances = np.vstack([distances, _distances(_views(others, mean, scale)[0], cloud, whole)])
    softmax = fit_softmax(everything, index, count)
    margins = _NOVELTY_MARGINS * min(1, _FEW_PICTURES / len(distances)) ** 0.5
    limits = np.maximum((1 + margins) * np.quantile(distances, 0.99, axis=0), _LEAST_LIMITS)
    return Head(classes, mean, scale, softmax, ridge, cloud, says, error, limits)
