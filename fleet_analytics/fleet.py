"""`Fleet`: what the commands do, from Python. Each method imports what it needs when called."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from fleet_analytics.errors import InputError
from fleet_analytics.storage import locate

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from fleet_analytics.assessment.model import Assessment
    from fleet_analytics.pipeline.outcome import RunResult
    from fleet_analytics.site import Site
    from fleet_analytics.timegrid import Period

Path = str | os.PathLike[str]
Time = str | dt.date | None
Names = str | Sequence[str] | None


class Fleet:
    """A fleet's folder, or s3://bucket/prefix. Every call reads fleet.yaml afresh.

    Periods are [start, end). Times without a zone are UTC, and so are those returned.
    Bad input raises `InputError`, and changes nothing.
    """

    def __init__(self, address: Path) -> None:
        self._root = locate(address)

    def __repr__(self) -> str:
        return f"Fleet({str(self._root)!r})"

    def _site(self, *, new: bool = False) -> Site:
        from fleet_analytics.site import Site

        return Site.open(self._root, new=new)

    @property
    def turbines(self) -> list[str]:
        return self._site().turbines()

    @classmethod
    def simulate(
        cls, address: Path, turbines: int | None = None, days: int | None = None, seed: int = 0
    ) -> Fleet:
        """Write a new fleet with known faults, which its labels.csv lists."""
        from fleet_analytics.simulate.fleet import write_fleet

        write_fleet(locate(address), turbines, days, seed)
        return cls(address)

    def ingest(self, files: Path | Sequence[Path], **options: Any) -> Any:
        """Add exported files to the historian. The fleet is made if it is new."""
        from fleet_analytics.ingest.importer import ingest

        listed = [files] if isinstance(files, str | os.PathLike) else files
        return ingest(self._site(new=True), [os.fspath(file) for file in listed], **options)

    def check(self, turbines: Names = None, detectors: Names = None) -> dict[str, Any]:
        """Which detectors can run where, and why not. ``problems`` lists bad stores."""
        from fleet_analytics.pipeline.check import check

        return check(self._site(), _listed(turbines), _listed(detectors))

    def run(self, start: Time = None, end: Time = None, **options: Any) -> RunResult:
        """Compute what is due. Options are the keys of a job file. Failures are in the result."""
        return self._run(False, start=start, end=end, **options)

    def backfill(self, start: Time, end: Time, **options: Any) -> RunResult:
        """`run`, and renew the days that another method or model made."""
        return self._run(True, start=start, end=end, **options)

    def _run(self, renew: bool, job: Path | None = None, **options: Any) -> RunResult:
        from fleet_analytics.config.jobs import RunJob, load_job
        from fleet_analytics.pipeline.job import run_job

        chosen = load_job(RunJob, None if job is None else os.fspath(job), **_as_typed(options))
        return run_job(self._site(), chosen, renew=renew)

    def results(
        self, turbine: str, detector: str, start: Time = None, end: Time = None
    ) -> xr.Dataset:
        """Verdicts and measures on the 10-minute grid, whole even while a job writes."""
        from fleet_analytics.results.store import ResultStore

        site = self._site()
        (name,), (found,) = site.turbines([turbine]), site.detectors([detector])
        return ResultStore(site.results(name)).dataset(found.name, _period(start, end))

    def export(
        self,
        start: Time = None,
        end: Time = None,
        turbines: Names = None,
        detectors: Names = None,
        *,
        earlier: bool = False,
        as_of: Time = None,
    ) -> pd.DataFrame:
        """A row a slot; with one detector, its measures too. ``earlier``: before backfills."""
        from fleet_analytics.export.slots import slot_tables

        chosen = (_period(start, end), _listed(turbines), _listed(detectors))
        return _joined(slot_tables(self._site(), *chosen, earlier, _moment(as_of)))

    def events(
        self, start: Time = None, end: Time = None, turbines: Names = None, detectors: Names = None
    ) -> pd.DataFrame:
        """The events that overlap the period, as they were known at its end."""
        from fleet_analytics.assessment.events import events_table, find_events

        chosen = (_listed(turbines), _listed(detectors), _period(start, end))
        return events_table(find_events(self._site(), *chosen))

    def diff(
        self,
        start: Time = None,
        end: Time = None,
        turbines: Names = None,
        detectors: Names = None,
        *,
        as_of: Time = None,
    ) -> pd.DataFrame:
        """The slots whose state or fault a backfill changed."""
        from fleet_analytics.export.changes import changed_slots

        chosen = (_period(start, end), _listed(turbines), _listed(detectors))
        return _joined(changed_slots(self._site(), *chosen, _moment(as_of)))

    def prune(self, before: Time = None, turbines: Names = None, detectors: Names = None) -> int:
        """Delete the diagnoses that were replaced before a moment, or all. Returns the days."""
        from fleet_analytics.pipeline.prune import prune

        return prune(self._site(), _period(None, before).end, _listed(turbines), _listed(detectors))

    def status(
        self, start: Time = None, end: Time = None, turbines: Names = None, detectors: Names = None
    ) -> Assessment:
        """The assessment behind the report."""
        from fleet_analytics.assessment.fleet import assess

        return assess(self._site(), _period(start, end), _listed(turbines), _listed(detectors))

    def report(
        self,
        output: Path,
        start: Time = None,
        end: Time = None,
        turbines: Names = None,
        detectors: Names = None,
    ) -> Assessment:
        """Write an .html or .xlsx file."""
        from fleet_analytics.report.write import write_report

        chosen = (_period(start, end), _listed(turbines), _listed(detectors))
        return write_report(self._site(), output, *chosen)

    def train(self, detector: str, labels: Path, **options: Any) -> dict[str, Any]:
        """Train, validate, and make the new model current. Returns its card."""
        from fleet_analytics.config.jobs import load_job
        from fleet_analytics.learning.train import Training, train

        job = load_job(Training, None, detector=detector, **_as_typed(options))
        return train(self._site(), os.fspath(labels), job)

    def models(self, detectors: Names = None) -> list[dict[str, Any]]:
        """Every model's card."""
        from fleet_analytics.results.models import ModelShelf

        site, cards = self._site(), []
        for detector in site.detectors(_listed(detectors)):
            shelf = ModelShelf(site.models, detector)
            method = shelf.method(site.config.settings(detector.name).method).name
            cards += [
                {**card, "in_use": card["current"] and card.get("method") == method}
                for card in shelf.versions()
            ]
        return cards

    def use_model(self, detector: str, version: str) -> None:
        """Go to a version such as ``v2``, the ``shipped`` model, or the ``default`` method."""
        from fleet_analytics.results.models import ModelShelf

        site = self._site()
        ModelShelf(site.models, *site.detectors([detector])).use(version)

    def evaluate(
        self,
        labels: Path,
        start: Time = None,
        end: Time = None,
        turbines: Names = None,
        detectors: Names = None,
        *,
        output: Path | None = None,
    ) -> dict[str, Any]:
        """Score stored results against labels. ``output`` is an .html page to write."""
        from fleet_analytics.learning.evaluate import evaluate
        from fleet_analytics.report.evaluation import render_evaluation

        if output is not None and not os.fspath(output).lower().endswith((".html", ".htm")):
            raise InputError(f"{output}: the name must end in .html")
        chosen = (_period(start, end), _listed(turbines), _listed(detectors))
        found = evaluate(self._site(), os.fspath(labels), *chosen)
        if output is not None:
            locate(output).write(render_evaluation(found).encode(errors="replace"))
        return found


def _listed(names: Names) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else list(names)


def _period(start: Time, end: Time) -> Period:
    from fleet_analytics.timegrid import Period

    return Period.between(start, end)


def _moment(time: Time) -> pd.Timestamp | None:
    return None if time is None else _period(time, None).start


def _as_typed(options: dict[str, Any]) -> dict[str, Any]:
    """Python's values as a job file would spell them."""
    typed = {
        name: value.isoformat()
        if isinstance(value, dt.date)
        else os.fspath(value)
        if isinstance(value, os.PathLike)
        else value
        for name, value in options.items()
    }
    return typed | {
        name: _listed(typed[name]) for name in ("turbines", "detectors") if name in typed
    }


def _joined(tables: Iterator[pd.DataFrame]) -> pd.DataFrame:
    import pandas as pd

    return pd.concat(tables, ignore_index=True)
