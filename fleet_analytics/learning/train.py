"""Trains a learned method on a fleet's labels, validates it, and makes it current."""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pydantic import Field, ValidationError

from fleet_analytics.config.fleet import Moment
from fleet_analytics.config.jobs import ClusterOptions
from fleet_analytics.config.yaml_file import explain
from fleet_analytics.detectors.protocol import Detector, Example, Fitted, LearnedMethod, Lesson
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.errors import InputError
from fleet_analytics.learning.examples import Library
from fleet_analytics.learning.labels import Label, in_order, read_labels, within
from fleet_analytics.learning.scores import score
from fleet_analytics.learning.split import SplitBy, held_out
from fleet_analytics.nameplate import Strict
from fleet_analytics.pipeline.execute import executor
from fleet_analytics.progress import progress
from fleet_analytics.results.fitted import FittedRef, Packed
from fleet_analytics.results.models import ModelShelf, identity
from fleet_analytics.site import Site
from fleet_analytics.timegrid import Period, iso, now
from fleet_analytics.version import __version__

log = logging.getLogger(__name__)
Card = dict[str, Any]


class Training(ClusterOptions):
    detector: str
    method: str | None = Field(None, description="Default: the fleet's, or the learned one.")
    seed: int = Field(0, ge=0, lt=2**32)
    options: dict[str, Any] = Field({}, description="The method's own training options.")
    validate_by: SplitBy = "auto"
    validation_share: float = Field(0.2, ge=0, le=0.5)
    max_slots: int = Field(20_000, ge=1, description="Labelled slots to read, about, at most.")
    start: Moment | None = Field(None, alias="from")
    end: Moment | None = Field(None, alias="to")
    turbines: list[str] | None = None


def learned_method(site: Site, job: Training) -> tuple[Detector, LearnedMethod]:
    (detector,) = site.detectors([job.detector])
    learned = {m.name: m for m in detector.methods if isinstance(m, LearnedMethod)}
    if not learned:
        able = [
            d.name
            for d in detectors().values()
            if any(isinstance(m, LearnedMethod) for m in d.methods)
        ]
        raise InputError(f"{detector.name} needs no labels; `train` is for {', '.join(able)}")
    if job.method is not None and job.method not in learned:
        raise InputError(f"{detector.name} can train {' or '.join(learned)}, not {job.method!r}")
    settings = site.config.settings(detector.name)
    method = learned.get(job.method or settings.method or "") or next(iter(learned.values()))
    if missing := method.unavailable(settings):
        raise InputError(f"{detector.name}, method {method.name}: {missing}")
    return detector, method


def validated(model: type[Strict], values: dict[str, Any], what: str) -> Any:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(f"{what}: {explain(error, model)[1]}") from None


def train(site: Site, file: str, job: Training) -> Card:
    """The new version's card."""
    detector, method = learned_method(site, job)
    shelf = ModelShelf(site.models, detector)
    shelf.method(None)  # a damaged pointer is refused before the work, not after
    model, card = learn(site, file, job)
    version = shelf.publish(method, model, card)
    configured = site.config.settings(detector.name).method
    if configured not in (None, method.name):
        log.warning(
            "fleet.yaml sets %s's method to %s, so this model is not in use",
            detector.name,
            configured,
        )
    return {"version": version, **card}


def learn(site: Site, file: str, job: Training) -> tuple[Fitted, Card]:
    """A model and its card. Nothing is written."""
    began = time.monotonic()
    detector, method = learned_method(site, job)
    settings = site.config.settings(detector.name)
    options = validated(method.training_options, job.options, f"options of {method.name}")
    turbines, period = site.turbines(job.turbines), Period.between(job.start, job.end)
    labels = _usable(within(read_labels(site, file), set(turbines), period), file, detector, method)
    split_by, held = held_out(
        labels,
        lambda text: math.isfinite(detector.scoring.expected_quantity(text)),
        job.validate_by,
        job.validation_share,
        job.seed,
    )
    with executor(job, threading.Event()) as running, progress() as shown:
        library = Library(site, detector, method, labels, job.max_slots, running, shown)
        examples = library.examples()
        unusable = _unusable(labels, examples, method)
        lesson = Lesson(
            [example for example in examples if example.period not in held],
            [example for example in examples if example.period in held],
            library.unlabelled(turbines, period, held),
            options,
            settings,
            job.seed,
            shown,
        )
        try:
            packed = Packed.of(method.train(lesson))
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        verdicts = library.verdicts(held, FittedRef("new model", packed.checksum, packed))
        refitted = method.refit_on_all and bool(lesson.validation)
        if refitted:
            packed = Packed.of(method.train(replace(lesson, training=examples, validation=[])))
    scores = None if verdicts is None else score(detector, settings, verdicts)
    if scores:
        scores["roc"] = [
            {"fault": curve["fault"], "area": curve["area"]} for curve in scores["roc"]
        ]
    card = {
        **identity(detector, method),
        "created": iso(now()),
        "release": __version__,
        "simulated": site.config.simulated,
        "inputs": packed.values.get("inputs"),
        "seed": job.seed,
        "options": options.model_dump(),
        "settings": settings.model_dump(exclude={"enabled", "method"}),
        "data": {
            "fleet": site.name,
            "from": iso(min(label.period.start for label in labels)),
            "to": iso(max(label.period.end for label in labels)),
            "split_by": split_by,
            "training": _described(lesson.training),
            "validation": _described(lesson.validation),
            "refitted_on_all": refitted,
            "unlabelled_slots": len(lesson.unlabelled),
            "lines_without_usable_data": unusable,
        },
        "scores": scores,
        "seconds": round(time.monotonic() - began, 1),
    }
    return packed.fitted, card


def _usable(
    labels: Sequence[Label], file: str, detector: Detector, method: LearnedMethod
) -> list[Label]:
    own = in_order([label for label in labels if label.detector in (None, detector.name)])
    if not own:
        raise InputError(f"{file}: no label is for {detector.name}, on these turbines and dates")
    for label in own:
        if problem := method.label_problem(label.text):
            raise label.refused(f"the label {label.text!r}: {problem}")
    if len({label.text for label in own}) < 2:
        first = min(own, key=lambda label: label.line)
        raise first.refused(
            f"this row and all others hold one class, {first.text!r}; training needs two or more"
        )
    return own


def _unusable(labels: Sequence[Label], examples: Sequence[Example], method: Any) -> list[int]:
    """The lines whose data the method cannot use. Raises if that leaves a single class."""
    used = {example.period for example in examples}
    unusable = [label for number, label in enumerate(labels) if number not in used]
    if len({example.label for example in examples}) < 2:
        raise unusable[0].refused(
            f"covers no data that {method.name} can use, which leaves fewer than two classes"
        )
    lines = sorted(label.line for label in unusable)
    if lines:
        shown = ", ".join(map(str, lines[:10])) + ", …" * (len(lines) > 10)
        log.warning("%s: no data that %s can use in line %s", labels[0].file, method.name, shown)
    return lines


def _described(examples: Sequence[Example]) -> dict[str, Any]:
    return {
        "slots": len(examples),
        "periods": len({example.period for example in examples}),
        "turbines": sorted({example.turbine for example in examples}),
        "slots_by_label": dict(sorted(Counter(example.label for example in examples).items())),
    }
