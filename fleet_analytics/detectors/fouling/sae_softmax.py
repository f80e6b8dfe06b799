"""Zheng et al. (2019): kernels from a sparse autoencoder, convolution, mean pooling, softmax."""

import functools
from typing import Any

import numpy as np
from pydantic import Field

from fleet_analytics.detectors.fouling.head import from_tensors, tensors_of
from fleet_analytics.detectors.fouling.method import Encoder, Grader, usable_pictures
from fleet_analytics.detectors.protocol import Fitted, Lesson
from fleet_analytics.kernels.picking import spread
from fleet_analytics.kernels.pictures import square, without_water
from fleet_analytics.kernels.sparse_autoencoder import KernelBank, learn_kernels, sample_patches
from fleet_analytics.nameplate import Strict

UNLABELLED_PICTURES = 160


class SaeOptions(Strict):
    patches: int = Field(80_000, ge=1000, le=400_000)
    kernels: int = Field(400, ge=8, le=1600, description="The autoencoder's hidden units.")
    components: int = Field(96, ge=8, le=1200, description="Of a whitened patch; 1200 is all.")
    iterations: int = Field(120, ge=1, le=2000, description="Of the autoencoder's L-BFGS.")
    novelty_share: float = Field(
        1, gt=0, le=1, description="Of the learned novelty limits. Less declines more pictures."
    )


def pooled_features(bank: KernelBank, pixels: np.ndarray) -> np.ndarray:
    regions = bank.pooled(without_water(square(pixels)))
    return np.vstack([regions.mean(axis=0), regions])


class SaeSoftmax(Grader):
    name = "sae-softmax"
    training_options = SaeOptions
    unlabelled_slots = UNLABELLED_PICTURES

    def keep(self, pixels: np.ndarray, settings: Any) -> np.ndarray:
        return square(pixels)

    def novelty_share(self, options: SaeOptions) -> float:
        return options.novelty_share

    def learn_encoder(self, lesson: Lesson) -> tuple[Fitted, Encoder]:
        pictures = spread(usable_pictures(lesson.unlabelled), UNLABELLED_PICTURES)
        pictures += spread(usable_pictures(lesson.training), UNLABELLED_PICTURES - len(pictures))
        rng = np.random.default_rng(lesson.seed)
        each = -(-lesson.options.patches // len(pictures))
        batches = [sample_patches(without_water(p.content), each, rng) for p in pictures]
        bank = self.learn_bank(batches, lesson, rng)
        return Fitted({}, tensors_of(bank, "kernels")), functools.partial(pooled_features, bank)

    def learn_bank(
        self, batches: list[np.ndarray], lesson: Lesson, rng: np.random.Generator
    ) -> KernelBank:
        options = lesson.options
        progress = functools.partial(lesson.progress, "learning kernels")
        return learn_kernels(
            batches, options.kernels, options.components, options.iterations, rng, progress
        )

    def load_encoder(self, fitted: Fitted, settings: Any) -> Encoder:
        bank = from_tensors(KernelBank, fitted.tensors, "kernels")
        return functools.partial(pooled_features, bank)
