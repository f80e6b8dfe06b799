"""The command line. Each command imports what it needs when it runs, so `--help` is quick."""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from fleet_analytics.errors import FleetError, InputError
from fleet_analytics.progress import log, log_to_stderr, stop_logging
from fleet_analytics.version import __version__

# Command -> its module here, in the order of the help.
COMMANDS = {
    "demo": "demo",
    "simulate": "simulate",
    "ingest": "ingest",
    "check": "check",
    "run": "run",
    "backfill": "run",
    "status": "status",
    "report": "report",
    "export": "export",
    "train": "train",
    "models": "train",
    "evaluate": "evaluate",
    "diff": "earlier",
    "prune": "earlier",
    "rebuild-model": "train",
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"fleet-analytics {__version__}")
        raise typer.Exit


def _main_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print it.")
    ] = False,
) -> None:
    """Condition monitoring for fleets of tidal and wind turbines.

    Exit status: 0 done; 1 part failed and the rest is saved; 2 bad input, and nothing changed.
    """


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_main_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={
            "help_option_names": ["-h", "--help"],
        },
    )
    for name, module in COMMANDS.items():
        command = getattr(importlib.import_module(f"{__name__}.{module}"), name.replace("-", "_"))
        app.command(name, short_help=command.__doc__.partition(". ")[0].rstrip("."))(command)
    return app


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    log_to_stderr()
    try:
        application()(args=argv, prog_name="fleet-analytics")
    except SystemExit as ended:
        return ended.code if isinstance(ended.code, int) else int(bool(ended.code))
    except FleetError as error:
        log.error("%s", error)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        stop_logging()
    return 0
