"""Made-up results for every built-in detector, stored without running any of them."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from fleet_analytics.detectors.registry import detectors
from fleet_analytics.detectors.verdicts import health_index, verdicts, withhold
from fleet_analytics.results.store import ResultStore

RATED_KW = 1500.0
LOSS_AT_WARNING = 0.05
PARTS = ("gearbox_oil", "generator_bearing", "transformer")
FAULTS = {
    "stator": "high_resistance_b",
    "imbalance": "imbalance",
    "converter": "grid_a_high_open",
    "control": "pitch_pump_wear_2",
    "fouling": "fouling",
    "performance": "underperformance",
    "thermal": "overheating_gearbox_oil",
}
CONFIG = """\
name: North Sound
simulated: true
timezone: Europe/London
energy_price: {per_mwh: 200, currency: GBP}
types:
  tidal: {kind: tidal, rated_power_kw: 1500}
"""

Noise = Callable[[float], np.ndarray]
Columns = Mapping[str, np.ndarray]


def slots(days: float, start: str = "2025-01-01", every: str = "10min") -> pd.DatetimeIndex:
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    return pd.date_range(start, end, freq=every, inclusive="left", name="time", unit="ns")


def ramp(index: pd.DatetimeIndex, days: list[float], sizes: list[float]) -> np.ndarray:
    """A fault's size through time: 1 is the warning level, and 2 the alarm."""
    return np.interp((index - index[0]) / pd.Timedelta(days=1), days, sizes)


def results(
    detector: str, index: pd.DatetimeIndex, size: np.ndarray | float = 0.0, seed: int = 0
) -> pd.DataFrame:
    """Verdicts and measures for a fault of that size, seen through noise."""
    rng = np.random.default_rng(seed)

    def noise(sigma: float) -> np.ndarray:
        return sigma * rng.standard_normal(len(index), np.float32)

    seen = size + noise(0.08)
    hours = index.asi8 / 3.6e12
    flow = np.abs(np.sin(hours * 2 * np.pi / 12.42)) * (2.6 + 0.5 * np.sin(hours * np.pi / 177))
    table = verdicts(index, health_index(seen, 1, 2), FAULTS[detector])
    if detector not in ("fouling", "thermal"):
        withhold(table, flow < 0.7, "idle", "stopped")
    return table.assign(**_measures(detector, seen, flow, noise))


def _measures(detector: str, size: np.ndarray, flow: np.ndarray, noise: Noise) -> Columns:
    load = np.where(flow < 0.7, 0, np.minimum((flow / 2.7) ** 3, 1))
    if detector == "stator":
        kappa = 0.003 * size * np.exp(-1j * np.pi / 3) + noise(2e-4) + 1j * noise(2e-4)
        ohms = {
            f"added_resistance_{p}_ohm": 0.02 * size * (p == "b") + abs(noise(1e-3)) for p in "abc"
        }
        angle = np.angle(kappa, deg=True)
        shift = {"kappa_shift": abs(kappa), "kappa_shift_angle_deg": angle}
        return {
            "kappa": abs(kappa),
            "kappa_angle_deg": angle,
            "gain_drift": noise(1e-3),
            **shift,
            **ohms,
        }
    if detector == "converter":
        return {"blocked_share": np.clip(0.2 * size, 0, 1)}
    if detector == "imbalance":
        return {"modulation_1p": 0.003 * abs(size)}
    if detector == "control":
        lags = {f"pitch_lag_{n}_s": 0.126 + 0.03 * size * (n == 2) + noise(2e-3) for n in (1, 2, 3)}
        drive = {"speed_error_percent": noise(0.1), "torque_offset_n_m": noise(20)}
        return {"lag_excess_s": 0.03 * size, **lags, **drive}
    if detector == "fouling":
        return {"coverage_percent": 5 * size**2}
    if detector == "performance":
        expected, share = RATED_KW * load, LOSS_AT_WARNING * size
        return {
            "flow_speed_m_s": flow,
            "power_kw": expected * (1 - share),
            "expected_power_kw": expected,
            "power_deficit_percent": 100 * share,
            "lost_energy_kwh": np.where(size >= 1, expected * share / 6, 0),
        }
    columns = {}
    for part in PARTS if detector == "thermal" else ():
        residual = 6 * size if part == PARTS[0] else noise(0.8)
        columns[f"{part}_temperature"] = 40 + 25 * load + residual
        columns[f"{part}_temperature_residual"] = residual
    return columns


def store(
    fleet: Path, turbine: str, detector: str, table: pd.DataFrame, method: str | None = None
) -> None:
    from fleet_analytics.storage import locate

    declared = detectors()[detector]
    ResultStore(locate(fleet / "results" / f"{turbine}.zarr")).put(
        declared, declared.method(method), table
    )
