"""What both methods share: screening pictures, training the head, and a slot's verdict."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fleet_analytics.detectors.fouling import labels
from fleet_analytics.detectors.fouling.head import Classes, Grading, Head, fit_head
from fleet_analytics.detectors.protocol import (
    Arrays,
    Context,
    Example,
    Fitted,
    LearnedMethod,
    Lesson,
    Measure,
    Measures,
)
from fleet_analytics.detectors.verdicts import (
    ALARM_HEALTH,
    WARNING_HEALTH,
    health_index,
    verdicts,
    withhold,
)
from fleet_analytics.errors import InputError
from fleet_analytics.kernels.picking import spread
from fleet_analytics.kernels.pictures import QUALITIES, quality, square
from fleet_analytics.samples import Slot

FAULT = "fouling"
MAX_GRADED_PER_SLOT = 32
MAX_LEARNED_PER_SLOT = 128
MAX_LEARNED = 2000  # the regression's cost grows with the cube
MIN_LEARNED = 6

POOR_PICTURE = ("picture too dark", "picture too murky", "picture too blurred")  # as QUALITIES
NOVEL = "unlike the training pictures"
AMBIGUOUS = "could be clean or heavily fouled"
# No model is taught, or grades, a picture under these. Its limits are shares of the quality that
# 95% of its own pictures reach, since what is usual depends on the camera.
_HOPELESS = np.array([0.06, 0.02, 0.0])
_SHARE_OF_USUAL = np.array([0.5, 0.6, 0.75])
_AMBIGUOUS_PROBABILITY = 0.2

Encoder = Callable[[np.ndarray], np.ndarray]


class Picture(NamedTuple):
    example: Example
    content: np.ndarray  # what `Grader.keep` made of it
    quality: np.ndarray


def usable_pictures(examples: Sequence[Example]) -> list[Picture]:
    return [
        Picture(example, content, qualities)
        for example in examples
        for content, qualities in zip(
            example.arrays["content"], example.arrays["quality"], strict=True
        )
        if (qualities >= _HOPELESS).all()
    ]


@dataclass(frozen=True)
class Model:
    encode: Encoder  # pixels of any size -> features
    head: Head
    least_quality: np.ndarray


class Grader(LearnedMethod):
    """A method that turns a picture into features, and leaves the rest to a `Head`."""

    channels = ("image",)
    refit_on_all = True  # labels are few, and a held-out period may be the only one of its pose
    measure_settings = ("novelty_limit",)
    measures = {
        "coverage_percent": Measure("%", "Blade area covered by growth"),
        "class_name": Measure(None, "Class, where it was trained as a name with no cover"),
        "agreement": Measure("1", "Probability that the slot's pictures give to its class"),
        "pictures": Measure("1", "Pictures graded"),
        "novelty": Measure("1", "Distance from the training pictures, 1 at the limit"),
        "brightness": Measure("1", "Level of the picture's highlights"),
        "contrast": Measure("1", "Height of the picture's edges"),
        "sharpness": Measure("1", "Steepness of the picture's edges"),
        "refusal": Measure(None, "Why no picture was graded"),
    }
    derived = {"grade": Measure("1", "Grade of fouling, from 1 to 7")}

    @abstractmethod
    def keep(self, pixels: np.ndarray, settings: Any) -> np.ndarray:
        """What training needs of a picture."""

    @abstractmethod
    def learn_encoder(self, lesson: Lesson) -> tuple[Fitted, Encoder]:
        """What to store of the encoder, and the way from what was kept to features."""

    @abstractmethod
    def load_encoder(self, fitted: Fitted, settings: Any) -> Encoder:
        """The way from pixels to features."""

    def novelty_share(self, options: Any) -> float:
        """The share of the learned novelty limits that a model keeps."""
        return 1.0

    def label_problem(self, label: str) -> str | None:
        return labels.label_problem(label)

    def extract(self, slot: Slot, context: Context) -> Arrays | None:
        photos = spread(slot.photos, MAX_LEARNED_PER_SLOT)
        if not photos:
            return None
        return {
            "content": np.stack([self.keep(photo.pixels, context.settings) for photo in photos]),
            "quality": np.stack([quality(square(photo.pixels)) for photo in photos]),
        }

    def train(self, lesson: Lesson) -> Fitted:
        pictures = spread(usable_pictures(lesson.training), MAX_LEARNED)
        names = [picture.example.label for picture in pictures]
        covers = np.array([labels.cover_of(name, lesson.settings.classes) for name in names])
        _check_enough(names, covers)
        encoder, encode = self.learn_encoder(lesson)
        seen = pictures + spread(usable_pictures(lesson.validation), MAX_LEARNED // 4)
        rows = []
        for picture in seen:
            rows.append(encode(picture.content))
            lesson.progress("describing pictures", len(rows), len(seen))
        features, others = np.split(np.stack(rows), [len(pictures)])
        periods = np.array([picture.example.period for picture in pictures])
        learned = fit_head(features, names, covers, periods, others)
        limits = learned.limits * self.novelty_share(lesson.options)
        head = replace(learned, limits=limits).stored()
        usual = np.quantile([picture.quality for picture in seen], 0.05, axis=0)
        least = np.maximum(_SHARE_OF_USUAL * usual, _HOPELESS)
        values = {
            "inputs": f"RGB photographs of any size, like the {len(pictures)} it was trained on",
            "least_quality": dict(zip(QUALITIES, least.tolist(), strict=True)),
        }
        return Fitted(values | head.values | encoder.values, head.tensors | encoder.tensors)

    def load(self, fitted: Fitted, settings: Any) -> Model:
        least = np.array([fitted.values["least_quality"][name] for name in QUALITIES], float)
        model = Model(self.load_encoder(fitted, settings), Head.restored(fitted), least)
        # Grading one picture shows, here and once, whether the parts fit each other.
        probe = model.head.grade(model.encode(np.zeros((1, 1, 3), np.uint8))[None])
        if not np.isfinite([*probe.probabilities[0], *probe.novelty, *least]).all():
            raise ValueError("its numbers are not finite")
        return model

    def measure(self, slot: Slot, context: Context) -> Measures | None:
        if not slot.photos:
            return None
        qualities = np.stack([quality(square(photo.pixels)) for photo in slot.photos])
        measures = dict(zip(QUALITIES, np.median(qualities, axis=0).tolist(), strict=True))
        model: Model | None = context.model
        if model is None:
            return measures
        poor = qualities < model.least_quality
        good = spread(np.flatnonzero(~poor.any(axis=1)).tolist(), MAX_GRADED_PER_SLOT)
        if not good:
            # Blur lowers the edges too, so it is the cause unless there are hardly any.
            poor[:, 1] &= ~poor[:, 2] | (qualities[:, 1] < model.least_quality[1] / 3)
            commonest = Counter(poor.argmax(axis=1).tolist()).most_common(1)[0][0]
            return measures | {"pictures": 0, "refusal": POOR_PICTURE[commonest]}
        grading = model.head.grade(np.stack([model.encode(slot.photos[i].pixels) for i in good]))
        return measures | _summary(grading, model.head.classes, context.settings.novelty_limit)

    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        settings = context.settings
        cover = measures["coverage_percent"].to_numpy(float)
        name, refusal = (measures[text].to_numpy(object) for text in ("class_name", "refusal"))
        named = name != ""
        health = health_index(cover, settings.warning_percent, settings.alarm_percent)
        # A name alone says that something has grown, but not how much.
        health = np.where(named, (WARNING_HEALTH + ALARM_HEALTH) / 2, health)
        fault = np.where(named, name, FAULT)
        table = verdicts(measures.index, health, fault, measures["agreement"])
        withhold(table, refusal != "", "unsure", refusal)
        withhold(table, measures["pictures"].isna(), "learning", "no trained model")
        return table.assign(grade=labels.grade_of(cover))


def _check_enough(names: Sequence[str], covers: np.ndarray) -> None:
    if len(names) < MIN_LEARNED:
        raise InputError(
            f"the labelled periods give {len(names)} photographs to train on that are not black "
            f"or blank; at least {MIN_LEARNED} are needed, and dozens of each grade are better"
        )
    classes = Classes.of(names, covers)[0].names
    if len(classes) < 2:
        raise InputError(
            f"every labelled photograph is of one class, {classes[0]}; label clean and fouled ones"
        )


def _summary(grading: Grading, classes: Classes, novelty_limit: float) -> dict[str, float | str]:
    """One answer from a slot's pictures: the commonest class name, or the median cover."""
    grades = labels.grade_of(classes.covers[:, 0])
    clean, heavy = (grading.probabilities[:, k].sum(axis=1) for k in (grades <= 2, grades >= 5))
    familiar = grading.novelty <= novelty_limit
    graded = familiar & (np.minimum(clean, heavy) < _AMBIGUOUS_PROBABILITY)
    summary: dict[str, float | str] = {"pictures": int(graded.sum())}
    if not graded.any():
        refusal = AMBIGUOUS if familiar.any() else NOVEL
        return summary | {"novelty": float(grading.novelty.min()), "refusal": refusal}
    probabilities, choices, covers, novelty = (column[graded] for column in grading)
    choice = np.sort(choices)[len(choices) // 2]
    if not classes.ordered:
        choice = probabilities.mean(axis=0).argmax()
        covers = classes.covers[choice]
    if np.isnan(covers).any():
        summary["class_name"] = classes.names[choice]
    return summary | {
        "coverage_percent": float(np.median(covers)),
        "agreement": float(probabilities[:, choice].mean()),
        "novelty": float(np.median(novelty)),
    }
