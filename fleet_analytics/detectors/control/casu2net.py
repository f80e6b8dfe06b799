"""`casu2net`: Salari and Sadati's network, with Monte Carlo dropout for its uncertainty."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.detectors.control import faults
from fleet_analytics.detectors.control.settings import TrainingOptions
from fleet_analytics.detectors.control.stretches import (
    NOT_PITCHING,
    PITCHES,
    SENSORS,
    STATE_OF_PROBLEM,
    problem,
    stretches,
)
from fleet_analytics.detectors.protocol import (
    Arrays,
    Context,
    Fitted,
    LearnedMethod,
    Lesson,
    Measure,
    Measures,
)
from fleet_analytics.detectors.verdicts import NO_FAULT, verdicts, withhold
from fleet_analytics.samples import Segment, Slot

WINDOWS_A_SLOT = 32
MAX_UNKNOWN_SHARE = 0.5
NO_MODEL = "no trained model"
# A class has no size, so its health is a level: alarm for these, warning for any other.
URGENT = (faults.LEAK, faults.STUCK, faults.SPEED_GAIN, faults.TORQUE_OFFSET)
URGENT_HEALTH, OTHER_HEALTH = 25.0, 55.0


class Casu2NetMethod(LearnedMethod):
    name = "casu2net"
    channels = SENSORS
    training_options = TrainingOptions
    measures = {
        "predicted": Measure(None, "Most probable class"),
        "probability": Measure("1", "Calibrated probability of that class"),
        "fault_probability": Measure("1", "Probability of any fault"),
        "draw_spread": Measure("1", "Spread of a window's probability over the dropout draws"),
        "unknown_share": Measure("1", "Share of windows outside the training range"),
        "stuck_at_deg": Measure("deg", "Reading of the stuck pitch sensor"),
        "problem": Measure(None, "Why the slot was not measured"),
    }

    def extract(self, slot: Slot, context: Context) -> Arrays | None:
        rate_hz = context.settings.window_rate_hz
        windows = slot_windows(list(stretches(slot, _window_s(rate_hz))), rate_hz)
        with np.errstate(over="ignore"):
            compact = windows.astype(np.float16)
        return {"windows": compact} if len(compact) and np.isfinite(compact).all() else None

    def train(self, lesson: Lesson) -> Fitted:
        from fleet_analytics.detectors.control.training import train

        return train(lesson).stored()

    def load(self, fitted: Fitted, settings: Any) -> Any:
        from fleet_analytics.detectors.control.model import Model

        return Model.restored(fitted)

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        model = context.model
        if not slot.segments:
            return None
        if model is None:
            return {"problem": NO_MODEL}
        parts = list(stretches(slot, _window_s(model.window_rate_hz)))
        if not parts:
            return {"problem": problem(slot, _window_s(model.window_rate_hz))}
        windows = slot_windows(parts, model.window_rate_hz)
        if not len(windows):
            return {"problem": NOT_PITCHING}
        known = model.knows(windows)
        measures: dict[str, float | str] = {"unknown_share": 1 - known.mean()}
        if not known.any():
            return measures
        draws = model.draws(windows[known], np.random.default_rng(abs(slot.start.value)))
        mean = model.probabilities(draws)
        predicted = model.classes[mean.argmax()]
        if predicted == NO_FAULT and not model.has_healthy_speed(windows[known]):
            return {"unknown_share": 1.0}
        kind, blade = faults.kind_and_blade(predicted)
        if kind == faults.STUCK and blade:
            readings = [part.channels[PITCHES[blade - 1]].values() for part in parts]
            measures["stuck_at_deg"] = float(np.median(np.concatenate(readings)))
        return measures | {
            "predicted": predicted,
            "probability": float(mean.max()),
            "fault_probability": float(1 - mean[model.classes.index(NO_FAULT)]),
            "draw_spread": float(np.exp(draws[..., mean.argmax()]).std(axis=0).mean()),
        }

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        predicted = measures["predicted"].to_numpy(object)
        probability = measures["probability"].to_numpy(float)
        urgent = [name for name in set(predicted) if faults.kind_and_blade(name)[0] in URGENT]
        health = np.select(
            [predicted == NO_FAULT, measures["predicted"].isin(urgent).to_numpy()],
            [100 - 29 * measures["fault_probability"].to_numpy(float), URGENT_HEALTH],
            OTHER_HEALTH,
        )
        table = verdicts(measures.index, health, predicted, probability)
        doubtful = ~(probability >= context.settings.min_confidence)
        withhold(table, doubtful, "unsure", "the network is uncertain")
        unknown = measures["unknown_share"] > MAX_UNKNOWN_SHARE
        withhold(table, unknown, "unsure", "unlike the turbines that the model was trained on")
        for reason, state in (STATE_OF_PROBLEM | {NO_MODEL: "learning"}).items():
            withhold(table, measures["problem"] == reason, state, reason)
        return table


def slot_windows(parts: Sequence[Segment], rate_hz: float) -> np.ndarray:
    """The windows that stand for a slot."""
    from fleet_analytics.kernels import control_windows as kernel
    from fleet_analytics.kernels.control_signals import resample

    found = [np.empty((0, kernel.CHANNELS, kernel.WINDOW_SAMPLES), np.float32)]
    for part in parts:
        signals = np.array(
            [resample(part.channels[n].values(), part.sample_rate_hz, rate_hz) for n in SENSORS]
        )
        if signals.shape[1] >= kernel.WINDOW_SAMPLES:
            found.append(kernel.cut_windows(signals[0], signals[1], signals[2:], rate_hz))
    return kernel.liveliest(np.concatenate(found), WINDOWS_A_SLOT)


def _window_s(rate_hz: float) -> float:
    from fleet_analytics.kernels.control_windows import WINDOW_SAMPLES

    return WINDOW_SAMPLES / rate_hz
