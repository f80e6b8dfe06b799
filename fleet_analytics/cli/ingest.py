"""`ingest`: exported files into the historian."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from fleet_analytics.cli import common
from fleet_analytics.errors import InputError

if TYPE_CHECKING:
    from fleet_analytics.ingest.summary import FileSummary, Imported

MAX_LISTED = 12


def _text(metavar: str, meaning: str, *names: str) -> object:
    return typer.Option(*names, metavar=metavar, help=meaning, show_default=False)


def ingest(
    fleet: common.FleetArgument,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Files, folders or patterns.")
    ],
    stream: Annotated[
        str | None, _text("S", "scada, currents, converter, control or images.")
    ] = None,
    turbine: Annotated[str | None, _text("ID", "Whose data it is, or the one to pick out.")] = None,
    columns: Annotated[
        list[str] | None,
        _text("OURS=THEIRS", "A column by name or number, as in power=P_avg. Repeatable.", "--map"),
    ] = None,
    units: Annotated[
        list[str] | None, _text("OURS=UNIT", "Its unit, as in power=MW. Repeatable.", "--unit")
    ] = None,
    timezone: Annotated[
        str | None, _text("Z", "Of times without an offset: Europe/Paris, or +01:00.")
    ] = None,
    start: Annotated[str | None, _text("TIME", "Dates a file that has no clock.")] = None,
    sample_rate: Annotated[float | None, _text("HZ", "Of waveforms without times.")] = None,
    stamps: Annotated[
        str | None, _text("start|end", "Which end of its interval a SCADA stamp marks.")
    ] = None,
    interval: Annotated[
        float | None, _text("SECONDS", "Of SCADA rows, where the stamps do not show it.")
    ] = None,
    day_first: Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="For 01/02/2025.", show_default=False),
    ] = None,
    decimal: Annotated[str | None, _text("point|comma", "For 1,234.")] = None,
    encoding: Annotated[str | None, _text("NAME", "Of text that is not Unicode.")] = None,
    sheet: Annotated[str | None, _text("NAME", "The one sheet of a workbook to read.")] = None,
    missing: Annotated[
        list[str] | None, _text("VALUE", "Stands for no reading. Repeatable.")
    ] = None,
    good_quality: Annotated[
        list[str] | None, _text("CODE", "Marks a historian's usable rows. Repeatable.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be done, and write nothing.")
    ] = False,
    json: common.Json = False,
) -> None:
    """Add exported files to the historian. The fleet is created if it is new."""
    from fleet_analytics.ingest import importer
    from fleet_analytics.site import Site

    def progress(name: str) -> None:
        print(f"reading {common.printable(name)}", file=sys.stderr)

    done = importer.ingest(
        Site.open(fleet, new=True),
        files,
        stream=stream and stream.lower(),
        turbine=turbine,
        map=_pairs("--map", columns),
        units=_pairs("--unit", units),
        timezone=timezone,
        start=start,
        sample_rate=sample_rate,
        stamps=stamps,
        interval=interval,
        day_first=day_first,
        decimal={".": "point", ",": "comma"}.get(decimal or "", decimal),
        encoding=encoding,
        sheet=sheet,
        missing=missing,
        good_quality=good_quality,
        dry_run=dry_run,
        progress=progress if sys.stderr.isatty() else None,
    )
    if json:
        common.print_json(done.to_json())
    else:
        _print(done)


def _pairs(option: str, given: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in given or ():
        ours, equals, theirs = (part.strip() for part in text.partition("="))
        if not (ours and equals):
            raise InputError(f"{option} {text}: give our name, then =, then theirs")
        if pairs.setdefault(ours, theirs) != theirs:
            raise InputError(f"{option} {ours}=… is given twice")
    return pairs


def _some(names: list[str]) -> str:
    more = f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else ""
    return ", ".join(names[:MAX_LISTED]) + more


def _print(done: "Imported") -> None:
    alike: dict[object, list[FileSummary]] = {}
    for file in done.files:
        alike.setdefault((file.stream, *file.columns), []).append(file)
    for files in alike.values():
        _print_files(files)
    for skipped in done.skipped:
        common.say(f"Passed over {skipped.file}: {skipped.reason}")
    common.say("\n" * bool(done.skipped) + "In UTC:")
    common.print_table(
        ["turbine", "stream", "from", "to", "added", "corrected", "unchanged"],
        [
            [s.turbine, s.stream, *(f"{t:%Y-%m-%d %H:%M:%S}" for t in (s.first, s.last))]
            + [f"{count:,}" for count in (s.added, s.corrected, s.unchanged)]
            for s in done.streams
        ],
    )
    if repeated := sum(stream.repeated for stream in done.streams):
        common.say(f"Rows that repeat a time: {repeated:,}. The value given last was kept.")
    if done.dry_run:
        common.say("This was a dry run: nothing was written.")
    elif not done.changed:
        common.say("Nothing changed: the historian already held all of this.")


def _print_files(files: "list[FileSummary]") -> None:
    """Files that were read in the same way."""
    first = files[0]
    others = f" and {len(files) - 1:,} more like it" if files[1:] else ""
    turbines = _some(sorted({turbine for file in files for turbine in file.turbines}))
    count = sum(file.rows for file in files)
    rows = f"{count:,} {'photograph' if first.stream == 'images' else 'row'}{'s' * (count != 1)}"
    rate = f" at {first.sample_rate_hz:g} Hz" if first.sample_rate_hz else ""
    common.say(f"{first.file}{others}: {first.stream} of {turbines}, {rows}{rate}")
    sources: dict[tuple[str, str], list[str]] = {}
    for taken in first.columns:
        sources.setdefault((taken.channel, taken.unit), []).append(taken.column)
    width = max(len(channel) for channel, _ in sources)
    for (channel, unit), names in sources.items():
        common.say(f"  {channel:{width}}  ← {_some(names)}" + f"  [{unit}]" * bool(unit))
    if first.unused:
        common.say(f"  not used: {_some(first.unused)}")
    noted: dict[str, list[str]] = {}
    for file in files:
        for note in file.notes:
            noted.setdefault(note, []).append(file.file)
    for note, names in list(noted.items())[: 4 * MAX_LISTED]:
        common.say(f"  note: {note}" + f" ({_some(names)})" * (len(names) < len(files)))
    if len(noted) > 4 * MAX_LISTED:
        common.say("  --json lists the other notes")
    common.say()
