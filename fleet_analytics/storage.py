"""One way to reach files, whether on a disk or in an S3 bucket.

Every request to a fleet's storage goes through a `Location`.
"""

import contextlib
import datetime as dt
import functools
import io
import os
import re
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

from fleet_analytics.errors import InputError, StorageDown, StorageError

PARTIAL = ".partial"  # ends the name of a local file that is still being written
S3_PARALLEL_REQUESTS = 16
S3_RETRIES = 8
_REFUSAL = "400 Bad Request|401 Unauthorized|403 Forbidden|404 Not Found"

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class Entry(NamedTuple):
    """A listed file. Its stamp changes whenever the file is rewritten with other bytes."""

    key: str
    size: int
    stamp: str
    modified: float  # seconds since 1970, by the store's clock


class Location(ABC):
    """A file or folder. It can be sent to a worker, and holds no secret."""

    @abstractmethod
    def __truediv__(self, key: str) -> "Location": ...

    @abstractmethod
    def read(self, start: int = 0, stop: int | None = None) -> bytes | None:
        """The file's bytes, or None if it is absent. A negative start counts from the end."""

    @abstractmethod
    def write(self, data: bytes, *, durable: bool = True) -> None:
        """Replace the file atomically. Durable bytes reach the disk before the name does."""

    @abstractmethod
    def delete(self) -> None:
        """Remove the file, if it is there."""

    @abstractmethod
    def walk(self) -> Iterator[Entry]:
        """Every file below this folder, in any order, keyed by its path from here."""

    @abstractmethod
    def children(self) -> list[str]:
        """The sorted names of the files and folders directly in this folder."""

    @contextlib.contextmanager
    def streamed(self) -> Iterator[IO[bytes]]:
        """`write` for a large file: what the block writes replaces it, unless the block fails."""
        buffer = io.BytesIO()
        yield buffer
        self.write(buffer.getvalue())

    def each(self, request: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Make independent requests, side by side where latency makes that pay."""
        return [request(item) for item in items]

    def delete_tree(self) -> None:
        self.each(lambda entry: (self / entry.key).delete(), list(self.walk()))

    def sweep(self) -> None:  # noqa: B027 (an object store has no half-written files)
        """Remove the half-written files that a killed writer left below this folder."""


def locate(address: str | os.PathLike[str] | Location) -> Location:
    """The location of a path or an ``s3://bucket/prefix`` address."""
    if isinstance(address, Location):
        return address
    text = os.fspath(address)
    scheme, separator, rest = text.partition("://")
    if not separator:
        if not text or "\0" in text:
            raise InputError(f"{text!r} is not a path")
        return LocalLocation(Path(os.path.abspath(os.path.expanduser(text))))
    bucket, _, prefix = rest.partition("/")
    if "@" in rest.rpartition("/")[0] or "@" in bucket or "?" in rest:
        raise InputError(
            "an address must not hold credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
        )
    if scheme.lower() != "s3" or not re.fullmatch(r"[\w.-]+", bucket):
        raise InputError(f"{text}: give a folder or an address of the form s3://bucket/prefix")
    return S3Location(bucket, prefix.strip("/"))


@dataclass(frozen=True)
class LocalLocation(Location):
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def __truediv__(self, key: str) -> "LocalLocation":
        return LocalLocation(self.path / key)

    def _refused(self, action: str, error: OSError) -> StorageError:
        return StorageError(f"{self}: cannot {action}: {error.strerror or error}")

    def read(self, start: int = 0, stop: int | None = None) -> bytes | None:
        try:
            with open(self.path, "rb") as file:
                if start:
                    file.seek(start if start > 0 else max(0, file.seek(0, os.SEEK_END) + start))
                return file.read() if stop is None else file.read(stop - start)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._refused("read", error) from None

    def write(self, data: bytes, *, durable: bool = True) -> None:
        with self._replacing(durable) as file:
            file.write(data)

    def streamed(self) -> contextlib.AbstractContextManager[IO[bytes]]:  # type: ignore[override]
        return self._replacing(durable=True)

    @contextlib.contextmanager
    def _replacing(self, durable: bool) -> Iterator[IO[bytes]]:
        partial = self.path.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(partial, "wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            os.replace(partial, self.path)
        except BaseException as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            if isinstance(error, OSError):
                raise self._refused("write", error) from None
            raise

    def delete(self) -> None:
        try:
            self.path.unlink(missing_ok=True)
        except OSError as error:
            raise self._refused("delete", error) from None

    def delete_tree(self) -> None:
        self.sweep()
        super().delete_tree()
        for folder, _, _ in os.walk(self.path, topdown=False):
            with contextlib.suppress(OSError):
                os.rmdir(folder)

    def sweep(self) -> None:
        for partial in self.path.rglob(f".*{PARTIAL}"):
            partial.unlink(missing_ok=True)

    def _scan(self, key: str) -> list[os.DirEntry[str]]:
        try:
            with os.scandir(os.path.join(self.path, key)) as found:
                return [entry for entry in found if not entry.name.endswith(PARTIAL)]
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise (self / key)._refused("list", error) from None

    def walk(self) -> Iterator[Entry]:
        folders = [""]
        while folders:
            folder = folders.pop()
            for found in self._scan(folder):
                if found.is_dir():
                    folders.append(f"{folder}{found.name}/")
                    continue
                try:
                    stat = found.stat()
                except FileNotFoundError:
                    continue
                stamp = f"{stat.st_size}-{stat.st_mtime_ns}"
                yield Entry(folder + found.name, stat.st_size, stamp, stat.st_mtime)

    def children(self) -> list[str]:
        return sorted(entry.name for entry in self._scan(""))


@functools.lru_cache(maxsize=32)
def _s3_client(bucket: str, environment: tuple[tuple[str, str], ...]) -> Any:
    from obstore.store import S3Store

    settings = dict(environment)
    endpoint = next(
        filter(
            None, map(settings.get, ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"))
        ),
        "",
    )
    return S3Store(
        bucket,
        config={"endpoint": endpoint} if endpoint else None,
        client_options={"allow_http": endpoint.startswith("http://")},
        retry_config={
            "max_retries": S3_RETRIES,
            "retry_timeout": dt.timedelta(seconds=20),  # shorter than a claim's margin of safety
            "backoff": {
                "base": 2,
                "init_backoff": dt.timedelta(milliseconds=100),
                "max_backoff": dt.timedelta(seconds=5),
            },
        },
    )


def without_secrets(text: str) -> str:
    """Servers echo keys and signatures in their error pages."""
    for name, value in os.environ.items():
        if name.startswith("AWS_") and re.search("KEY|TOKEN", name) and len(value) > 7:
            text = text.replace(value, "***")
    return re.sub(r"(?<=://)[^/@\s]+@|(?<=Signature=)\w+", "***", text)


@dataclass(frozen=True)
class S3Location(Location):
    """Credentials and endpoint come from each process's own ``AWS_*`` variables."""

    bucket: str
    key: str

    def __str__(self) -> str:
        return f"s3://{self.bucket}/{self.key}"

    def __truediv__(self, key: str) -> "S3Location":
        return S3Location(self.bucket, f"{self.key}/{key}".strip("/"))

    @contextlib.contextmanager
    def _client(self, action: str) -> Iterator[Any]:
        from obstore.exceptions import BaseError

        environment = sorted(item for item in os.environ.items() if item[0].startswith("AWS_"))
        try:
            yield _s3_client(self.bucket, tuple(environment))
        except (BaseError, OSError, ValueError) as error:
            cause = " ".join(without_secrets(str(error)).partition("Debug source")[0].split())
            refused = isinstance(error, ValueError) or re.search(_REFUSAL, cause)
            kind = StorageError if refused else StorageDown
            raise kind(f"{self}: cannot {action}: {cause[:400]}") from None

    def read(self, start: int = 0, stop: int | None = None) -> bytes | None:
        options: dict[str, Any] = {}
        if stop is not None:
            options["range"] = (start, stop)
        elif start:
            options["range"] = {"offset": start} if start > 0 else {"suffix": -start}
        with self._client("read") as client:
            try:
                return bytes(client.get(self.key, options=options).bytes())
            except FileNotFoundError:
                return None

    def write(self, data: bytes, *, durable: bool = True) -> None:
        with self._client("write") as client:
            # A killed multipart upload would leave parts behind that no listing shows.
            client.put(self.key, data, use_multipart=False)

    def delete(self) -> None:
        with self._client("delete") as client, contextlib.suppress(FileNotFoundError):
            client.delete(self.key)

    def walk(self) -> Iterator[Entry]:
        with self._client("list") as client:
            for page in client.list(self.key or None, chunk_size=1000):
                for found in page:
                    modified = found["last_modified"].timestamp()
                    key = found["path"][len(self.key) :].lstrip("/")
                    if key:
                        yield Entry(key, found["size"], found["e_tag"] or str(modified), modified)

    def children(self) -> list[str]:
        with self._client("list") as client:
            listing = client.list_with_delimiter(self.key or None)
        paths = [*listing["common_prefixes"], *(found["path"] for found in listing["objects"])]
        return sorted({path.rpartition("/")[2] for path in paths if path != self.key})

    def each(self, request: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        with ThreadPoolExecutor(S3_PARALLEL_REQUESTS) as pool:
            return list(pool.map(request, items))
