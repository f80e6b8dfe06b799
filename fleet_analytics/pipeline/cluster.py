"""Starts the embedded Dask cluster, or connects to another."""

import contextlib
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from typing import Any

from fleet_analytics.errors import InputError, Interrupted, explained
from fleet_analytics.storage import without_secrets
from fleet_analytics.version import __version__

WORKER_BYTES = 2**30  # what a worker needs at most, with the default methods
CONNECT_S = 30
# A terminal signals every process. The driver saves its work, and then ends the workers.
IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
EMBEDDED_CONFIG = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # Results are tiny, so spilling frees nothing, and a paused worker would never resume.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.memory.monitor-interval": "500ms",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.work-stealing-interval": "500ms",
}


@contextlib.contextmanager
def embedded(workers: int) -> Iterator[Any]:
    """The client of a new cluster on loopback."""
    import dask
    from distributed import Client, LocalCluster
    from distributed.system import MEMORY_LIMIT

    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.config.set(EMBEDDED_CONFIG))
        stack.enter_context(_main_hidden())
        scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=MEMORY_LIMIT // workers,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=scratch,
            silence_logs=logging.CRITICAL,
            preload=[IGNORE_CTRL_C],
        )
        stack.callback(_close, cluster)
        client = Client(cluster, set_as_default=False)
        stack.callback(_close, client)
        yield client


@contextlib.contextmanager
def connected(address: str, tls_dir: str | None) -> Iterator[Any]:
    """The client of someone's scheduler, whose workers all run this version."""
    from distributed import Client

    name, security = without_secrets(address), _security(tls_dir)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we name each failure once
    try:
        client = Client(address, security=security, timeout=CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {name}: {error}") from None
    except Exception as error:
        cause = explained(error.__cause__ or error)
        raise Interrupted(f"no scheduler answers at {name}: {cause}") from None
    try:
        _refuse_other_versions(client)
        yield client
    finally:
        _close(client)


def installed_version() -> str:
    from fleet_analytics import version

    return version.__version__


def _refuse_other_versions(client: Any) -> None:
    try:
        versions = client.run(installed_version, on_error="return")
    except OSError as error:
        raise Interrupted(f"the scheduler is lost: {explained(error)}") from None
    for worker, version in versions.items():
        if isinstance(version, OSError):  # it is leaving; each task checks again
            continue
        if version != __version__:
            has = f"fleet-analytics {version}" if isinstance(version, str) else "no such package"
            raise InputError(
                f"the worker {worker} has {has}, and this job is fleet-analytics {__version__}. "
                "Run the same version everywhere"
            )


def _security(folder: str | None) -> Any:
    from distributed.security import Security

    if folder is None:
        return None
    ca, certificate, key = (os.path.join(folder, n) for n in ("ca.crt", "tls.crt", "tls.key"))
    for file in (ca, certificate, key):
        if not os.path.isfile(file):
            raise InputError(f"{file}: missing; --tls-dir holds ca.crt, tls.crt and tls.key")
    return Security(True, tls_ca_file=ca, tls_client_cert=certificate, tls_client_key=key)


def _close(resource: Any) -> None:
    with contextlib.suppress(Exception):  # the work is saved; a slow goodbye is no failure
        resource.close(timeout=8)


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned worker would run the user's script again, unless that guards against it."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {
        name: main.pop(name) for name in ("__file__", "__spec__") if name in main
    }
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)


def fitting_workers() -> int:
    """Dask reads both limits from the container's cgroup."""
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return max(1, min(CPU_COUNT, MEMORY_LIMIT // WORKER_BYTES - 1))
