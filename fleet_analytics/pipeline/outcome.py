"""What a run did, counted in (turbine, detector, day) units."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from fleet_analytics.timegrid import day_name

MAX_LISTED_FAILURES = 1000


@dataclass(frozen=True)
class Failure:
    turbine: str
    detector: str | None
    day: str | None
    message: str
    bad_input: bool = False  # nothing was tried, since the store or its config is wrong

    def __str__(self) -> str:
        place = ", ".join(filter(None, (self.turbine, self.detector, self.day)))
        return f"{place}: {self.message}"


@dataclass
class Tally:
    """One turbine and detector."""

    turbine: str
    detector: str
    computed: int = 0
    skipped: int = 0
    failed: int = 0
    stale: int = 0
    due: dict[str, list[int]] = field(default_factory=dict)  # in a dry run: days, by reason
    failures: list[Failure] = field(default_factory=list)


@dataclass
class RunResult:
    """The outcome of `Fleet.run` or `Fleet.backfill`."""

    tallies: list[Tally] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unfinished: list[str] = field(default_factory=list)  # turbines
    stopped: str | None = None  # why it ended early
    dry_run: bool = False
    seconds: float = 0.0
    record: str | None = None

    @property
    def computed(self) -> int:
        return sum(tally.computed for tally in self.tallies)

    @property
    def skipped(self) -> int:
        return sum(tally.skipped for tally in self.tallies)

    @property
    def failed(self) -> int:
        return sum(tally.failed for tally in self.tallies)

    @property
    def stale(self) -> int:
        """Days that `backfill` would renew."""
        return sum(tally.stale for tally in self.tallies)

    @property
    def due(self) -> int:
        return sum(len(days) for tally in self.tallies for days in tally.due.values())

    @property
    def failures(self) -> list[Failure]:
        return [failure for tally in self.tallies for failure in tally.failures]

    @property
    def ok(self) -> bool:
        return not (self.failed or self.unfinished or self.stopped)

    def by_detector(self) -> dict[str, dict[str, int]]:
        counts: dict[str, Counter[str]] = {}
        for tally in self.tallies:
            own = {
                name: getattr(tally, name) for name in ("computed", "skipped", "failed", "stale")
            }
            counts.setdefault(tally.detector, Counter()).update(own)
        return {detector: dict(own) for detector, own in counts.items()}

    def plan(self) -> list[dict[str, Any]]:
        return [
            {
                "turbine": tally.turbine,
                "detector": tally.detector,
                "why": reason,
                "count": len(days),
                "days": day_ranges(days),
            }
            for tally in self.tallies
            for reason, days in tally.due.items()
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            "computed": self.computed,
            "skipped": self.skipped,
            "failed": self.failed,
            "stale": self.stale,
            **({"dry_run": True, "due": self.due, "plan": self.plan()} if self.dry_run else {}),
            "detectors": self.by_detector(),
            "failures": [asdict(failure) for failure in self.failures[:MAX_LISTED_FAILURES]],
            "unfinished": self.unfinished,
            "stopped": self.stopped,
            "warnings": self.warnings,
            "seconds": round(self.seconds, 3),
            "record": self.record,
        }

    def __repr__(self) -> str:
        return f"RunResult(computed={self.computed}, skipped={self.skipped}, failed={self.failed})"


def runs_of(days: Iterable[int]) -> list[list[int]]:
    runs: list[list[int]] = []
    for day in sorted(days):
        if runs and runs[-1][-1] == day - 1:
            runs[-1].append(day)
        else:
            runs.append([day])
    return runs


def day_ranges(days: Sequence[int]) -> list[str]:
    """Such as 2025-01-01..2025-01-31, with both ends included."""
    return ["..".join(dict.fromkeys(map(day_name, (run[0], run[-1])))) for run in runs_of(days)]
