"""`run` and `backfill`: compute what is due."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from fleet_analytics.cli import common
from fleet_analytics.errors import InputError
from fleet_analytics.progress import duration, log, log_to_stderr

if TYPE_CHECKING:
    from fleet_analytics.pipeline.outcome import RunResult

Shards = Annotated[int | None, typer.Option(metavar="N", help="How many jobs share the turbines.")]
Shard = Annotated[
    int | None,
    typer.Option(
        metavar="I", help="Which of them this is, from 0. Default: $JOB_COMPLETION_INDEX."
    ),
]
Wait = Annotated[
    str | None,
    typer.Option(metavar="DURATION", help="For turbines that another job holds. Default: 30min."),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what is due and why. Write nothing.")]
LogFormat = Annotated[str | None, typer.Option(metavar="text|json", help="Of standard error.")]
Metrics = Annotated[str | None, typer.Option(metavar="FILE", help="Write Prometheus metrics here.")]


def _command(renew: bool, description: str) -> Callable[..., None]:
    def command(
        fleet: common.FleetArgument,
        start: common.From = None,
        end: common.To = None,
        turbine: common.Turbines = None,
        detector: common.Detectors = None,
        workers: common.Workers = None,
        scheduler: common.Scheduler = None,
        tls_dir: common.TlsDir = None,
        shards: Shards = None,
        shard: Shard = None,
        wait: Wait = None,
        dry_run: DryRun = False,
        log_format: LogFormat = None,
        metrics: Metrics = None,
        job: common.Job = None,
        json: common.Json = False,
    ) -> None:
        from fleet_analytics.config.jobs import RunJob, load_job
        from fleet_analytics.pipeline.job import run_job
        from fleet_analytics.site import Site

        log_to_stderr(as_json=log_format == "json")
        options = load_job(
            RunJob,
            job,
            start=start,
            end=end,
            turbines=turbine,
            detectors=detector,
            workers=workers,
            scheduler=scheduler,
            tls_dir=tls_dir,
            shards=shards,
            shard=shard,
            wait=wait,
            dry_run=dry_run or None,
            log_format=log_format,
            metrics=metrics,
        )
        if workers is not None and scheduler is None:  # outranks a job file's scheduler
            options = options.model_copy(update={"scheduler": None})
        log_to_stderr(as_json=options.log_format == "json")
        if renew and not (options.start and options.end):
            raise InputError("backfill needs --from and --to, here or in its job file")
        result = run_job(Site.open(fleet), options, renew=renew)
        if json:
            common.print_json(result.to_json())
        elif options.log_format == "json":
            counts = {name: getattr(result, name) for name in ("computed", "skipped", "failed")}
            log.info("%s", summary(result), extra={"facts": counts})
        else:
            _print_plan(result)
            common.say(summary(result))
        conclude(result)

    command.__doc__ = description
    return command


run = _command(False, "Compute whatever is new or has changed, and fit baselines that are due.")
backfill = _command(
    True, "Bring a period up to today's models and settings. Earlier diagnoses are kept."
)


def _print_plan(result: "RunResult") -> None:
    rows = [
        [part["turbine"], part["detector"], part["count"], part["why"], _few(part["days"])]
        for part in result.plan()
    ]
    if rows:
        common.print_table(["turbine", "detector", "days", "why", "which"], rows)


def _few(ranges: list[str]) -> str:
    return ", ".join(ranges if len(ranges) <= 3 else [*ranges[:2], "…", ranges[-1]])


def summary(result: "RunResult") -> str:
    done = f"{result.due:,} due" if result.dry_run else f"{result.computed:,} computed"
    counts = f"{done}, {result.skipped:,} skipped, {result.failed:,} failed"
    return f"{counts} (turbine-detector-days), in {duration(result.seconds)}"


def conclude(result: "RunResult") -> None:
    if result.stale:
        log.info(
            "%s days were made by another method or model: `backfill` would renew them",
            f"{result.stale:,}",
        )
    if not result.tallies and result.ok:
        log.warning("no detector found data to work on; `check` says why")
    if result.stopped:
        left = len(result.unfinished)
        log.error("%s. Finished days are saved. Turbines with work left: %d", result.stopped, left)
    if not result.ok:
        raise typer.Exit(1)
