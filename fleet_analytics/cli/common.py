"""The options and the output that commands share. Nothing heavy is imported here."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

from fleet_analytics.progress import printable

FleetArgument = Annotated[
    str, typer.Argument(metavar="FLEET", help="The fleet's folder, or s3://bucket/prefix.")
]
From = Annotated[
    str | None, typer.Option("--from", metavar="TIME", help="Start, in ISO 8601. Included.")
]
To = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="End, in ISO 8601. Not included.")
]
Turbines = Annotated[
    list[str] | None, typer.Option("--turbine", metavar="ID", help="Only this one. Repeatable.")
]
Detectors = Annotated[
    list[str] | None, typer.Option("--detector", metavar="NAME", help="Only this one. Repeatable.")
]
Workers = Annotated[
    int | None,
    typer.Option(
        min=0,
        metavar="N",
        help="Workers of the embedded cluster. Default: one a core. 0: work in this process.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler instead.")
]
TlsDir = Annotated[
    str | None,
    typer.Option(metavar="DIR", help="Holds ca.crt, tls.crt and tls.key, for a tls:// scheduler."),
]
Labels = Annotated[str, typer.Option(metavar="CSV", help="Rows of turbine,start,end,label.")]
AsOf = Annotated[
    str | None, typer.Option(metavar="TIME", help="As it was before the backfills since then.")
]
Job = Annotated[
    str | None, typer.Option(metavar="FILE", help="Options as YAML. The command line wins.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def print_json(document: Any) -> None:
    """Print the command's one document. It must hold None, never NaN."""
    json.dump(document, sys.stdout, indent=2, allow_nan=False, default=str)
    sys.stdout.write("\n")


def say(text: object = "") -> None:
    print(printable(text))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. They wrap on a terminal, and never in a pipe."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(Text(printable(heading)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
