"""Progress and logs on standard error: a bar on a terminal, and lines of text or JSON elsewhere."""

import contextlib
import datetime as dt
import json
import logging
import re
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from fleet_analytics.storage import without_secrets

log = logging.getLogger("fleet_analytics")
LINE_EVERY_S = 10.0


def printable(text: object) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", str(text))


class _Lines(logging.Handler):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def emit(self, record: logging.LogRecord) -> None:
        moment = dt.datetime.fromtimestamp(record.created, dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        message, level = without_secrets(record.getMessage()), record.levelname.lower()
        if self.as_json:
            facts = getattr(record, "facts", {})
            line = json.dumps({"time": moment, "level": level, "message": message, **facts})
        else:
            line = printable(message if level == "info" else f"{level}: {message}")
        with contextlib.suppress(OSError):
            sys.stderr.write(f"{line}\n")  # looked up now, since a progress bar stands in for it


def log_to_stderr(as_json: bool = False) -> None:
    log.handlers = [_Lines(as_json)]
    log.setLevel(logging.INFO)


def stop_logging() -> None:
    log.handlers = [handler for handler in log.handlers if not isinstance(handler, _Lines)]
    log.setLevel(logging.NOTSET)


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class Progress:
    """Any thread may report to it."""

    def __init__(self, bar: Any = None) -> None:
        self._bar = bar
        self._task = bar.add_task("", total=None, left="") if bar else None
        self._lock = threading.Lock()
        self._stage = ""
        self._began = self._said = time.monotonic()

    def __call__(self, stage: str, done: int, total: int) -> None:
        with self._lock:
            now = time.monotonic()
            if stage != self._stage:
                self._stage, self._began = stage, now
            left_s = (now - self._began) * (total - done) / done if done > 1 else None
            left = f"about {duration(left_s)} left" if left_s else ""
            if self._bar:
                self._bar.update(
                    self._task, description=stage, completed=done, total=total, left=left
                )
            elif now - self._said >= LINE_EVERY_S:
                self._said = now
                facts = {"stage": stage, "done": done, "total": total, "seconds_left": left_s}
                line = ", ".join(filter(None, [f"{stage}: {done:,} of {total:,}", left]))
                log.info("%s", line, extra={"facts": facts})


@contextlib.contextmanager
def progress() -> Iterator[Progress]:
    as_text = any(isinstance(each, _Lines) and not each.as_json for each in log.handlers)
    if not (as_text and sys.stderr.isatty()):
        yield Progress()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TextColumn("{task.fields[left]}"),
    )
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        yield Progress(bar)
