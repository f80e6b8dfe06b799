"""Clusters of windows whose centres are chosen by mutual information (Xu et al., 2023)."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numba import njit

LEVELS = 4  # a 4 × 4 joint histogram is about what a window's 48 points can fill
MOST_CLUSTERS = 5  # as far as the paper looks
RESTARTS = 6
MAX_ROUNDS = 20

Centring = Callable[[np.ndarray], np.ndarray]  # a cluster's row numbers -> its centre


def cluster_centres(
    windows: np.ndarray, clustering: str, smallest: int, rng: np.random.Generator
) -> np.ndarray:
    """The centres with the least S_Dbw among partitions whose clusters all hold ``smallest`` rows.

    ``clustering`` is "least-information" (the paper's), "most-information", "k-means" or "none".
    Without any such partition there is one cluster.
    """
    best, least = windows.mean(axis=0, keepdims=True), math.inf
    if clustering == "none" or len(windows) < 2 * smallest:
        return best
    centring = _centring(windows, clustering)
    for count in range(2, MOST_CLUSTERS + 1):
        centres = _partition(windows, count, centring, smallest, rng)
        if centres is not None and (index := s_dbw(windows, nearest(windows, centres))) < least:
            best, least = centres, index
    return best


def _squared_distances(windows: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.square(windows[:, None] - centres).sum(axis=2)


def nearest(windows: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return _squared_distances(windows, centres).argmin(axis=1)


def _centring(windows: np.ndarray, clustering: str) -> Centring:
    if clustering == "k-means":
        return lambda rows: windows[rows].mean(axis=0)
    information = mutual_information(windows)
    np.fill_diagonal(information, 0)
    pick = np.argmin if clustering == "least-information" else np.argmax
    return lambda rows: windows[rows[pick(information[rows].sum(axis=0)[rows])]]


def _partition(
    windows: np.ndarray, count: int, centring: Centring, smallest: int, rng: np.random.Generator
) -> np.ndarray | None:
    """The centres with the least summed distance of all visited: medoids need not converge."""
    best, least = None, math.inf
    for _ in range(RESTARTS):
        centres = windows[rng.choice(len(windows), count, replace=False)]
        for done in range(MAX_ROUNDS):
            distances = _squared_distances(windows, centres)
            members = [np.flatnonzero(distances.argmin(axis=1) == k) for k in range(count)]
            fewest, total = min(map(len, members)), float(distances.min(axis=1).sum())
            if done and fewest >= smallest and total < least:
                best, least = centres, total
            if not fewest:
                break
            centres, before = np.array([centring(rows) for rows in members]), centres
            if done and np.array_equal(centres, before):
                break
    return best


def s_dbw(points: np.ndarray, labels: np.ndarray) -> float:
    """Scatter within clusters plus density between them (Halkidi and Vazirgiannis, 2001)."""
    clusters = [points[labels == label] for label in np.unique(labels)]
    spreads = np.array([np.linalg.norm(cluster.var(axis=0)) for cluster in clusters])
    scatter = spreads.mean() / np.linalg.norm(points.var(axis=0))
    # The original takes the norm of the variances, which in 48 dimensions is a ball that holds no
    # point. Their sum, the squared RMS distance from the centre, is the same in one dimension.
    radius = math.sqrt(sum(cluster.var(axis=0).sum() for cluster in clusters)) / len(clusters)
    between = []
    for one, other in itertools.combinations(clusters, 2):
        ends = one.mean(axis=0), other.mean(axis=0)
        places = np.array([*ends, (ends[0] + ends[1]) / 2])
        near = _squared_distances(np.concatenate([one, other]), places) <= radius**2
        at_one, at_other, midway = near.sum(axis=0)
        between.append(midway / max(at_one, at_other, 1))
    return float(scatter + np.mean(between))


def mutual_information(windows: np.ndarray) -> np.ndarray:
    """Bits shared by each pair of windows, each cut into LEVELS equal steps of its own range."""
    above = windows - windows.min(axis=1, keepdims=True)
    span = np.maximum(above.max(axis=1, keepdims=True), np.finfo(np.float32).tiny)
    levels = np.minimum(above / span * LEVELS, LEVELS - 1).astype(np.uint8)
    shares = np.arange(1, windows.shape[1] + 1) / windows.shape[1]
    joint = np.empty((len(windows), len(windows)), np.float32)
    _joint_entropies(levels, np.append(0, -shares * np.log2(shares)), joint)
    return joint.diagonal()[:, None] + joint.diagonal() - joint


@njit(cache=True, nogil=True)
def _joint_entropies(levels: np.ndarray, bits_of_count: np.ndarray, joint: np.ndarray) -> None:
    counts = np.zeros(LEVELS * LEVELS, np.int64)
    for a in range(len(levels)):
        for b in range(a + 1):
            for t in range(levels.shape[1]):
                counts[levels[a, t] * LEVELS + levels[b, t]] += 1
            bits = 0.0
            for cell in range(len(counts)):
                bits += bits_of_count[counts[cell]]
                counts[cell] = 0
            joint[a, b] = joint[b, a] = bits
