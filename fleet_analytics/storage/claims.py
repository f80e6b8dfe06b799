"""One writer at a time, across processes and hosts.

A job writes a file of its own into the claim's folder and then lists the folder. It holds the
claim if no other live file is there. Two jobs that arrive together both see the other and step
back. That needs only listings that show finished writes, and no conditional put, which some S3
servers ignore.
"""

import contextlib
import functools
import json
import os
import socket
import threading
import time
import uuid
from pathlib import Path

import psutil

from fleet_analytics.errors import FleetError, StorageError
from fleet_analytics.storage import Entry, Location

FORMAT_VERSION = 1
RENEW_S = 10.0
TRUST_S = 60.0  # the holder stops writing this long after its last renewal ...
EXPIRE_S = 100.0  # ... and others take over only after this long


class ClaimLost(FleetError):
    """Another job may have taken over: write nothing more."""


@functools.cache
def _host() -> str:
    """Equal for two processes only if they can see each other's process ids."""
    parts = [socket.gethostname()]
    with contextlib.suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        parts.append(os.readlink("/proc/self/ns/pid"))
    return " ".join(parts)


def _started(pid: int) -> float | None:
    """When a live process began, in seconds after boot, which tells a reused id apart."""
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        return process.create_time() - psutil.boot_time()
    except psutil.NoSuchProcess:
        return None


def _age_s(since: tuple[float, float]) -> float:
    # The monotonic clock stands still while a machine sleeps, and the wall clock can be set back.
    return max(time.monotonic() - since[0], time.time() - since[1])


class Claim:
    def __init__(self, folder: Location) -> None:
        self.folder = folder
        self.holder = ""  # who was in the way, after `acquire` fails
        self._name = f"{uuid.uuid4().hex}.json"
        self._renewed: tuple[float, float] | None = None
        self._released = threading.Event()
        self._lock = threading.Lock()

    def acquire(self) -> bool:
        """Take the claim if it is free or its holder is dead. Never waits."""
        began = (time.monotonic(), time.time())
        try:
            self._write()
            entries = {entry.key: entry for entry in self.folder.walk()}
            # Ages are taken on the store's own clock, so that hosts' clocks need not agree.
            own = entries.pop(self._name, None)
            if own is None:
                raise StorageError(f"{self.folder}: listings do not show finished writes")
            if any(self._is_live(entry, own.modified) for entry in entries.values()):
                self._remove()
                return False
            for key in entries:
                (self.folder / key).delete()
        except StorageError:
            self._remove()
            raise
        self._renewed = began
        self._released.clear()
        threading.Thread(target=self._keep, daemon=True, name="claim").start()
        return True

    def check(self) -> None:
        """Raise unless writing is safe. Costs no request: call it before every write."""
        renewed = self._renewed
        if renewed is None or _age_s(renewed) > TRUST_S:
            self._renewed = None
            raise ClaimLost(f"{self.folder}: this job's claim has lapsed, so it writes no more")

    def confirm(self) -> None:
        """`check`, and ask the store too."""
        self.check()
        if (self.folder / self._name).read() is None:
            self._renewed = None
        self.check()

    def release(self) -> None:
        with self._lock:
            self._released.set()
            self._renewed = None
            self._remove()

    def _remove(self) -> None:
        with contextlib.suppress(StorageError):  # left behind, it expires
            (self.folder / self._name).delete()

    def _write(self) -> None:
        pid = os.getpid()
        record = {
            "format_version": FORMAT_VERSION,
            "host": _host(),
            "pid": pid,
            "started": _started(pid),
            "renewed": time.time(),
        }
        (self.folder / self._name).write(json.dumps(record).encode(), durable=False)

    def _keep(self) -> None:
        while not self._released.wait(RENEW_S):
            with self._lock:
                began = (time.monotonic(), time.time())
                try:
                    self.confirm()
                    self._write()
                    self.check()
                except StorageError:
                    continue
                except ClaimLost:
                    return
                self._renewed = began

    def _is_live(self, entry: Entry, now: float) -> bool:
        data = (self.folder / entry.key).read()
        if data is None or now - entry.modified > EXPIRE_S:
            return False
        try:
            record = json.loads(data)
            self.holder = f"process {record['pid']} on {record['host'].split()[0]}"
            if record["host"] != _host():
                return True
            started = _started(record["pid"])
            return started is not None and abs(started - record["started"]) < 2
        except (ValueError, KeyError, TypeError, IndexError, psutil.Error):
            self.holder = "an unknown job"
            return True
