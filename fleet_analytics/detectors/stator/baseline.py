"""What a turbine's currents look like when it is well, and how far a slot is from that."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Fitted
from fleet_analytics.detectors.stator import names
from fleet_analytics.kernels.unbalance import kappa, phase_shares

MIN_SLOTS = 12
IDLE_CURRENT_SHARE = 0.05  # of the reference period's strong currents
STEADY_GAIN_SCATTER = 0.004
GAIN_NOISE = 2.5  # times κ's standard error. Sensor noise alone scatters the gains by 1.4 times it
GAIN_SIGMAS = 6.0
OUTLIER_FACTOR = 5.0  # times the distance within which four slots in five lie


def shares_of(measures: pd.DataFrame) -> np.ndarray:
    """(slots, 3): each phase's mean square ÷ their mean."""
    angle = np.radians(measures["kappa_angle_deg"].to_numpy(float))
    return phase_shares(measures["kappa"].to_numpy(float) * np.exp(1j * angle))


def _log_gains(measures: pd.DataFrame) -> np.ndarray:
    others = np.log(measures[["gain_b_to_a", "gain_c_to_a"]].to_numpy(float))
    return np.column_stack([np.zeros(len(others)), others])


def wiring_of(measures: pd.DataFrame) -> np.ndarray:
    """The channels that were logged, whether measured or summed."""
    phases = measures["measured_phases"].to_numpy(object)
    return np.where(phases == names.SUMMED, "abc", phases)


@dataclass(frozen=True)
class Baseline:
    """The default is a perfectly balanced machine, with sensors of which nothing is known."""

    shares: tuple[float, ...] = (1.0, 1.0, 1.0)
    slots: int = 0
    wiring: str = "abc"
    idle_below_a: float = 0.0
    distance_mean: float = 0.0  # of the reference slots' κ from their centre
    distance_deviation: float = 0.0
    kappa_error: float = 0.0
    skewness: float = 0.0
    log_gains: tuple[float, ...] | None = None  # None unless they can be trusted
    gain_scatter: float = 0.0
    # Smaller changes of gain are left in κ, where correcting them would only add scatter.
    correct_from: float = 0.0

    @classmethod
    def stored(cls, fitted: Fitted | None) -> "Baseline":
        return cls() if fitted is None else cls(**fitted.values["baseline"])

    def to_fitted(self) -> Fitted:
        size = float(abs(kappa(np.array(self.shares))))
        return Fitted({"baseline": asdict(self), "summary": {"kappa": size}})

    def gain_drift(self, measures: pd.DataFrame) -> np.ndarray:
        """(slots, 3): the logarithm of each gain's change, taking the middle one as unchanged."""
        if self.log_gains is None:
            return np.zeros((len(measures), 3))
        change = np.nan_to_num(_log_gains(measures) - self.log_gains)
        return change - np.sort(change, axis=1)[:, 1:2]

    def shift(self, measures: pd.DataFrame) -> np.ndarray:
        """κ with the reference period's unbalance and the sensors' drift since divided out."""
        drift = self.gain_drift(measures)
        drift *= np.abs(drift).max(axis=1, keepdims=True) >= self.correct_from
        return kappa(shares_of(measures) / self.shares * np.exp(-2 * drift))

    def loop_reaction(self, measures: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The shift that a perfect current controller would add, misled by one drifting sensor.

        It balances what it reads, and so unbalances the true currents. Also gives the shift
        found as a complex share of that: 0 on a passive load, and NaN if no one sensor drifts.
        """
        drift = self.gain_drift(measures)
        _, other, largest = np.sort(np.abs(drift), axis=1).T
        alone = (largest > GAIN_SIGMAS * self.gain_scatter) & (largest > 3 * other)
        reaction = kappa(np.exp(-drift))
        return reaction, np.where(
            alone, self.shift(measures) / np.where(alone, reaction, 1), np.nan
        )

    def scatter_limit(self, deviations: float, kappa_error: np.ndarray) -> np.ndarray:
        """How far a healthy slot may lie: further after few slots, or if it is noisier."""
        widened = deviations * (1 + 4 / max(self.slots, 1))
        extra_noise = np.sqrt(np.maximum(kappa_error**2 - self.kappa_error**2, 0))
        usual = self.distance_mean + widened * self.distance_deviation
        return np.hypot(usual, deviations * extra_noise)


def fit_baseline(measures: pd.DataFrame, earthed: bool) -> Baseline | None:
    table = _usable(measures)
    if len(table) < MIN_SLOTS:
        return None
    shares = shares_of(table)
    distance = np.abs(kappa(shares / np.median(shares, axis=0)))
    table = table[distance <= OUTLIER_FACTOR * np.quantile(distance, 0.8) + 1e-6]
    baseline = Baseline(
        shares=tuple(shares_of(table).mean(axis=0).tolist()),
        slots=len(table),
        wiring=str(wiring_of(table)[0]),
        idle_below_a=_idle_below_a(table),
        kappa_error=float(np.sqrt(np.mean(table["kappa_error"].to_numpy(float) ** 2))),
        skewness=float(table["skewness"].quantile(0.9)),
    )
    if not earthed:
        baseline = _with_gains(baseline, table)
    distance = np.abs(baseline.shift(table))
    return replace(
        baseline,
        distance_mean=float(distance.mean()),
        distance_deviation=float(distance.std(ddof=1)),
    )


def _idle_below_a(table: pd.DataFrame) -> float:
    return IDLE_CURRENT_SHARE * float(table["current_peak_a"].quantile(0.9))


def _usable(measures: pd.DataFrame) -> pd.DataFrame:
    """Running slots, with current in every phase and the commonest set of channels."""
    table = measures[measures["quality"].to_numpy(object) == names.GOOD]
    table = table[shares_of(table).min(axis=1) > names.DEAD_SHARE]
    if table.empty:
        return table
    table = table[table["current_peak_a"] >= _idle_below_a(table)]
    wiring = wiring_of(table)
    return table[wiring == pd.Series(wiring).mode()[0]]


def _with_gains(baseline: Baseline, table: pd.DataFrame) -> Baseline:
    """Neutral current and phase error mimic gains. Trust steady ones, or those that explain κ."""
    gains = _log_gains(table)
    scatter = float((gains - gains.mean(axis=1, keepdims=True)).std(axis=0).max())
    if np.isnan(scatter):
        return baseline
    trusted = replace(baseline, log_gains=tuple(gains.mean(axis=0).tolist()), gain_scatter=scatter)
    corrected, as_read = (np.abs(each.shift(table)).mean() for each in (trusted, baseline))
    if scatter > max(STEADY_GAIN_SCATTER, GAIN_NOISE * baseline.kappa_error):
        return trusted if corrected < 0.5 * as_read else baseline
    if corrected <= 1.2 * as_read + 1e-5:
        return trusted
    return replace(trusted, correct_from=GAIN_SIGMAS * scatter)
