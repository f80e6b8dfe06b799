"""`train`, `models` and `rebuild-model`: the life of a trained model."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from fleet_analytics.cli import common
from fleet_analytics.cli.scores import percent, print_scores
from fleet_analytics.errors import InputError

Options = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="One of the method's training options. Repeatable."),
]
ValidateBy = Annotated[
    str | None,
    typer.Option(metavar="auto|turbine|period", help="What to hold out. Default: auto."),
]
Share = Annotated[float | None, typer.Option(metavar="X", help="How much of it. Default: 0.2.")]
MaxSlots = Annotated[int | None, typer.Option(metavar="N", help="To read. Default: 20000.")]


def train(
    fleet: common.FleetArgument,
    detector: Annotated[str, typer.Option(metavar="NAME", help="Whose model to train.")],
    labels: common.Labels,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="A learned one.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same model.")] = 0,
    option: Options = None,
    validate_by: ValidateBy = None,
    validation_share: Share = None,
    max_slots: MaxSlots = None,
    start: common.From = None,
    end: common.To = None,
    turbine: common.Turbines = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    tls_dir: common.TlsDir = None,
    json: common.Json = False,
) -> None:
    """Train on labelled periods, and make the new model current for this fleet."""
    from fleet_analytics.fleet import Fleet

    for pair in option or ():
        if "=" not in pair:
            raise InputError(f"--option {pair}: give KEY=VALUE")
    card = Fleet(fleet).train(
        detector,
        labels,
        method=method,
        seed=seed,
        options=dict(pair.split("=", 1) for pair in option or ()),
        validate_by=validate_by,
        validation_share=validation_share,
        max_slots=max_slots,
        start=start,
        end=end,
        turbines=turbine,
        workers=workers,
        scheduler=scheduler,
        tls_dir=tls_dir,
    )
    _show(card, json)
    if not json:
        common.say("\n`run` uses it on new days; `backfill` brings earlier ones up to it.")


def _show(card: Mapping[str, Any], json: bool) -> None:
    if json:
        common.print_json(card)
        return
    data, simulated = card["data"], " (simulated)" * card["simulated"]
    common.say(
        f"{card['detector']} {card['method']} {card['version']}: trained on "
        f"{data['training']['slots']:,} slots "
        f"of {data['training']['periods']:,} periods{simulated}."
    )
    if card["scores"] is None:
        common.say("Not validated: that takes two or more labelled periods of a class.")
        return
    common.say(f"\nOn {data['validation']['periods']:,} periods held out by {data['split_by']}:")
    print_scores(card["scores"])
    if data["refitted_on_all"]:
        common.say("After this scoring it was trained again, on the held-out periods too.")


def models(
    fleet: common.FleetArgument,
    detector: common.Detectors = None,
    use: Annotated[
        str | None,
        typer.Option(
            metavar="VERSION",
            help="Make this current: v2, shipped, or default for the default method.",
        ),
    ] = None,
    json: common.Json = False,
) -> None:
    """List the trained models, or go back to one."""
    from fleet_analytics.fleet import Fleet

    opened = Fleet(fleet)
    if use is not None:
        if not detector or len(detector) > 1:
            raise InputError("--use needs one --detector")
        opened.use_model(detector[0], use)
    cards = opened.models(detector)
    if json:
        common.print_json({"models": cards})
        return
    rows = [
        [
            card["detector"],
            card.get("method", "-"),
            card["version"],
            "in use" if card["in_use"] else "current" * card["current"],
            card.get("created", "-"),
            card.get("problem") or ("simulation" if card.get("simulated") else "fleet data"),
            _validation(card.get("scores")),
        ]
        for card in cards
    ]
    common.print_table(
        ["detector", "method", "version", "", "made", "trained on", "validation"], rows
    )


def _validation(scores: Mapping[str, Any] | None) -> str:
    if not scores:
        return "-"
    judged = percent(scores["judged"] / scores["slots"])
    return f"{judged} judged, {percent(scores['accuracy'])} of them right"


def rebuild_model(
    job: Annotated[str, typer.Argument(metavar="JOB", help="Such as jobs/model-control.yaml.")],
    workers: common.Workers = None,
    json: common.Json = False,
) -> None:
    """Make a shipped model again, from simulation."""
    from fleet_analytics.config.jobs import load_job
    from fleet_analytics.learning.rebuild import ModelJob, rebuild

    _show(rebuild(load_job(ModelJob, job, workers=workers)), json)
