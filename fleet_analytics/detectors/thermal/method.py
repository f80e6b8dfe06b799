"""`normal-behaviour`: each part's temperature against what load and ambient predict."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from fleet_analytics.detectors.protocol import Context, Fitted, Measure, ScadaMethod, Thresholds
from fleet_analytics.detectors.scada_table import column, renamed, slot_numbers, within
from fleet_analytics.detectors.verdicts import WARNING_HEALTH, health_index, verdicts, withhold
from fleet_analytics.kernels import thermal_model
from fleet_analytics.kernels.slot_series import frozen_after, repeats
from fleet_analytics.kernels.thermal_model import MEMORY_SLOTS, Lagged
from fleet_analytics.timegrid import SLOT

OVERHEATING = "overheating_"
SUFFIX = "_temperature"
AMBIENT = "ambient_temperature"
SPEEDS = {"rotor_speed": "rotor_speed_rpm", "generator_speed": "generator_speed_rpm"}
POSSIBLE_C = (-55.0, 200.0)  # failed resistance thermometers read 205 °C, 850 °C or -273 °C
POSSIBLE_AMBIENT_C = (-55.0, 60.0)
MIN_REFERENCE_SLOTS = 72
PRODUCING_LOAD = 0.002
AMBIENT_MARGIN_K = 5.0
LOAD_MARGIN = 0.25
SUSPECT_REPEATS = 18  # so many equal readings, far from the expected, are a stuck sensor
ENCLOSURE = re.compile(r"(nac|nacelle|hub|spin|spinner|tower|tower_base)(_air)?", re.IGNORECASE)


class ThermalSettings(Thresholds):
    warning_k: float = Field(6, gt=0, description="Kelvin above the expected temperature.")
    alarm_k: float = Field(15, gt=0)
    sigmas: float = Field(4, ge=0, description="A warning also needs this many times the scatter.")

    def health(self, residual: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """Where the warning limit is wider than `warning_k`, the alarm moves up with it."""
        return health_index(residual, limit, limit + self.alarm_k - self.warning_k)


class Comparison(NamedTuple):
    residual: np.ndarray  # K; NaN where the part is not judged
    limit: np.ndarray
    sensor_failed: np.ndarray


def parts_of(channels: Collection[str]) -> list[str]:
    return sorted(c.removesuffix(SUFFIX) for c in channels if c.endswith(SUFFIX) and c != AMBIENT)


class NormalBehaviour(ScadaMethod):
    name = "normal-behaviour"
    channels = ("power", *SPEEDS, f"*{SUFFIX}")
    measures = {
        "power_kw": Measure("kW", "Power"),
        "rotor_speed_rpm": Measure("rpm", "Rotor speed"),
        "generator_speed_rpm": Measure("rpm", "Generator speed"),
        f"*{SUFFIX}": Measure("°C", "Temperature"),
    }
    derived = {
        f"*{SUFFIX}_residual": Measure("K", "Temperature above expected"),
        f"*{SUFFIX}_limit": Measure("K", "Warning limit of the residual"),
    }
    baseline = "measures"
    # The model's memory, and as much again in which to tell that the ambient sensor had frozen.
    lookback = 2 * MEMORY_SLOTS * SLOT

    def lacks(self, channels: Collection[str]) -> str | None:
        absent = [name for name in ("power", AMBIENT) if name not in channels]
        if not parts_of(channels):
            absent.append(f"a <part>{SUFFIX}")
        return f"needs {', '.join(absent)}" if absent else None

    def measure(self, scada: pd.DataFrame, context: Context) -> pd.DataFrame:
        parts = [part + SUFFIX for part in parts_of(scada.columns)]
        names = {"power": "power_kw", **SPEEDS, **{name: name for name in (AMBIENT, *parts)}}
        return renamed(scada, names)[scada[parts].notna().any(axis=1)]

    def fit(self, measures: pd.DataFrame, context: Context) -> Fitted | None:
        values = _scales(measures)
        if values is None:
            return None
        load, lagged = _inputs(measures, values)
        inputs = thermal_model.design(lagged)
        if not np.isfinite(lagged.coverage).any():
            return None
        values["coverage"] = float(np.nanmedian(lagged.coverage))
        usable = _settled(lagged, values) & (load > PRODUCING_LOAD)
        usable &= ~within(measures, context.planned_stops)
        values["parts"], responses = {}, []
        for part in parts_of(measures.columns):
            reading = column(measures, part + SUFFIX, *POSSIBLE_C)
            frozen_slots = frozen_after(reading, at_least=6)
            stuck = repeats(slot_numbers(measures), reading, MEMORY_SLOTS) >= frozen_slots
            rows = usable & np.isfinite(reading) & ~stuck
            if rows.sum() < MIN_REFERENCE_SLOTS:
                continue
            # A part that never moved is regulated, or not wired: either way ambient has no say.
            follows = float(np.ptp(reading[rows]) > 0)
            rise = (reading - follows * lagged.ambient[:, -2])[rows]
            responses.append(thermal_model.fit_response(inputs[rows], rise))
            values["parts"][part] = {
                "row": len(responses) - 1,
                "follows_ambient": follows,
                "scatter_k": thermal_model.held_out_scatter(inputs[rows], rise),
                "span_k": float(np.ptp(np.quantile(rise, [0.01, 0.99]))),
                "frozen_slots": frozen_slots,
            }
        if not responses:
            return None
        learned = np.stack([inputs[usable].min(axis=0), inputs[usable].max(axis=0)])
        return Fitted(values, {"responses": np.stack(responses), "learned_range": learned})

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        if baseline is None:
            table = verdicts(measures.index, np.nan, "")
            withhold(table, True, "learning", "no thermal model yet")
            unknown = [f"{part}{SUFFIX}_residual" for part in parts_of(measures.columns)]
            return _with_columns(table, dict.fromkeys(unknown, np.full(len(table), np.nan)))
        conditions = Conditions(measures, baseline)
        health, scatter = np.full((2, len(measures)), np.inf)
        fault, broken = np.full((2, len(measures)), "", object)
        derived: dict[str, np.ndarray] = {}
        compared = {
            part: conditions.compare(part, model, context.settings)
            for part, model in sorted(baseline.values["parts"].items())
        }
        _discount_lone_warm_air(compared)
        for part, (residual, limit, failed) in compared.items():
            derived |= {f"{part}{SUFFIX}_residual": residual, f"{part}{SUFFIX}_limit": limit}
            part_health = context.settings.health(residual, limit)
            worse = part_health < health
            health[worse], fault[worse] = part_health[worse], OVERHEATING + part
            scatter[worse] = limit[worse] / np.maximum(residual[worse], context.settings.warning_k)
            broken[failed] = f"sensor problem: {part}{SUFFIX}"
        unjudged = np.isinf(health)
        table = verdicts(
            measures.index, np.where(unjudged, np.nan, health), fault, 1 / np.hypot(1, scatter / 2)
        )
        withhold(table, unjudged, "unsure", "no reading of a learned part")
        for rows, state, reason in conditions.without_verdict:
            withhold(table, rows, state, reason)
        # A broken sensor does not hide another part's heat, but it does rule out "ok".
        withhold(table, (broken != "") & (health > WARNING_HEALTH), "unsure", broken)
        return _with_columns(table, derived)


def _discount_lone_warm_air(compared: dict[str, Comparison]) -> None:
    """Air makes no heat: a hot nacelle warms the parts in it, or else its sensor is off."""
    inside = [found.residual for part, found in compared.items() if not ENCLOSURE.fullmatch(part)]
    if not inside:
        return
    count = np.isfinite(inside).sum(axis=0)
    warming = np.nansum(inside, axis=0) / np.where(count, count, np.nan)
    for part, (residual, limit, _) in compared.items():
        if ENCLOSURE.fullmatch(part):
            limit[(residual > limit) & (warming < residual / 3)] = np.nan


def _with_columns(table: pd.DataFrame, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.concat([table, pd.DataFrame(columns, index=table.index)], axis=1)


def _scales(measures: pd.DataFrame) -> dict[str, Any] | None:
    """The highest power and speed, which make the inputs alike for any size of turbine."""
    power = column(measures, "power_kw", -1e5, 1e5)
    if (power > 0).sum() < MIN_REFERENCE_SLOTS:
        return None
    ambient = column(measures, AMBIENT, *POSSIBLE_AMBIENT_C)
    scales: dict[str, Any] = {
        "top_kw": float(np.quantile(power[power > 0], 0.98)),
        "ambient_frozen_slots": frozen_after(ambient, at_least=MEMORY_SLOTS // 2),
        "speed": None,
    }
    for name in SPEEDS.values():
        speed = np.abs(column(measures, name, -1e4, 1e4))[power > 0]
        if np.mean(speed > 0) > 0.9:
            return scales | {"speed": name, "top_rpm": float(np.nanquantile(speed, 0.98))}
    return scales


def _inputs(measures: pd.DataFrame, values: dict[str, Any]) -> tuple[np.ndarray, Lagged]:
    slots, top_kw = slot_numbers(measures), values["top_kw"]
    load = np.maximum(column(measures, "power_kw", -top_kw, 20 * top_kw), 0) / top_kw
    speed = np.zeros(len(slots))
    if values["speed"]:
        top_rpm = values["top_rpm"]
        speed = np.abs(column(measures, values["speed"], -5 * top_rpm, 5 * top_rpm)) / top_rpm
    ambient = column(measures, AMBIENT, *POSSIBLE_AMBIENT_C)
    ambient[repeats(slots, ambient, MEMORY_SLOTS) >= values["ambient_frozen_slots"]] = np.nan
    return load, thermal_model.lagged_inputs(slots, load, speed, ambient)


def _settled(lagged: Lagged, values: dict[str, Any]) -> np.ndarray:
    """After a gap, the heat stored in a part is unknown until enough has been seen again."""
    return lagged.coverage >= 0.75 * values["coverage"]


class Conditions:
    """Each slot's inputs, and how far they lie from those of the reference period."""

    def __init__(self, measures: pd.DataFrame, baseline: Fitted) -> None:
        self.measures, self.responses = measures, baseline.tensors["responses"]
        self.slots = slot_numbers(measures)
        load, lagged = _inputs(measures, baseline.values)
        self.inputs, self.ambient = thermal_model.design(lagged), lagged.ambient[:, -2]
        lowest, highest = baseline.tensors["learned_range"]
        beyond = np.maximum(np.maximum(lowest - self.inputs, self.inputs - highest), 0)
        lags = lagged.ambient.shape[1]
        self.beyond_drivers = beyond[:, :-lags]
        self.beyond_ambient_k = beyond[:, -2] * thermal_model.AMBIENT_SCALE_K
        self.overload = np.maximum((self.inputs - highest)[:, :lags].max(axis=1), 0)
        self.unseen = np.maximum(1 - lagged.remembered / baseline.values["coverage"], 0)
        self.without_verdict = [
            (self.overload > LOAD_MARGIN, "idle", "load outside the learned range"),
            (self.beyond_ambient_k > AMBIENT_MARGIN_K, "idle", "ambient outside the learned range"),
            (~_settled(lagged, baseline.values), "idle", "too little history after a gap"),
            (np.isnan(self.ambient), "unsure", "power, speed or ambient missing or frozen"),
            (load <= PRODUCING_LOAD, "idle", "not producing"),
        ]
        self.judged = ~np.logical_or.reduce([rows for rows, _, _ in self.without_verdict])

    def compare(self, part: str, model: dict[str, Any], settings: ThermalSettings) -> Comparison:
        response = self.responses[model["row"]]
        raw = column(self.measures, part + SUFFIX, -np.inf, np.inf)
        reading = column(self.measures, part + SUFFIX, *POSSIBLE_C)
        expected = thermal_model.predict(self.inputs, response)
        residual = reading - expected - model["follows_ambient"] * self.ambient
        # Half of what is extrapolated for load may be wrong, and all of that for ambient.
        slopes = np.abs(response[: self.beyond_drivers.shape[1]])
        extrapolated = self.beyond_drivers @ slopes
        # Hours of full load heat a part in ways that a gusty reference period did not show.
        doubt = np.maximum(extrapolated, self.overload * model["span_k"]) / 2
        doubt += self.beyond_ambient_k + self.unseen * model["span_k"] / 2
        limit = max(settings.warning_k, settings.sigmas * model["scatter_k"]) + doubt
        same = repeats(self.slots, reading, MEMORY_SLOTS)
        astray = np.abs(residual) > limit
        frozen = (same >= model["frozen_slots"]) | ((same >= SUSPECT_REPEATS) & astray)
        failed = (frozen & self.judged) | (np.isnan(reading) & ~np.isnan(raw))
        known = self.judged & ~failed & np.isfinite(residual)
        return Comparison(np.where(known, residual, np.nan), np.where(known, limit, np.nan), failed)
