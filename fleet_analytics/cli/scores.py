"""Prints scores, for `train` and `evaluate`."""

from collections.abc import Mapping
from typing import Any

from fleet_analytics.cli import common


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def print_scores(scores: Mapping[str, Any]) -> None:
    abstained = ", ".join(f"{n:,} {state}" for state, n in scores["abstentions"].items())
    common.say(
        f"{scores['judged']:,} of {scores['slots']:,} slots judged, "
        f"{percent(scores['accuracy'])} of them right. Abstentions: {abstained or 'none'}."
    )
    common.say(
        f"False alarms: {scores['false_alarms']:,} ({percent(scores['false_alarm_rate'])} of "
        f"healthy slots). Missed: {scores['missed']:,} "
        f"({percent(scores['missed_rate'])} of faulty slots)."
    )
    for name, error in scores.get("mean_absolute_error", {}).items():
        common.say(f"Mean absolute error of {name}: {error:.2f}")
    common.print_table(
        ["class", "slots", "abstained", "precision", "recall"],
        [
            [
                name,
                own["slots"],
                own["abstained"],
                percent(own["precision"]),
                percent(own["recall"]),
            ]
            for name, own in scores["classes"].items()
        ],
    )
