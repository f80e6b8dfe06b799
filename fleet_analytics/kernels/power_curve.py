"""The method of bins (IEC 61400-12-1, IEC TS 62600-200), made robust to unfiltered SCADA."""

from typing import NamedTuple

import numpy as np

from fleet_analytics.kernels.slot_series import robust_sigma

GAS_CONSTANT_DRY_AIR = 287.05  # J/(kg K)
MIN_BIN_ROWS = 3  # 30 minutes, as in IEC 61400-12-1
MIN_BINS = 12  # a flume's whole range may be three standard bins wide
MAX_GAP_BINS = 3.0  # a straight line across more is no longer a measurement
OUTLIER_SIGMAS = 3.0


class Curve(NamedTuple):
    """Knots of a power curve, in ascending flow speed."""

    flow: np.ndarray
    power: np.ndarray
    scatter: np.ndarray  # of single 10-minute means about the curve


def air_density(temperature_c: np.ndarray, pressure_hpa: np.ndarray) -> np.ndarray:
    """Of dry air, in kg/m³."""
    return 100 * pressure_hpa / (GAS_CONSTANT_DRY_AIR * (temperature_c + 273.15))


def principal_axis_deg(direction_deg: np.ndarray) -> float:
    """The axis along which a reversing flow runs, in [0°, 180°)."""
    return float(np.degrees(np.angle(np.exp(2j * np.radians(direction_deg)).sum()) / 2) % 180)


def bin_width(flow: np.ndarray, standard: float) -> float:
    low, high = np.quantile(flow, [0.01, 0.99])
    return float(np.clip((high - low) / MIN_BINS, standard / 10, standard))


def bins(flow: np.ndarray, width: float) -> list[np.ndarray]:
    """The row numbers in each bin that has enough of them."""
    number = np.round(flow / width)
    order = np.argsort(number, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(number[order])) + 1)
    return [rows for rows in groups if len(rows) >= MIN_BIN_ROWS]


def binned_quantile(
    flow: np.ndarray, values: np.ndarray, width: float, quantile: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each bin's median flow speed, and a quantile of its values."""
    groups = bins(flow, width)
    return (
        np.array([np.median(flow[rows]) for rows in groups]),
        np.array([np.quantile(values[rows], quantile) for rows in groups]),
    )


def fit_curve(flow: np.ndarray, power: np.ndarray, width: float) -> Curve | None:
    """Bin medians, refined by the mean of what lies near them. None without a full bin."""
    knots, level = binned_quantile(flow, power, width, 0.5)
    if not len(knots):
        return None
    groups = bins(flow, width)
    scatter = np.zeros(len(knots))
    for _ in range(2):
        residual = power - _line_through(flow, knots, level)
        for number, rows in enumerate(groups):
            centred = residual[rows] - np.median(residual[rows])
            scatter[number] = robust_sigma(centred)
            level[number] += residual[rows][np.abs(centred) <= _reach(centred)].mean()
    # A handful of rows can agree by chance, so a bin is no surer than its neighbours.
    padded = np.pad(scatter, 1, mode="edge")
    scatter = np.maximum(scatter, (padded[:-2] + padded[2:]) / 2)
    return Curve(knots, level, np.maximum(scatter, 0.002 * level.max()))


def _reach(centred: np.ndarray) -> float:
    return OUTLIER_SIGMAS * robust_sigma(centred)


def _line_through(flow: np.ndarray, knots: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Linear interpolation, with the end slopes carried on through the outer half bins."""
    line = np.interp(flow, knots, level)
    if len(knots) > 1:
        slopes = np.diff(level) / np.diff(knots)
        line += slopes[0] * np.minimum(flow - knots[0], 0)
        line += slopes[-1] * np.maximum(flow - knots[-1], 0)
    return line


def read_curve(curve: Curve, flow: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Power and its scatter; NaN beyond the knots' own bins, and in wide gaps between them."""
    after = np.clip(np.searchsorted(curve.flow, flow), 0, len(curve.flow) - 1)
    below, above = curve.flow[np.maximum(after - 1, 0)], curve.flow[after]
    bridged = (below <= flow) & (flow <= above) & (above - below <= MAX_GAP_BINS * width)
    known = bridged | (np.minimum(np.abs(flow - below), np.abs(flow - above)) <= width / 2)
    power = np.maximum(_line_through(flow, curve.flow, curve.power), 0)
    scatter = np.interp(flow, curve.flow, curve.scatter)
    return np.where(known, power, np.nan), np.where(known, scatter, np.nan)


def cut_in_speed(flow: np.ndarray, running: np.ndarray) -> float:
    """The speed that best parts waiting from running.

    Standstills that span a good flow are outages, which say nothing about cut-in.
    """
    standstill = np.cumsum(running)
    good_flow = ~running & (flow > np.median(flow[running]))
    outage = np.bincount(standstill, good_flow)[standstill] >= MIN_BIN_ROWS
    kept = running | ~outage
    order = np.argsort(flow[kept], kind="stable")
    misplaced = np.cumsum(np.where(running[kept][order], 1, -1))
    return float(flow[kept][order][np.argmin(misplaced)])
