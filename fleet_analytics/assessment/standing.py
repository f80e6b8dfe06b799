"""How a healthy turbine's loss usually differs from its neighbours'.

Wakes make it differ by direction, the flow sensor by load, and both drift with the seasons. All of
that is learned from the turbine's own past, a week late, lest a new loss be learned as usual.
"""

import numpy as np
import pandas as pd

from fleet_analytics.kernels.slot_series import MAD_TO_SIGMA

DELAY_DAYS = 7
LEVEL_DAYS = 60
PATTERN_DAYS = 365
FEWEST_DAYS = 7
FEWEST_SLOTS = 8  # weighted, for a day to count
PRIOR_SLOTS = 40  # a band or sector seen for so long is believed by half
LOAD_BANDS = (0.06, 0.1, 0.16, 0.25, 0.4, 0.65, 0.9)  # shares of the highest power
SECTORS = 18
LARGEST_PERCENT = 25.0
# How far the level may drift from the reference period's. A slow decline beyond it is raised.
DRIFT_SIGMAS, DRIFT_PERCENT = 2.5, (1.0, 5.0)


class Standing:
    """Tables by day, each day's from earlier days alone.

    ``days`` count from 0 and ascend. Rows without a comparison have a ``weight`` of 0.
    """

    def __init__(
        self,
        days: np.ndarray,
        relative: np.ndarray,
        weight: np.ndarray,
        load: np.ndarray,
        direction_deg: np.ndarray,
        in_reference: slice,
    ) -> None:
        self.days, self._weight = days, weight
        self._slots = np.bincount(days, weight)
        sectors = np.nan_to_num(np.floor(direction_deg * (SECTORS / 360)) % SECTORS, nan=SECTORS)
        self._cells = (np.searchsorted(LOAD_BANDS, load), sectors.astype(int))

        # A baseline learned in another season than the neighbours' is off by the difference.
        seen = weight[in_reference].sum()
        bounded = np.clip(relative[in_reference], -LARGEST_PERCENT, LARGEST_PERCENT)
        self.anchor = float(bounded @ weight[in_reference] / (seen + PRIOR_SLOTS))
        loss = np.clip(relative - self.anchor, -LARGEST_PERCENT, LARGEST_PERCENT)

        month = _trailing(np.stack([np.bincount(days, loss * weight), self._slots], axis=1), 30)
        unexplained = loss - (month[:, 0] / (month[:, 1] + PRIOR_SLOTS))[days]
        self._patterns = []
        for cells in self._cells:
            self._patterns.append(self._pattern(cells, unexplained))
            usual = self._patterns[-1][days, cells]
            unexplained, loss = unexplained - usual, loss - usual

        counted = np.where(self._slots >= FEWEST_SLOTS, self._slots, np.nan)
        daily = pd.Series(np.bincount(days, loss * weight) / counted)
        # From one day to the next, so that a loss is not taken for noise.
        steps = daily.dropna().diff().abs().reindex(daily.index)
        self.scatter = MAD_TO_SIGMA / np.sqrt(2) * _usual(steps)  # of a day's mean; NaN at first
        drift = np.nan_to_num(np.clip(DRIFT_SIGMAS * self.scatter, *DRIFT_PERCENT))
        self.drift = np.clip(np.nan_to_num(_usual(daily)), -drift, drift)

    def _pattern(self, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        """By day and cell, how far the cell's mean lies from that of all cells."""
        shape = len(self._slots), int(cells.max()) + 1
        places = self.days * shape[1] + cells
        total, slots = (
            _trailing(np.bincount(places, each, shape[0] * shape[1]).reshape(shape), PATTERN_DAYS)
            for each in (values * self._weight, self._weight)
        )
        overall = total.sum(axis=1, keepdims=True) / (slots.sum(axis=1, keepdims=True) + 1e-9)
        return _delayed((total - slots * overall) / (slots + PRIOR_SLOTS), DELAY_DAYS)

    def now(self) -> np.ndarray:
        """What was usual for each row on its own day."""
        return self._of(slice(None), self.days) + self.drift[self.days]

    def before(self, onset: int, rows: slice) -> np.ndarray:
        """What is usual for rows after an onset, without what the loss has since taught."""
        day = self.days[onset]
        return self._of(rows, day) + np.minimum(
            self.drift[self.days[rows]], max(self.drift[day], 0)
        )

    def _of(self, rows: slice, day: np.ndarray | int) -> np.ndarray:
        load, direction = (
            pattern[day, cells[rows]]
            for pattern, cells in zip(self._patterns, self._cells, strict=True)
        )
        return self.anchor + load + direction


def _delayed(table: np.ndarray, days: int) -> np.ndarray:
    return np.concatenate([np.zeros((days, table.shape[1])), table])[: len(table)]


def _trailing(table: np.ndarray, days: int) -> np.ndarray:
    total = np.cumsum(table, axis=0)
    return total - _delayed(total, days)


def _usual(daily: pd.Series) -> np.ndarray:
    """The median of the last weeks, kept through a long stop."""
    return daily.rolling(LEVEL_DAYS, FEWEST_DAYS).median().ffill().shift(DELAY_DAYS).to_numpy()
