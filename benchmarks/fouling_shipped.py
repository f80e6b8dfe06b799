"""The shipped `sae-softmax` on new renderings (simulated) and on real photographs (measured).

python -m benchmarks.fouling_shipped --data DATA
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.fouling_harness import cover_scores, grade, shipped_model
from benchmarks.fouling_panels import read_pictures
from fleet_analytics.detectors.fouling.labels import grade_of
from fleet_analytics.detectors.fouling.sae_softmax import SaeSoftmax
from fleet_analytics.simulate.rotor_photos import Scene, photograph
from fleet_analytics.simulate.training.fouling import varied_picture
from tests.fouling.flume import flume_picture

REAL = ("blades-in-air", "hulls", "panels")
COVERS = (0, 0, 10, 30, 60) * 6
# Training saw light from 0.65, turbidity to 0.7, blur to 1.4 pixels and radii of 0.8 to 0.92.
DEPARTURES = {
    "light": (0.4, 0.2),
    "turbidity": (1.2, 2, 3),
    "blur_px": (2, 3, 5),
    "radius": (0.45, 0.65, 1.3),
}


def show(name, model, pictures, covers=None):
    results = grade(SaeSoftmax(), model, pictures)
    reasons = results["reason"][results["state"] == "unsure"].value_counts().to_dict()
    if covers is None:
        line = f"declined {sum(reasons.values())}/{len(results)}"
        line += f", least novelty {results['novelty'].min():.2f}"
    else:
        clean = np.asarray(covers) <= 1
        flagged = results["state"][clean].isin(("warning", "alarm")).sum()
        line = f"{cover_scores(results, covers)}, clean but flagged {flagged}/{clean.sum()}"
    print(f"{name}: {line} {reasons or ''}", flush=True)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    images = parser.parse_args().data / "images"
    model, rng = shipped_model(), np.random.default_rng(104)
    for name in REAL:
        show(name, model, read_pictures(sorted((images / name).glob("*.jpg"))))

    pictures, covers = zip(*(varied_picture(rng) for _ in range(400)), strict=True)
    off = (show("new renderings", model, pictures, covers)["grade"] - grade_of(covers)).dropna()
    print(f"    right grade {np.mean(off == 0):.1%}, within one {np.mean(off.abs() <= 1):.1%}")
    empty = [photograph(0, rng, scene=replace(Scene.at_sea(rng), centre=(5, 0))) for _ in COVERS]
    show("water without a rotor", model, empty)
    for key, values in DEPARTURES.items():
        for value in values:
            scenes = (replace(Scene.at_sea(rng), **{key: value}) for _ in COVERS)
            pictures = [photograph(c, rng, scene=s) for c, s in zip(COVERS, scenes, strict=True)]
            show(f"{key} {value}", model, pictures, COVERS)
    show("the flume", model, [flume_picture(c, rng, rng.uniform(0, 360)) for c in COVERS], COVERS)


if __name__ == "__main__":
    main()
