"""A part's temperature as a sum of first-order responses to load, speed and ambient."""

from typing import NamedTuple

import numpy as np

from fleet_analytics.kernels.slot_series import robust_sigma, trailing_sum

MEMORY_SLOTS = 144
TIME_CONSTANTS_SLOTS = (0.5, 3.0, 12.0, 36.0)  # 5 minutes to 6 hours
RIDGE = 3e-4  # per row, on inputs that span about 0 to 1
AMBIENT_SCALE_K = 20.0
HUBER_SIGMAS = 2.0
FOLDS = 5


class Lagged(NamedTuple):
    """Inputs after each time constant. The last axis is the time constant."""

    drivers: np.ndarray  # (row, driver, lag)
    ambient: np.ndarray  # (row, lag), °C
    coverage: np.ndarray  # (row,): the share of the last few hours that has data
    remembered: np.ndarray  # (row,): the same share, over the longest time constant


def lagged_inputs(
    slots: np.ndarray, load: np.ndarray, speed: np.ndarray, ambient: np.ndarray
) -> Lagged:
    """Load and speed are shares of their highest values. A row that lacks an input is a gap.

    Copper losses go with the load's square, friction with load and speed, and the square root
    lets a temperature level off where a fan or thermostat cuts in.
    """
    present = np.isfinite(load + speed + ambient)
    inputs = np.where(present, [load, load**2, np.sqrt(load), speed, ambient], 0)
    smoothed = np.empty((len(slots), len(inputs), len(TIME_CONSTANTS_SLOTS)))
    shares = []
    for lag, constant in enumerate(TIME_CONSTANTS_SLOTS):
        weights = np.exp(-np.arange(min(MEMORY_SLOTS, 8 * constant)) / constant)
        held = np.where(present, trailing_sum(slots, present, weights), np.nan)
        shares.append(held / weights.sum())
        for number, values in enumerate(inputs):
            smoothed[:, number, lag] = trailing_sum(slots, values, weights) / held
    return Lagged(smoothed[:, :-1], smoothed[:, -1], shares[-2], shares[-1])


def design(lagged: Lagged) -> np.ndarray:
    """One column for each driver and lag, then for ambient at each lag."""
    rows, drivers, lags = lagged.drivers.shape
    return np.hstack(
        [lagged.drivers.reshape(rows, drivers * lags), lagged.ambient / AMBIENT_SCALE_K]
    )


def fit_response(inputs: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """Coefficients, then the intercept, by ridge regression with Huber's weights."""
    weights = np.ones(len(rise))
    for _ in range(4):
        centre, level = np.average(inputs, 0, weights), np.average(rise, 0, weights)
        weighted = (inputs - centre).T * weights
        normal = weighted @ (inputs - centre) + RIDGE * weights.sum() * np.eye(len(centre))
        slopes = np.linalg.solve(normal, weighted @ (rise - level))
        response = np.append(slopes, level - centre @ slopes)
        errors = np.abs(rise - predict(inputs, response))
        reach = HUBER_SIGMAS * max(robust_sigma(errors), 0.01)
        weights = reach / np.maximum(errors, reach)
    return response


def predict(inputs: np.ndarray, response: np.ndarray) -> np.ndarray:
    return inputs @ response[:-1] + response[-1]


def held_out_scatter(inputs: np.ndarray, rise: np.ndarray) -> float:
    """The error on whole blocks of time left out of the fit, as the σ of its 90th percentile.

    Neighbouring slots are nearly copies, so the error of the fit itself would flatter.
    """
    errors = []
    for block in np.array_split(np.arange(len(rise)), FOLDS):
        response = fit_response(np.delete(inputs, block, 0), np.delete(rise, block))
        errors.append(rise[block] - predict(inputs[block], response))
    return float(np.quantile(np.abs(np.concatenate(errors)), 0.9) / 1.645)
