"""What a detector declares and does. Planner, stores, export and report know nothing else of it.

*Measuring* turns raw samples into a few numbers a slot, on a worker. *Judging* turns stored
measures into verdicts, and is cheap enough to repeat over years when a threshold changes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from fleet_analytics.nameplate import Nameplate, Strict
from fleet_analytics.samples import Slot
from fleet_analytics.timegrid import Period

Arrays = dict[str, np.ndarray]
Measures = Mapping[str, float | str]


class Settings(Strict):
    """A detector's section in fleet.yaml. A detector subclasses it to add its thresholds."""

    enabled: bool = True
    method: str | None = None


class Thresholds(Settings):
    """Settings in which a key that holds `alarm` must exceed its twin that holds `warning`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        values = dict(self)
        for warning, limit in values.items():
            alarm = warning.replace("warning", "alarm")
            if alarm != warning and alarm in values and values[alarm] <= limit:
                raise ValueError(f"{alarm} ({values[alarm]:g}) must be above {warning} ({limit:g})")
        return self


@dataclass(frozen=True)
class Measure:
    """A stored quantity. ``units`` is "1" for a ratio, and None for one of a few texts."""

    units: str | None
    description: str


@dataclass(frozen=True)
class Fitted:
    """A baseline or a trained model, stored as JSON and safetensors.

    A baseline's ``values["summary"]`` may map names to numbers that should be alike, and small,
    on healthy turbines of one type. The report flags a turbine whose number stands out.
    """

    values: dict[str, Any]
    tensors: Arrays = field(default_factory=dict)


@dataclass(frozen=True)
class Context:
    """What a method may know besides the data."""

    settings: Any  # an instance of the detector's own Settings
    nameplate: Nameplate = field(default_factory=Nameplate)
    turbine: str = ""
    # For measuring only: what `Method.load` made of the trained model or the sample baseline.
    model: Any = None
    # For fitting and judging only: planned maintenance and repairs.
    planned_stops: Sequence[Period] = ()


class Method(ABC):
    """One way to diagnose a stream. Subclass `SlotMethod`, `LearnedMethod` or `ScadaMethod`.

    A method keeps no state, and imports Numba, SciPy, scikit-learn and torch only when it works.
    """

    name: ClassVar[str]
    # Raise it when stored measures no longer mean what `judge` takes them for.
    version: ClassVar[int] = 1
    # Channels to read, where the store has them. Names may hold `*`.
    channels: ClassVar[tuple[str, ...]]
    # What `measure` stores, and what `judge` derives from that. No name is in both.
    measures: ClassVar[Mapping[str, Measure]]
    derived: ClassVar[Mapping[str, Measure]] = {}
    # What a baseline is fitted on: stored measures (`fit`) or samples (`extract`, `fit_samples`).
    baseline: ClassVar[Literal["measures", "samples"] | None] = None
    # The settings and nameplate keys that change what is measured. Other changes only re-judge.
    measure_settings: ClassVar[tuple[str, ...]] = ()
    measure_nameplate: ClassVar[tuple[str, ...]] = ()
    # Nameplate key -> what it would add.
    nameplate_gains: ClassVar[Mapping[str, str]] = {}
    # How far before a slot `judge` looks. For SCADA only.
    lookback: ClassVar[pd.Timedelta] = pd.Timedelta(0)

    def lacks(self, channels: Collection[str]) -> str | None:
        """Why the method cannot run on a store with these channels; None if it can."""
        absent = [
            wanted
            for wanted in self.channels
            if not any(fnmatchcase(channel, wanted) for channel in channels)
        ]
        return f"needs {', '.join(absent)}" if absent else None

    def unavailable(self, settings: Any) -> str | None:
        """What this installation lacks for the method, such as an extra; None if nothing."""
        return None

    def fit(self, measures: pd.DataFrame, context: Context) -> Fitted | None:
        """The baseline, from the reference period's measures; None if they do not suffice.

        The table starts with the reference period, without any look-back.
        """
        return None

    @abstractmethod
    def judge(
        self, measures: pd.DataFrame, baseline: Fitted | None, context: Context
    ) -> pd.DataFrame:
        """A `verdicts` table with the same index as ``measures``, and the derived measures.

        ``measures`` has a row for each slot with data, indexed by its start, and a column for
        every declared measure whose name has no `*`: NaN or "" where it was not measured.
        A row's verdict may rest on that row and those within `lookback` before it, no others.
        """


class SlotMethod(Method):
    """A method for waveforms or photographs, measured one slot at a time."""

    # With a baseline from samples: at most this many slots, spread over the reference period.
    reference_slots: ClassVar[int] = 288

    @abstractmethod
    def measure(self, slot: Slot, context: Context) -> Measures | None:
        """The slot's measures, or None if it has no data for this method.

        Bad data does not raise: store what `judge` needs to call it `unsure` or `idle`.
        ``context.model`` is None while there is no model or sample baseline.
        """

    def extract(self, slot: Slot, context: Context) -> Arrays | None:
        """The small arrays that training or a sample baseline needs; None if there are none."""
        return None

    def fit_samples(self, extracts: Sequence[Arrays], context: Context) -> Fitted | None:
        """The baseline, from the reference period's extracts; None if they do not suffice."""
        return None

    def load(self, fitted: Fitted, settings: Any) -> Any:
        """Make ``context.model`` from what was stored. A worker calls this once a model.

        Raise ValueError or KeyError if the contents are not what the method wrote.
        """
        return fitted


@dataclass(frozen=True)
class Example:
    """One slot's extract, for training."""

    arrays: Arrays
    label: str  # "" if unlabelled
    turbine: str
    period: int  # which row of the labels it came from; -1 if unlabelled


@dataclass(frozen=True)
class Lesson:
    """What a method is trained on. No labelled period is in both training and validation."""

    training: Sequence[Example]
    validation: Sequence[Example]  # for calibration and limits; may be empty
    unlabelled: Sequence[Example]
    options: Any  # an instance of the method's `training_options`
    settings: Any
    seed: int = 0
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None


class LearnedMethod(SlotMethod):
    """A method that measures with a model, trained on labelled periods by `train`.

    `judge` never sees the model, so `measure` stores all that a verdict needs.
    """

    training_options: ClassVar[type[Strict]] = Strict
    # How many slots of the whole fleet, labelled or not, training also wants to see.
    unlabelled_slots: ClassVar[int] = 0
    # Once scored, train again on every label. For a method that is quick and calibrates itself.
    refit_on_all: ClassVar[bool] = False

    def label_problem(self, label: str) -> str | None:
        """Why the method cannot learn this label; None if it can."""
        return None

    @abstractmethod
    def train(self, lesson: Lesson) -> Fitted:
        """A model. Raise InputError if the examples cannot give one.

        ``values["inputs"]`` describes, for the model's card, the data that it expects.
        """


class ScadaMethod(Method):
    """A method for SCADA, measured many slots at a time."""

    @abstractmethod
    def measure(self, scada: pd.DataFrame, context: Context) -> pd.DataFrame:
        """Measures from 10-minute means, row by row. Rows left out are `no_data`."""


@dataclass(frozen=True)
class Advice:
    """A fault in an asset manager's words."""

    finding: str  # "High-resistance connection on phase B"
    action: str  # "Inspect and re-torque the phase B terminations."
    needs_visit: bool = True


@dataclass(frozen=True)
class Scoring:
    """How labels compare with results, where that is more than label == fault."""

    # Label -> the fault that a right verdict names.
    expected_fault: Callable[[str, Any], str] = lambda label, settings: label
    # A measure that labels may give as a number, and that number (NaN if they give none).
    quantity: str | None = None
    expected_quantity: Callable[[str], float] = lambda label: float("nan")


@dataclass(frozen=True)
class Detector:
    """A subsystem's diagnosis. The first method is the default."""

    name: str
    title: str  # the subsystem: "Generator connections"
    stream: str
    methods: Sequence[Method]
    # Fault names known beforehand. Others, such as combinations, may still be stored.
    faults: Sequence[str]
    advice: Callable[[str], Advice]  # answers for any text, since users train their own labels
    settings: type[Settings] = Settings
    scoring: Scoring = Scoring()
    # The measure that best shows a fault's size, for trends and charts. It may hold `*`.
    headline: str | None = None

    def method(self, name: str | None = None) -> Method:
        return {method.name: method for method in self.methods}[name or self.methods[0].name]
