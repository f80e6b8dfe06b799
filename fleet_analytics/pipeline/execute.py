"""Runs tasks on a Dask cluster, or in this process."""

import contextlib
import functools
import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from fleet_analytics.config.jobs import ClusterOptions
from fleet_analytics.errors import FleetError, Interrupted, explained
from fleet_analytics.pipeline import cluster
from fleet_analytics.pipeline.allocator import reuse_freed_memory
from fleet_analytics.storage import without_secrets
from fleet_analytics.version import __version__

log = logging.getLogger(__name__)
POLL_S = 0.25
WORKERLESS_S = 600.0

Key = TypeVar("Key")
Call = tuple[Any, ...]  # a function, then its arguments


class OtherVersion(Interrupted):
    """Its measures may mean something else, so nothing of it is stored."""


def _perform(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if version != __version__:
        raise OtherVersion(f"a worker runs fleet-analytics {__version__}, and this job {version}")
    _pin_threads(len(sys.modules))
    reuse_freed_memory()
    return function(*arguments)


@functools.lru_cache(maxsize=1)
def _pin_threads(modules_loaded: int) -> None:
    """Dask's workers are the parallelism. Libraries load late, so look again when more have."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(1)


class Executor:
    """Works in the calling thread."""

    parallel = False
    threads = 1
    description = "this process"

    def __init__(self, stop: threading.Event) -> None:
        self.stop = stop

    def check(self) -> None:
        if self.stop.is_set():
            raise Interrupted("stopped before the end")

    def map(self, calls: Iterable[tuple[Key, Call]]) -> Iterator[tuple[Key, Any]]:
        """Each call's result, or the FleetError that tells why it has none, in order."""
        for key, (function, *arguments) in calls:
            self.check()
            try:
                result = function(*arguments)
            except Exception as error:
                result = _failure(error)
            yield key, result

    def call(self, *call: Any) -> Any:
        ((_, result),) = self.map([(None, call)])
        if isinstance(result, FleetError):
            raise result
        return result

    def close(self) -> None:
        """Release the cluster."""


def _failure(error: BaseException) -> FleetError:
    log.debug("a task failed", exc_info=error)
    return error if isinstance(error, FleetError) else FleetError(explained(error))


class DaskExecutor(Executor):
    """Several threads may share it. The embedded cluster starts when there is work for it."""

    parallel = True

    def __init__(self, stop: threading.Event, options: ClusterOptions) -> None:
        super().__init__(stop)
        self._resources = contextlib.ExitStack()
        self._lock = threading.Lock()
        self._client: Any = None
        self._broken: Interrupted | None = None
        self._maps = 0
        self._counted = self._had_workers = time.monotonic()
        if options.scheduler:
            self.description = without_secrets(options.scheduler)
            connection = cluster.connected(options.scheduler, options.tls_dir)
            self._client = self._resources.enter_context(connection)
            self.threads = max(1, sum(self._client.nthreads().values()))
        else:
            self.threads = options.workers or cluster.fitting_workers()
            self.description = f"embedded cluster of {self.threads}"

    def check(self) -> None:
        super().check()
        if self._broken:
            raise self._broken

    def _break(self, error: Interrupted) -> Interrupted:
        self._broken = self._broken or error
        return self._broken

    def _submit(self, call: Call) -> Any:
        with self._lock:
            self.check()
            try:
                if self._client is None:
                    self._client = self._resources.enter_context(cluster.embedded(self.threads))
                key = f"{call[0].__name__}-{os.urandom(12).hex()}"
                return self._client.submit(_perform, __version__, *call, key=key)
            except Exception as error:
                raise self._break(Interrupted(f"{self.description}: {explained(error)}")) from None

    def map(self, calls: Iterable[tuple[Key, Call]]) -> Iterator[tuple[Key, Any]]:
        flying: deque[tuple[Key, Any]] = deque()
        with self._lock:
            self._maps += 1
        try:
            for key, call in calls:
                flying.append((key, self._submit(call)))
                while len(flying) >= max(2, 3 * self.threads // self._maps):
                    yield flying[0][0], self._result(flying.popleft()[1])
            while flying:
                yield flying[0][0], self._result(flying.popleft()[1])
        finally:
            with self._lock:
                self._maps -= 1

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        ready = threading.Event()
        future.add_done_callback(lambda _: ready.set())
        while not ready.wait(POLL_S) and not future.done():
            self.check()
            self._watch()
        while True:
            try:
                return future.result(timeout=2)
            except TimeoutError as error:
                if future.status == "error":
                    return _failure(error)
                self.check()  # its worker died with the result, which is being made again
                self._watch()
            except OtherVersion as error:
                raise self._break(error) from None
            except KilledWorker:
                self.check()
                return FleetError("the task killed several workers; they may lack memory")
            except CancelledError:
                raise self._break(
                    Interrupted(f"{self.description}: the scheduler is lost")
                ) from None
            except Exception as error:
                self.check()
                self._watch()
                return _failure(error)

    def _watch(self) -> None:
        """Follow the cluster's size, and give up on one that is gone or stays empty."""
        lost = Interrupted(f"{self.description}: the scheduler is lost")
        if self._client.status != "running":
            raise self._break(lost)
        now = time.monotonic()
        if now - self._counted < 5:
            return
        self._counted = now
        try:
            threads = sum(self._client.nthreads(callback_timeout=cluster.CONNECT_S).values())
        except Exception:
            raise self._break(lost) from None
        if threads:
            self.threads, self._had_workers = threads, now
        elif now - self._had_workers > WORKERLESS_S:
            minutes = f"{WORKERLESS_S / 60:g} minutes"
            raise self._break(Interrupted(f"{self.description}: no workers for {minutes}"))

    def close(self) -> None:
        self._resources.close()


@contextlib.contextmanager
def executor(options: ClusterOptions, stop: threading.Event) -> Iterator[Executor]:
    inline = options.workers == 0 and not options.scheduler
    made = Executor(stop) if inline else DaskExecutor(stop, options)
    try:
        yield made
    finally:
        made.close()
