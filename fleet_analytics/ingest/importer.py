"""Adds exported files to a fleet's historian: all of them, or none."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pydantic

from fleet_analytics.config.fleet import turbine_id
from fleet_analytics.config.ingest import Reading, zone_named
from fleet_analytics.config.yaml_file import nearest
from fleet_analytics.errors import InputError
from fleet_analytics.historian.writer import CHANNEL_NAME
from fleet_analytics.historian.writer_spool import Spool
from fleet_analytics.ingest import clues, formats, sources
from fleet_analytics.ingest.destination import Destination
from fleet_analytics.ingest.job import ROLES, Job
from fleet_analytics.ingest.pictures import Album
from fleet_analytics.ingest.summary import FileSummary, Imported, Skipped
from fleet_analytics.ingest.table import NoMeasurementsError
from fleet_analytics.ingest.tables import import_table
from fleet_analytics.site import Site
from fleet_analytics.streams import CHANNEL_UNITS, matching

NEW_CONFIG = b"# This fleet's settings. Every key is optional: see docs/configuration.md.\n"

File = str | os.PathLike[str]


def ingest(
    site: Site,
    files: File | Iterable[File],
    *,
    start: object = None,
    dry_run: bool = False,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Imported:
    """Import files, folders and patterns. The options are the fields of `Reading`.

    ``start`` dates a file that has no clock, and ``progress`` is told each file's name.
    """
    asked = _checked(options)
    first_moment = None if start is None else str(start)
    if first_moment is not None:
        clues.start_ns(first_moment, zone_named(asked.timezone or site.config.timezone))
    given = [files] if isinstance(files, str | os.PathLike) else list(files)
    is_new = not {"fleet.yaml", "historian", "results"} & set(site.root.children())
    with contextlib.closing(Spool()) as spool:
        run = _Run(Destination(site, spool), asked, first_moment)
        for source in _recordings(sources.find(given, str(site.root))):
            if progress:
                progress(source.name)
            run.add(source)
        if not run.files:
            reason = "; ".join(f"{s.file}: {s.reason}" for s in run.skipped[:3]) or "no files"
            raise InputError(f"{', '.join(map(str, given[:3]))}: nothing to import: {reason}")
        _check_units_were_used(asked, run.files)
        streams = run.destination.publish(dry_run)
    if is_new and not dry_run and "fleet.yaml" not in site.root.children():
        (site.root / "fleet.yaml").write(NEW_CONFIG)
    return Imported(str(site.root), dry_run, run.files, run.skipped, streams)


class _Run:
    def __init__(self, destination: Destination, asked: Reading, start: str | None) -> None:
        self.destination = destination
        self.files: list[FileSummary] = []
        self.skipped: list[Skipped] = []
        self._asked = asked
        self._start = start
        self._album = Album(destination)

    def add(self, source: sources.Source) -> None:
        config = self.destination.site.config.ingest
        reading = config.of_file(source.name).overlaid(self._asked)
        with self._passing_over(source.name, not source.named):
            kind = formats.format_of(source)
            if kind == formats.PHOTOGRAPH:
                self.files.append(self._album.add(source, reading, self._start))
                return
            before = len(self.files)
            with formats.open_tables(source, kind, reading) as tables:
                for table in tables:
                    last_hope = table is tables[-1] and len(self.files) == before
                    with self._passing_over(table.name, not last_hope):
                        job = Job(
                            source, table, reading, self._asked, self._start, self.destination
                        )
                        self.files.append(import_table(job))

    @contextlib.contextmanager
    def _passing_over(self, name: str, allowed: bool) -> Iterator[None]:
        try:
            yield
        except NoMeasurementsError as error:
            if not allowed:
                raise
            self.skipped.append(Skipped(name, str(error).removeprefix(name).lstrip(":, ")))


def _recordings(found: Iterable[sources.Source]) -> Iterator[sources.Source]:
    seen = set()
    for source in found:
        recording = formats.recording_of(source)
        if recording.name not in seen:
            seen.add(recording.name)
            yield dataclasses.replace(recording, named=source.named)


def _checked(options: dict[str, Any]) -> Reading:
    for name in options.keys() - Reading.model_fields.keys():
        raise InputError(f"unknown option {name!r}; {nearest(name, list(Reading.model_fields))}")
    try:
        asked = Reading(**{name: value for name, value in options.items() if value is not None})
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        option = str(problem["loc"][0]).replace("_", "-")
        raise InputError(f"--{option}: {problem['msg'].removeprefix('Value error, ')}") from None
    if asked.turbine is not None:
        turbine_id(asked.turbine)
    known = [*ROLES, *(name for names in CHANNEL_UNITS.values() for name in names)]
    for name in asked.map:
        if name not in known and (name.lower() in known or not CHANNEL_NAME.fullmatch(name)):
            raise InputError(
                f"--map {name}=…: our name comes first, in lower-case letters, digits and _; "
                f"{nearest(name, known)}"
            )
    return asked


def _check_units_were_used(asked: Reading, files: list[FileSummary]) -> None:
    """A misspelt `--unit` would leave a channel a thousand times off."""
    taken = sorted({column.channel for file in files for column in file.columns})
    for name in asked.units:
        if not matching(taken, [name]):
            raise InputError(f"--unit {name}=…: no such channel was found; {nearest(name, taken)}")
