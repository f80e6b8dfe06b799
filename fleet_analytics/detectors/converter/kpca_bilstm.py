"""`kpca-bilstm`: the classifier of Yahyaoui et al. (Energies 15, 6127, 2022)."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from fleet_analytics.detectors.converter.currents import lacking_currents
from fleet_analytics.detectors.converter.faults import fault_health
from fleet_analytics.detectors.converter.settings import TrainingOptions
from fleet_analytics.detectors.converter.windows import (
    JUDGED_WINDOWS,
    STEPS,
    VARIABLES,
    last_windows,
    running,
    variables_in,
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
from fleet_analytics.detectors.verdicts import NO_FAULT, WARNING_HEALTH, verdicts, withhold
from fleet_analytics.kernels.bridge import NO_CURRENT
from fleet_analytics.samples import Slot

TRAINING_WINDOWS = 16  # of a slot
NO_MODEL = "no trained model"
TOO_LITTLE = "records too short or too slowly sampled"


class KpcaBilstm(LearnedMethod):
    name = "kpca-bilstm"
    channels = VARIABLES
    training_options = TrainingOptions
    measure_settings = ("min_current_a",)
    measures = {
        "predicted": Measure(None, "Most probable class"),
        "probability": Measure("1", "Probability of that class"),
        "fault_probability": Measure("1", "Probability of any fault"),
        "novelty": Measure("1", "Distance from the training data ÷ the model's limit"),
        "problem": Measure(None, "Why the slot was not measured"),
    }

    def lacks(self, channels: Collection[str]) -> str | None:
        return lacking_currents(channels)

    def extract(self, slot: Slot, context: Context) -> Arrays | None:
        """Windows of all ten variables, with NaN for those that the slot lacks."""
        variables = max(map(variables_in, slot.segments), key=len, default=[])
        if lacking_currents(variables):
            return None
        found = last_windows(slot, variables, context.settings.window_rate_hz, TRAINING_WINDOWS)
        found = found[running(found, variables, context.settings.min_current_a)]
        windows = np.full((len(found), STEPS, len(VARIABLES)), np.nan, np.float32)
        windows[..., np.isin(VARIABLES, variables)] = found
        return {"windows": windows} if len(windows) else None

    def train(self, lesson: Lesson) -> Fitted:
        from fleet_analytics.detectors.converter.training import train

        return train(lesson).stored()

    def load(self, fitted: Fitted, settings: Any) -> Any:
        from fleet_analytics.detectors.converter.model import Model

        return Model.restored(fitted)

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        model = context.model
        if not slot.segments:
            return None
        if model is None:
            return {"problem": NO_MODEL}
        from fleet_analytics.detectors.converter.model import look

        present = {name for segment in slot.segments for name in variables_in(segment)}
        if absent := [name for name in model.variables if name not in present]:
            return {"problem": f"the model needs {absent[0]}"}
        windows = last_windows(slot, model.variables, model.window_rate_hz, JUDGED_WINDOWS)
        if not len(windows):
            return {"problem": TOO_LITTLE}
        windows = windows[running(windows, model.variables, context.settings.min_current_a)]
        if not len(windows):
            return {"problem": NO_CURRENT}
        seen = look(model.network, model.encoder, windows, model.variables)
        return {
            "predicted": model.classes[seen.probabilities.argmax()],
            "probability": float(seen.probabilities.max()),
            "fault_probability": float(1 - seen.probabilities[model.classes.index(NO_FAULT)]),
            "novelty": model.novelty(seen),
        }

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        settings = context.settings
        predicted, problem = (measures[name].to_numpy(object) for name in ("predicted", "problem"))
        probability = measures["probability"].to_numpy(float)
        doubt = np.minimum(measures["fault_probability"].to_numpy(float), 0.99)
        codes, classes = pd.factorize(predicted)
        faulty_health = np.array([fault_health(name) for name in classes])[codes]
        health = np.where(
            predicted == NO_FAULT, 100 - (100 - WARNING_HEALTH) * doubt, faulty_health
        )
        table = verdicts(measures.index, health, predicted, probability)
        known = measures["novelty"].to_numpy(float) <= settings.max_novelty
        for where, state, reason in (
            (~(probability >= settings.min_probability), "unsure", "the network is uncertain"),
            (~known, "unsure", "unlike the data that the model was trained on"),
            (problem != "", "unsure", problem),
            (problem == NO_CURRENT, "idle", NO_CURRENT),
            (problem == NO_MODEL, "learning", NO_MODEL),
        ):
            withhold(table, where, state, reason)
        return table
