"""Trains and grades as the pipeline does, a picture to a slot, but without any store."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from fleet_analytics.detectors.fouling.method import Grader, Model
from fleet_analytics.detectors.fouling.sae_softmax import SaeSoftmax
from fleet_analytics.detectors.fouling.settings import FoulingSettings
from fleet_analytics.detectors.protocol import Context, Example, Lesson
from fleet_analytics.results import fitted
from fleet_analytics.samples import Photo, Slot

SETTINGS = FoulingSettings()
NEVER_NOVEL = FoulingSettings(novelty_limit=1e9)

Labelled = Sequence[tuple[np.ndarray, float | str]]


def slot_of(*pictures: np.ndarray) -> Slot:
    start = pd.Timestamp("2025-01-01")
    return Slot(start, photos=[Photo(start, pixels) for pixels in pictures])


def lesson_of(
    method: Grader,
    training: Labelled,
    validation: Labelled = (),
    unlabelled: Sequence[np.ndarray] = (),
    settings: FoulingSettings = SETTINGS,
    **options: int,
) -> Lesson:
    def examples(labelled: Labelled) -> list[Example]:
        return [
            Example(method.extract(slot_of(pixels), Context(settings)), str(label), "T01", period)
            for period, (pixels, label) in enumerate(labelled)
        ]

    return Lesson(
        examples(training),
        examples(validation),
        examples([(pixels, "") for pixels in unlabelled]),
        method.training_options(**options),
        settings,
    )


def train(method: Grader, *pictures, **keywords) -> Model:
    """Takes what `lesson_of` takes."""
    lesson = lesson_of(method, *pictures, **keywords)
    return method.load(method.train(lesson), lesson.settings)


def shipped_model() -> Model:
    packed, _ = fitted.load(fitted.shipped_folder("fouling-sae-softmax"))
    return SaeSoftmax().load(packed.fitted, SETTINGS)


def grade(
    method: Grader,
    model: Model | None,
    slots: Iterable[np.ndarray | Slot],
    settings: FoulingSettings = SETTINGS,
) -> pd.DataFrame:
    """Measures and verdicts, a row for each picture or slot."""
    context = Context(settings, model=model)
    rows = [method.measure(s if isinstance(s, Slot) else slot_of(s), context) for s in slots]
    table = pd.DataFrame(rows, columns=list(method.measures))
    for name, measure in method.measures.items():
        column = table[name]
        table[name] = (
            column.astype("float32") if measure.units else column.astype(object).fillna("")
        )
    return table.join(method.judge(table, None, context))


def remembering(encode):
    """An encoder that sees each picture once, however often it is graded."""
    known = {}

    def remembered(pixels: np.ndarray) -> np.ndarray:
        key = hash(pixels.tobytes())
        if key not in known:
            known[key] = encode(pixels)
        return known[key]

    return remembered


def cover_scores(results: pd.DataFrame, covers: Sequence[float]) -> str:
    judged = results["health"].notna().to_numpy()
    line = f"judged {judged.sum()}/{len(judged)} ({judged.mean():.1%})"
    if not judged.any():
        return line
    true, found = np.asarray(covers)[judged], results["coverage_percent"].to_numpy()[judged]
    passed = (results["state"].to_numpy()[judged] == "ok") & (true >= 25)
    return (
        f"{line}, mean error {np.abs(found - true).mean():.1f} points, "
        f"right side of 25% {np.mean((found >= 25) == (true >= 25)):.1%}, "
        f"cover of 25% or more passed as ok {passed.sum()}"
    )
