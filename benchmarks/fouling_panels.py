"""Both fouling methods on photographs of coated panels after months at sea (measured).

python -m benchmarks.fouling_panels --data DATA [--method pretrained] [--splits 5]
"""

import argparse
import functools
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.fouling_harness import (
    NEVER_NOVEL,
    SETTINGS,
    cover_scores,
    grade,
    remembering,
    train,
)
from fleet_analytics.detectors.fouling.pretrained import Pretrained, token_features
from fleet_analytics.detectors.fouling.sae_softmax import SaeSoftmax
from fleet_analytics.ingest.photos import read_photo

FOLDS = 5


class PretrainedOnce(Pretrained):
    """The backbone is frozen, so every fold may share a picture's features."""

    def __init__(self):
        self.encode = remembering(functools.partial(token_features, SETTINGS.backbone))

    def keep(self, pixels, settings):
        return self.encode(pixels)

    def load_encoder(self, fitted, settings):
        return self.encode


def read_pictures(paths) -> list[np.ndarray]:
    return [read_photo(path, start=pd.Timestamp("2025-01-01")).pixels for path in paths]


def read_panels(data: Path) -> pd.DataFrame:
    panels = pd.read_csv(data / "images/panels/labels.csv")
    return panels.assign(pixels=read_pictures(data / "images/panels" / f for f in panels["file"]))


def panel_folds(panels: pd.DataFrame, seed: int) -> pd.Series:
    shuffled = np.random.default_rng(seed).permutation(sorted(set(panels["panel"])))
    return panels["panel"].map({panel: i % FOLDS for i, panel in enumerate(shuffled)})


def held_out(method, panels: pd.DataFrame, folds: pd.Series) -> list[pd.DataFrame]:
    """Each fold graded by a model that saw none of it: as it is, and with novelty ignored."""
    results = [], []
    for _, test in panels.groupby(folds):
        known = panels.drop(test.index)
        labelled = list(zip(known["pixels"], known["cover_pct"], strict=True))
        model = train(method, labelled, unlabelled=list(known["pixels"]))
        for tables, settings in zip(results, (SETTINGS, NEVER_NOVEL), strict=True):
            tables.append(grade(method, model, test["pixels"], settings).set_index(test.index))
    return [pd.concat(tables).sort_index() for tables in results]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--method", choices=("pretrained", "sae-softmax"))
    parser.add_argument("--splits", type=int, default=1, help="ways to deal panels into folds")
    arguments = parser.parse_args()
    panels = read_panels(arguments.data)
    splits = {f"by panel, deal {s}": panel_folds(panels, s) for s in range(arguments.splits)}
    for method in (PretrainedOnce(), SaeSoftmax()):
        if arguments.method not in (None, method.name):
            continue
        for name, folds in (splits | {"unseen site": panels["site"]}).items():
            results, forced = held_out(method, panels, folds)
            print(f"{method.name}, {name}: {cover_scores(results, panels['cover_pct'])}")
            print(f"    novelty ignored: {cover_scores(forced, panels['cover_pct'])}", flush=True)


if __name__ == "__main__":
    main()
