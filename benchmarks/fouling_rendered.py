"""`sae-softmax` on rendered rotors (simulated), with the paper's sizes and its two rivals.

python -m benchmarks.fouling_rendered [paper] [flume] [sea]
"""

import argparse
import itertools
import time
from dataclasses import replace

import numpy as np

from benchmarks.fouling_harness import NEVER_NOVEL, grade, remembering, train
from fleet_analytics.detectors.fouling.labels import GRADE_COVERS_PERCENT, grade_of
from fleet_analytics.detectors.fouling.sae_softmax import SaeSoftmax
from fleet_analytics.kernels.pictures import without_water
from fleet_analytics.kernels.sparse_autoencoder import PATCH, STRIDE, KernelBank, fit_whitening
from fleet_analytics.simulate.rotor_photos import Scene, photograph
from tests.fouling.flume import flume_picture

UNLABELLED, TRAINING, TEST = 160, 420, 280
POSES_DEG = (0, 90, 180, 270)


def pictures(count, rng, *, posed=True, tank=True, same_growth=True):
    """Pictures of each grade in turn, with their covers.

    As in the paper, growth covers one blade up to 30%, two at 60% and three at 90%. Between
    frames the lamp flickers, the camera shakes, and a pose is met to within a few degrees.
    """
    for i in range(count):
        cover = GRADE_COVERS_PERCENT[i % 7]
        scene = Scene(light=rng.uniform(0.92, 1.08), centre=tuple(rng.normal(0, 0.01, 2).tolist()))
        pixels = photograph(
            cover,
            rng,
            scene=scene if tank else None,
            angle_deg=POSES_DEG[i // 7 % 4] + rng.normal(0, 2) if posed else None,
            growth=i % 7 if same_growth else None,
            fouled_blades=int(np.ceil(cover / 30)),
        )
        yield pixels, cover


def data_sets(rng, **conditions):
    unlabelled, *labelled = (
        list(pictures(count, rng, **conditions)) for count in (UNLABELLED, TRAINING, TEST)
    )
    return [pixels for pixels, _ in unlabelled], *labelled


class PcaKernels(SaeSoftmax):
    """The paper's rival: as kernels, the components that hold 95% of the whitened variance."""

    def learn_bank(self, batches, lesson, rng):
        mean, whitening = fit_whitening(batches, lesson.options.components)
        variances = np.concatenate([(batch - mean) @ whitening for batch in batches]).var(axis=0)
        count = np.searchsorted(variances.cumsum(), 0.95 * variances.sum()) + 1
        weights = np.eye(len(variances), count, dtype=np.float32)
        return KernelBank(whitening, weights, -mean @ whitening @ weights)


def cnn_errors(training, test) -> int:
    """The paper's other rival: one convolution and one pooling layer, trained with the softmax."""
    import torch
    from torch import nn

    def batch(labelled):
        inputs = np.stack([without_water(pixels) for pixels, _ in labelled])
        grades = grade_of([cover for _, cover in labelled]).astype(int) - 1
        return torch.from_numpy(inputs).permute(0, 3, 1, 2), torch.from_numpy(grades)

    torch.manual_seed(0)
    kernels, regions, epochs = 16, 6, 20
    network = nn.Sequential(
        nn.Conv2d(3, kernels, PATCH, stride=2 * STRIDE),
        nn.ReLU(),
        nn.AdaptiveAvgPool2d(regions),
        nn.Flatten(),
        nn.BatchNorm1d(kernels * regions**2),
        nn.Linear(kernels * regions**2, 7),
    )
    optimiser = torch.optim.Adam(network.parameters(), 3e-3)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, epochs)
    inputs, grades = batch(training)
    for _ in range(epochs):
        for rows in torch.randperm(len(inputs)).split(30):
            optimiser.zero_grad()
            nn.functional.cross_entropy(network(inputs[rows]), grades[rows]).backward()
            optimiser.step()
        schedule.step()
    inputs, grades = batch(test)
    with torch.inference_mode():
        return int((network.eval()(inputs).argmax(dim=1) != grades).sum())


def show(name, model, test, **settings) -> None:
    results = grade(SaeSoftmax(), model, [pixels for pixels, _ in test], **settings)
    right = int((results["grade"] == grade_of([cover for _, cover in test])).sum())
    declined = int(results["grade"].isna().sum())
    print(
        f"  {name}: {right / len(test):.1%} right, {len(test) - right - declined} wrong, "
        f"{declined} declined",
        flush=True,
    )


def compare(unlabelled, training, test):
    """Prints each method's score, and returns the model of `sae-softmax`."""
    models = {}
    for name, method in (("sae-softmax", SaeSoftmax()), ("PCA kernels", PcaKernels())):
        began = time.process_time()
        model = train(method, training, unlabelled=unlabelled)
        trained = time.process_time()
        models[name] = model = replace(model, encode=remembering(model.encode))
        show(name, model, test)
        each = (time.process_time() - trained) / len(test)
        print(f"    CPU-seconds: {trained - began:.0f} to train, {each:.3f} to grade a picture")
        alone = replace(model, head=replace(model.head, says=(1.0, 0.0), error=1e6))
        show("  its softmax alone", alone, test)
    print(f"  CNN: {cnn_errors(training, test)} wrong", flush=True)
    return models["sae-softmax"]


def paper() -> None:
    print("The paper's conditions: seven specimens, four poses, one tank")
    rng = np.random.default_rng(101)
    model = compare(*data_sets(rng))
    show("that model, unseen poses", model, list(pictures(TEST, rng, posed=False)))
    elsewhere = list(pictures(TEST, rng, posed=False, tank=False))
    show("that model, unseen poses and water", model, elsewhere)
    show("  novelty ignored", model, elsewhere, settings=NEVER_NOVEL)


def flume() -> None:
    print("A second picture model: four poses, one flume, rope in new places in every picture")
    rng = np.random.default_rng(102)
    unlabelled, training, test = (
        [
            (flume_picture(cover, rng, POSES_DEG[i // 7 % 4]), cover)
            for i, cover in zip(range(count), itertools.cycle(GRADE_COVERS_PERCENT))
        ]
        for count in (UNLABELLED, TRAINING, TEST)
    )
    model = train(SaeSoftmax(), training, unlabelled=[pixels for pixels, _ in unlabelled])
    show("sae-softmax", model, test)


def sea() -> None:
    print("New pose, water, paint and growth in every picture")
    compare(*data_sets(np.random.default_rng(103), posed=False, tank=False, same_growth=False))


def main() -> None:
    parts = {part.__name__: part for part in (paper, flume, sea)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; default all")
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
