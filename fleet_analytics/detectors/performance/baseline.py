"""What the reference period teaches: power curves, cut-in, usual pitch, and scatter."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from fleet_analytics.detectors.protocol import Context, Fitted
from fleet_analytics.detectors.scada_table import column, slot_numbers, within
from fleet_analytics.kernels import power_curve
from fleet_analytics.kernels.power_curve import Curve
from fleet_analytics.kernels.slot_series import frozen_after, robust_sigma, trailing_sum

WINDOW_SLOTS = 36
MIN_RUNNING_SLOTS = 36
BIN_WIDTH_M_S = {"wind": 0.5, "tidal": 0.1}  # IEC 61400-12-1, IEC TS 62600-200
TIDAL_BELOW_M_S = 3.3  # median while running; wind turbines only cut in at about this speed
LOWEST_WIND_CUT_OUT_M_S = 20.0
RUNNING_SHARE = 0.005  # of the highest power: less is a standstill
NOISY_METER_SHARE = 0.035  # the most that a noisy meter may raise that to
MIN_CALM_SLOTS = 10
PITCHED_OUT_DEG = 3.0
STANDARD_AIR = (15.0, 1013.25)  # °C, hPa
SECTORS = ("both", "forward", "reverse")  # which of the last two is the flood does not matter


@dataclass(frozen=True)
class Inputs:
    """The stored measures as arrays, with impossible readings as NaN."""

    slots: np.ndarray
    power: np.ndarray
    flow: np.ndarray  # negative on the ebb, at some tidal sites
    pitch: np.ndarray
    setpoint: np.ndarray
    direction: np.ndarray
    temperature: np.ndarray
    pressure: np.ndarray

    @classmethod
    def of(cls, measures: pd.DataFrame) -> "Inputs":
        return cls(
            slot_numbers(measures),
            column(measures, "power_kw", -1e5, 1e5),
            column(measures, "flow_speed_m_s", -15, 80),
            column(measures, "pitch_deg", -30, 120),
            column(measures, "power_setpoint_kw", 0, 1e5),
            column(measures, "flow_direction_deg", -360, 720),
            column(measures, "ambient_temperature", -55, 60),
            column(measures, "air_pressure_hpa", 500, 1100),
        )


@dataclass(frozen=True)
class Regime:
    """How the site's flow is read: as wind of some density, or as a reversing tide."""

    kind: str
    temperature_c: float  # the reference period's, which stand in for missing readings
    pressure_hpa: float
    axis_deg: float | None

    def corrected_flow(self, inputs: Inputs) -> np.ndarray:
        """The speed that carries the same power in the reference period's air."""
        if self.kind == "tidal":
            return np.abs(inputs.flow)
        usual = power_curve.air_density(np.array(self.temperature_c), np.array(self.pressure_hpa))
        density = power_curve.air_density(
            np.nan_to_num(inputs.temperature, nan=self.temperature_c),
            np.nan_to_num(inputs.pressure, nan=self.pressure_hpa),
        )
        return np.where(inputs.flow >= 0, inputs.flow, np.nan) * np.cbrt(density / usual)

    def sector(self, inputs: Inputs) -> np.ndarray:
        """Each row's place in `SECTORS`."""
        if self.kind == "wind":
            return np.zeros(len(inputs.flow), int)
        along = inputs.flow
        if self.axis_deg is not None:
            along = np.cos(np.radians(inputs.direction - self.axis_deg))
        return np.select([along > 0, along < 0], [1, 2], 0)


@dataclass(frozen=True)
class Limits:
    bin_width_m_s: float
    top_kw: float
    must_run_m_s: float  # from here a standstill is a stop
    no_cut_out_below_m_s: float
    reaches_rated: bool
    obeys_setpoint: bool
    frozen_slots: int
    shared_scatter: float = 1.0  # the share of a slot's variance that a window does not average out
    calm_kw: float = 0.0  # the most that the meter shows in a calm

    @property
    def standstill_kw(self) -> float:
        share = np.clip(self.calm_kw / self.top_kw, RUNNING_SHARE, NOISY_METER_SHARE)
        return float(share * self.top_kw)


@dataclass(frozen=True)
class Baseline:
    regime: Regime
    limits: Limits
    curves: dict[str, Curve]
    pitch: np.ndarray  # rows: flow speed, and the highest usual pitch there

    def stored(self) -> Fitted:
        values = {"regime": asdict(self.regime), "limits": asdict(self.limits)}
        curves = {name: np.stack(curve) for name, curve in self.curves.items()}
        return Fitted(values, {**curves, "pitch": self.pitch})

    @classmethod
    def load(cls, fitted: Fitted) -> "Baseline":
        curves = {name: Curve(*fitted.tensors[name]) for name in SECTORS if name in fitted.tensors}
        regime, limits = Regime(**fitted.values["regime"]), Limits(**fitted.values["limits"])
        return cls(regime, limits, curves, fitted.tensors["pitch"])

    def expected(self, flow: np.ndarray, sector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Power and its scatter, or NaN where the reference period did not show them."""
        power, scatter = np.full((2, len(flow)), np.nan)
        limits, both = self.limits, self.curves["both"]
        for number, name in enumerate(SECTORS):
            if name not in self.curves:
                continue
            rows, curve = sector == number, self.curves[name]
            speed = flow[rows]
            if limits.reaches_rated and curve.power[-1] >= 0.98 * both.power[-1]:
                # Rated power holds until cut-out, as in the standard's extrapolated yield.
                held = speed < limits.no_cut_out_below_m_s
                speed = np.where(held, np.minimum(speed, curve.flow[-1]), speed)
            power[rows], scatter[rows] = power_curve.read_curve(curve, speed, limits.bin_width_m_s)
        return power, scatter

    def pitched_out(self, flow: np.ndarray, pitch: np.ndarray) -> np.ndarray:
        if not self.pitch.size:
            return np.zeros(len(flow), bool)
        return pitch > np.interp(flow, *self.pitch) + PITCHED_OUT_DEG


def fit_baseline(measures: pd.DataFrame, context: Context) -> Baseline | None:
    inputs = Inputs.of(measures)
    frozen_slots = frozen_after(inputs.flow[inputs.flow != 0], at_least=9)
    usable = np.isfinite(inputs.power + inputs.flow) & ~within(measures, context.planned_stops)
    if usable.sum() < MIN_RUNNING_SLOTS:
        return None
    top_kw = _highest_power(inputs.power[usable])
    running = usable & (inputs.power > RUNNING_SHARE * top_kw)
    if running.sum() < MIN_RUNNING_SLOTS or top_kw <= 0.02 * (
        context.nameplate.rated_power_kw or 0
    ):
        return None
    regime = _regime(inputs, running, context.nameplate.kind)
    flow, sector = regime.corrected_flow(inputs), regime.sector(inputs)
    usable &= np.isfinite(flow)
    running &= flow > 0
    if running.sum() < MIN_RUNNING_SLOTS:
        return None
    width = power_curve.bin_width(flow[running], BIN_WIDTH_M_S[regime.kind])
    obeys = _obeys_setpoint(inputs, running, top_kw)
    free = running & ~_held_back(inputs, flow, running, width, top_kw, obeys)
    curves = _curves(flow, inputs.power, sector, free, width)
    if "both" not in curves:
        return None
    both = curves["both"]
    cut_in = power_curve.cut_in_speed(flow[usable], running[usable])
    worth_running = both.flow[np.argmax(both.power >= 0.04 * both.power.max())]
    limits = Limits(
        bin_width_m_s=width,
        top_kw=float(both.power.max()),
        must_run_m_s=float(
            max(1.2 * cut_in, worth_running) if (usable & ~running).any() else cut_in
        ),
        no_cut_out_below_m_s=_no_cut_out_below(regime.kind, both, flow[usable], running[usable]),
        reaches_rated=_reaches_rated(both, context.nameplate.rated_power_kw),
        obeys_setpoint=obeys,
        frozen_slots=frozen_slots,
        calm_kw=_highest_calm_power(inputs.power[usable & (flow < cut_in)]),
    )
    pitched = free & np.isfinite(inputs.pitch)
    pitch = power_curve.binned_quantile(flow[pitched], inputs.pitch[pitched], width, 0.75)
    baseline = Baseline(regime, limits, curves, np.stack(pitch))
    expected, scatter = baseline.expected(flow, sector)
    shared = _shared_scatter(
        inputs.slots, np.where(free, (inputs.power - expected) / scatter, np.nan)
    )
    return replace(baseline, limits=replace(limits, shared_scatter=shared))


def _highest_power(power: np.ndarray) -> float:
    """A high quantile, since one spike would spoil the maximum."""
    return float(np.quantile(power, 0.98, method="lower"))


def _highest_calm_power(power: np.ndarray) -> float:
    if len(power) < MIN_CALM_SLOTS:
        return 0.0
    return float(np.median(power) + 4 * robust_sigma(power - np.median(power)))


def _regime(inputs: Inputs, running: np.ndarray, kind: str | None) -> Regime:
    flow, direction = inputs.flow[running], inputs.direction[running]
    kind = kind or ("tidal" if np.median(np.abs(flow)) < TIDAL_BELOW_M_S else "wind")
    temperature, pressure = (
        float(np.nanmedian(values)) if np.isfinite(values).any() else standard
        for values, standard in zip(
            (inputs.temperature, inputs.pressure), STANDARD_AIR, strict=True
        )
    )
    axis = None
    if kind == "tidal" and np.isfinite(direction).mean() > 0.5 and (flow < 0).mean() < 0.05:
        axis = power_curve.principal_axis_deg(direction[np.isfinite(direction)])
    return Regime(kind, temperature, pressure, axis)


def _obeys_setpoint(inputs: Inputs, running: np.ndarray, top_kw: float) -> bool:
    """Some controllers log zero when there is no limit, and some a target that trails the power."""
    rows = running & np.isfinite(inputs.setpoint) & (inputs.power < 0.9 * top_kw)
    power, setpoint = inputs.power[rows], inputs.setpoint[rows]
    if not rows.any():
        return True
    ignored = np.mean(power > 1.1 * setpoint + 0.02 * top_kw) > 0.5
    trailing = (np.abs(power - setpoint) < 0.1 * setpoint)[1:] & (np.diff(setpoint) != 0)
    return not (ignored or trailing.sum() > 0.5 * rows.sum())


def at_setpoint(inputs: Inputs, top_kw: float) -> np.ndarray:
    """Where the power sits at a set point that is below the turbine's top."""
    near = np.abs(inputs.power - inputs.setpoint) <= 0.1 * inputs.setpoint + 0.01 * top_kw
    return near & (inputs.setpoint < 0.97 * top_kw)


def _held_back(
    inputs: Inputs, flow: np.ndarray, running: np.ndarray, width: float, top_kw: float, obeys: bool
) -> np.ndarray:
    """Reference rows that are curtailed, or stopped for part of their ten minutes."""
    knots, upper = power_curve.binned_quantile(flow[running], inputs.power[running], width, 0.8)
    if not len(knots):
        return running
    envelope = np.interp(flow, knots, np.maximum.accumulate(upper))
    # Near cut-in, a bin's own rows differ by more than a half.
    held = (inputs.power < 0.5 * envelope) & (envelope > 0.25 * top_kw)
    if obeys and np.isfinite(inputs.setpoint).any():
        held |= at_setpoint(inputs, max(top_kw, min(np.nanmax(inputs.setpoint), 2 * top_kw)))
    pitch = inputs.pitch[running & np.isfinite(inputs.pitch)]
    if len(pitch):
        pitched = inputs.pitch > np.quantile(pitch, 0.1) + PITCHED_OUT_DEG
        held |= pitched & (inputs.power < 0.85 * envelope) & (envelope > 0.1 * top_kw)
    return held


def _curves(
    flow: np.ndarray, power: np.ndarray, sector: np.ndarray, free: np.ndarray, width: float
) -> dict[str, Curve]:
    curves = {}
    for number, name in enumerate(SECTORS):
        rows = free & (sector == number) if number else free
        if (curve := power_curve.fit_curve(flow[rows], power[rows], width)) is not None:
            curves[name] = curve
    return curves


def _no_cut_out_below(kind: str, curve: Curve, flow: np.ndarray, running: np.ndarray) -> float:
    highest = float(curve.flow[-1])
    beyond = running[flow > highest]
    if (~beyond).sum() > max(beyond.sum(), power_curve.MIN_BIN_ROWS):
        return highest  # the reference period shows the cut-out
    return 1.25 * highest if kind == "tidal" else LOWEST_WIND_CUT_OUT_M_S


def _reaches_rated(curve: Curve, rated_kw: float | None) -> bool:
    last = curve.power[-3:]
    flat = len(last) == 3 and np.ptp(last) < 0.015 * last.max() and curve.power[0] < 0.9 * last[-1]
    return bool(flat or (rated_kw and abs(last[-1] / rated_kw - 1) < 0.02))


def _shared_scatter(slots: np.ndarray, standardised: np.ndarray) -> float:
    """Solves var(mean of n) = c + (1 - c) / n for c, over the reference period's windows."""
    window = np.ones(WINDOW_SLOTS)
    counts = trailing_sum(slots, np.isfinite(standardised), window)
    full = counts >= WINDOW_SLOTS / 3
    if not full.any():
        return 1.0
    means = trailing_sum(slots, np.clip(standardised, -4, 4), window)[full] / counts[full]
    independent = float(np.mean(1 / counts[full]))
    return float(np.clip((robust_sigma(means) ** 2 - independent) / (1 - independent), 0.02, 1))
