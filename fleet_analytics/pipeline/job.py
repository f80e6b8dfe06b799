"""`run` and `backfill`: every turbine's due work, a few turbines at a time."""

import contextlib
import logging
import os
import random
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from fleet_analytics.config.jobs import RunJob, wait_seconds
from fleet_analytics.config.maintenance import planned_stops, read_maintenance
from fleet_analytics.errors import InputError, Interrupted, StorageError
from fleet_analytics.pipeline import records
from fleet_analytics.pipeline.choice import Choice
from fleet_analytics.pipeline.execute import Executor, executor
from fleet_analytics.pipeline.outcome import RunResult, Tally
from fleet_analytics.pipeline.plan import Terms
from fleet_analytics.pipeline.turbine import Busy, TurbineJob
from fleet_analytics.progress import Progress, duration, progress
from fleet_analytics.site import Site
from fleet_analytics.timegrid import now

log = logging.getLogger(__name__)
TURBINES_AT_ONCE = (3, 32)  # the driver holds this many plans, whatever the fleet's size
RETRY_CLAIM_S = (0.5, 3.0)
FAILURES_LOGGED = 20  # for each turbine; the run's record has more


def run_job(site: Site, options: RunJob, *, renew: bool = False) -> RunResult:
    """With ``renew``, days made by another method or model are due too."""
    began, started = time.monotonic(), now()
    job = _FleetJob(site, options, renew)
    stop = threading.Event()
    cluster = (
        options.model_copy(update={"workers": 0, "scheduler": None}) if options.dry_run else options
    )
    description = None
    with _stopping_on_signals(stop), threadpool_limits(1):
        try:
            with executor(cluster, stop) as running, progress() as shown:
                description = running.description
                job.run(running, shown)
        except Interrupted as error:
            job.result.stopped = str(error)
        result = job.finished(time.monotonic() - began)
        if not options.dry_run:
            facts = {"command": "backfill" if renew else "run", "cluster": description}
            records.leave(site, options, job.choices, result, started, facts)
    return result


@contextlib.contextmanager
def _stopping_on_signals(stop: threading.Event) -> Iterator[None]:
    """The first signal saves what is finished. A second one has its usual effect."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}

    def handle(number: int, frame: object) -> None:
        stop.set()
        signal.signal(number, usual[signal.Signals(number)] or signal.SIG_DFL)

    for number in usual:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler or signal.SIG_DFL)


def _shard(options: RunJob, turbines: Sequence[str]) -> list[str]:
    if options.shards == 1:
        return list(turbines)
    given = (
        os.environ.get("JOB_COMPLETION_INDEX", "") if options.shard is None else str(options.shard)
    )
    if not given.isdecimal() or int(given) >= options.shards:
        raise InputError(
            f"--shards {options.shards} needs --shard, or JOB_COMPLETION_INDEX, "
            f"from 0 to {options.shards - 1}"
        )
    return list(turbines[int(given) :: options.shards])


class _FleetJob:
    """Making one checks all the input that can be checked without reading a store."""

    def __init__(self, site: Site, options: RunJob, renew: bool) -> None:
        self.site, self.options, self.renew, self.period = site, options, renew, options.period
        self.result = RunResult(dry_run=options.dry_run)
        self.choices = [Choice.of(site, detector) for detector in site.detectors(options.detectors)]
        self.maintenance = read_maintenance(site)
        records.metrics_file(site, options)
        chosen = _shard(options, site.turbines(options.turbines))
        self.turbines = (
            [turbine for turbine in chosen if self._has_store(turbine)] if self.choices else []
        )
        self._left = set(self.turbines)
        self._claimed = False
        self._lock = threading.Lock()
        self._due: dict[str, int] = {}  # of the turbines that have work
        self._done = 0

    def _has_store(self, turbine: str) -> bool:
        site, store = self.site, self.site.historian(turbine)
        foreign = site.config.turbine(turbine).store is not None
        try:
            if store.children() if foreign else turbine in site.stored_turbines:
                return True
        except StorageError:
            return True  # its own work will fail, and name the cause
        missing = f"{store}: turbine {turbine} has no store there"
        if foreign or self.options.turbines or not site.stored_turbines:
            raise InputError(missing)
        self.result.warnings.append(missing)
        log.warning("%s", missing)
        return False

    def _terms(self, turbine: str, choice: Choice) -> Terms:
        config, name = self.site.config, choice.detector.name
        repairs = [
            entry.period
            for entry in self.maintenance
            if entry.kind == "repair" and entry.concerns(turbine, name)
        ]
        return Terms(
            turbine,
            choice,
            config.nameplate(turbine),
            config.reference_of(turbine),
            planned_stops(self.maintenance, turbine),
            repairs,
            self.period,
            self.renew,
        )

    def run(self, running: Executor, shown: Progress) -> None:
        busy = self._pass(self.turbines, running, shown)
        patience_s = wait_seconds(self.options.wait)
        deadline = time.monotonic() + patience_s
        if busy and patience_s:
            holders = ", ".join(f"{turbine} ({holder})" for turbine, holder in busy.items())
            log.info("waiting up to %s for another job to finish %s", duration(patience_s), holders)
        while busy and time.monotonic() < deadline:
            running.stop.wait(random.uniform(*RETRY_CLAIM_S))
            busy = self._pass(list(busy), running, shown)
        if busy:
            raise Interrupted(f"gave up waiting for another job to finish {', '.join(busy)}")

    def _pass(self, turbines: Sequence[str], running: Executor, shown: Progress) -> dict[str, str]:
        """Returns the turbines that others hold, and who."""

        def tend(turbine: str) -> str | None:
            return self._tend(turbine, running, shown)

        if running.parallel:
            low, high = TURBINES_AT_ONCE
            with ThreadPoolExecutor(min(max(2 * running.threads, low), high)) as pool:
                holders = list(pool.map(tend, turbines))
        else:
            holders = list(map(tend, turbines))
        return {turbine: who for turbine, who in zip(turbines, holders, strict=True) if who}

    def _tend(self, turbine: str, running: Executor, shown: Progress) -> str | None:
        def advance(due: int, done: int) -> None:
            with self._lock:
                self._due[turbine] = self._due.get(turbine, 0) + due
                self._done += done
                unseen = len(self._left.difference(self._due))
                total = sum(self._due.values()) * (len(self._due) + unseen) // len(self._due)
                shown("days measured", self._done, total)

        job = TurbineJob(
            self.site, [self._terms(turbine, c) for c in self.choices], running, advance
        )
        try:
            job.forecast() if self.options.dry_run else job.run()
        except Busy as busy:
            return str(busy) or "another job"
        except Interrupted:
            self._note(job)
            raise
        self._note(job)
        with self._lock:
            self._left.discard(turbine)
        return None

    def _note(self, job: TurbineJob) -> None:
        with self._lock:
            self.result.tallies += job.tallies
            self._claimed |= job.claimed
        _log_turbine(job.turbine, job.tallies)

    def finished(self, seconds: float) -> RunResult:
        result = self.result
        order = {choice.detector.name: number for number, choice in enumerate(self.choices)}
        result.tallies.sort(key=lambda tally: (tally.turbine, order[tally.detector]))
        result.unfinished, result.seconds = sorted(self._left), seconds
        nothing_worked = not (self._claimed or result.skipped or result.due or result.stopped)
        if nothing_worked and result.failures and all(f.bad_input for f in result.failures):
            raise InputError(result.failures[0].message)
        for message, failure in {f.message: f for f in result.failures if f.bad_input}.items():
            log.error(
                "%s: %s", failure.turbine, message, extra={"facts": {"turbine": failure.turbine}}
            )
        return result


def _log_turbine(turbine: str, tallies: Sequence[Tally]) -> None:
    own = RunResult(list(tallies))
    for failure in [f for f in own.failures if not f.bad_input][:FAILURES_LOGGED]:
        facts = {"turbine": turbine, "detector": failure.detector, "day": failure.day}
        log.error("%s", failure, extra={"facts": facts})
    if own.computed:
        counts = {"computed": own.computed, "skipped": own.skipped, "failed": own.failed}
        told = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
        log.info("%s: %s", turbine, told, extra={"facts": {"turbine": turbine, **counts}})
