"""Convolution kernels learned from unlabelled patches (Zheng et al., 2019, sections 3.1 to 3.3).

ZCA is ``U (S + ε)^-½ Uᵀ``. Neither the autoencoder's cost nor its optimum depends on the last
rotation by U, so everything here stays in the eigenvectors' coordinates. There ε has all but
silenced the weak components, and leaving them out saves most of the arithmetic.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PATCH = 20
STRIDE = 5
GRID = 3  # pooling regions along each side
WHITENING_EPSILON = 0.1
SPARSITY = 0.1
SPARSITY_WEIGHT = 3.0
WEIGHT_DECAY = 3e-3  # not legible in the paper
_BLOCK = 2000  # patches at a time, to stay in the processor's cache


@dataclass(frozen=True)
class KernelBank:
    """A patch's activations are ``sigmoid(patch @ whitening @ weights + bias)``."""

    whitening: np.ndarray  # (PATCH * PATCH * 3, components)
    weights: np.ndarray  # (components, kernels)
    bias: np.ndarray  # (kernels,), with the mean patch folded in

    def pooled(self, picture: np.ndarray) -> np.ndarray:
        """Each kernel's mean activation in each region: (GRID * GRID, kernels)."""
        windows = _windows(picture)[::STRIDE, ::STRIDE]
        regions = []
        for band in np.array_split(windows, GRID):
            patches = band.reshape(-1, len(self.whitening))
            active = _sigmoid(patches @ self.whitening @ self.weights + self.bias)
            columns = active.reshape(*band.shape[:2], -1).mean(axis=0)
            regions += [part.mean(axis=0) for part in np.array_split(columns, GRID)]
        return np.stack(regions)


def _windows(picture: np.ndarray) -> np.ndarray:
    return sliding_window_view(picture, (PATCH, PATCH, 3))[:, :, 0]


def _sigmoid(values: np.ndarray) -> np.ndarray:
    """In place, and through tanh, which cannot overflow."""
    values *= 0.5
    np.tanh(values, out=values)
    values += 1
    values *= 0.5
    return values


def sample_patches(picture: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    windows = _windows(picture)
    rows, columns = rng.integers(windows.shape[:2], size=(count, 2)).T
    return windows[rows, columns].reshape(count, -1)


def fit_whitening(batches: Sequence[np.ndarray], components: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean patch, and the matrix that whitens the strongest components of centred patches."""
    count = sum(map(len, batches))
    mean = np.sum([batch.sum(axis=0) for batch in batches], axis=0) / count
    covariance = np.zeros((len(mean), len(mean)))
    for batch in batches:
        centred = batch - mean
        covariance += centred.T @ centred
    variances, directions = np.linalg.eigh(covariance / count)
    whitening = (directions / np.sqrt(variances + WHITENING_EPSILON))[:, ::-1][:, :components]
    return mean, np.ascontiguousarray(whitening, np.float32)


def _unpack(parameters: np.ndarray, inputs: int) -> tuple[np.ndarray, ...]:
    encoder, decoder = np.split(parameters[:-inputs].reshape(2 * inputs + 1, -1), [inputs + 1])
    return encoder[:-1], encoder[-1], decoder, parameters[-inputs:]


def autoencoder_cost(parameters: np.ndarray, patches: np.ndarray) -> tuple[float, np.ndarray]:
    """Squared error of a linear decoder + weight decay + β KL(ρ ‖ mean activation), and slope."""
    count, inputs = patches.shape
    encoder, bias, decoder, offset = _unpack(parameters.astype(patches.dtype), inputs)
    blocks = np.split(patches, range(_BLOCK, count, _BLOCK))
    activations = [_sigmoid(block @ encoder + bias) for block in blocks]
    usage = np.sum([active.sum(axis=0) for active in activations], axis=0, dtype=float) / count
    usage = np.clip(usage, 1e-6, 1 - 1e-6)
    too_low, too_high = SPARSITY / usage, (1 - SPARSITY) / (1 - usage)
    divergence = np.sum(SPARSITY * np.log(too_low) + (1 - SPARSITY) * np.log(too_high))
    pressure = (SPARSITY_WEIGHT * (too_high - too_low)).astype(patches.dtype)

    gradient = np.zeros(len(parameters))
    by_encoder, by_bias, by_decoder, by_offset = _unpack(gradient, inputs)
    squared_error = 0.0
    for block, active in zip(blocks, activations, strict=True):
        error = active @ decoder.T + offset - block
        squared_error += float(np.square(error).sum())
        by_decoder += error.T @ active
        by_offset += error.sum(axis=0)
        blame = error @ decoder + pressure
        blame *= active
        blame *= 1 - active
        by_encoder += block.T @ blame
        by_bias += blame.sum(axis=0)
    gradient /= count
    by_encoder += WEIGHT_DECAY * encoder
    by_decoder += WEIGHT_DECAY * decoder
    decay = WEIGHT_DECAY * float(np.square(encoder).sum() + np.square(decoder).sum())
    return (squared_error / count + decay) / 2 + SPARSITY_WEIGHT * divergence, gradient


def learn_kernels(
    batches: Sequence[np.ndarray],
    kernels: int,
    components: int,
    iterations: int,
    rng: np.random.Generator,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> KernelBank:
    """Whiten the patches and train the autoencoder by L-BFGS.

    The first ``iterations`` use an eighth of the patches, which points nearly the same way as
    all of them while the optimum is far off. A tenth as many on every patch then finish.
    """
    from scipy.optimize import minimize

    mean, whitening = fit_whitening(batches, components)
    patches = rng.permutation(np.concatenate([(batch - mean) @ whitening for batch in batches]))
    reach = np.sqrt(6 / (components + kernels + 1))
    parameters = rng.uniform(-reach, reach, (2 * components + 1) * kernels + components)
    weights, bias, decoder, offset = _unpack(parameters, components)
    bias[:] = np.log(SPARSITY / (1 - SPARSITY))
    offset[:] = -SPARSITY * decoder.sum(axis=1)

    stages = ((-(-len(patches) // 8), iterations), (len(patches), -(-iterations // 10)))
    total = sum(steps for _, steps in stages)
    done = iter(range(1, total + 1))
    for count, steps in stages:
        parameters = minimize(
            autoencoder_cost,
            parameters,
            args=(patches[:count],),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": steps},
            callback=lambda _: progress(next(done), total),
        ).x
    weights, bias, _, _ = _unpack(parameters.astype(np.float32), components)
    return KernelBank(whitening, weights, bias - mean @ whitening @ weights)
