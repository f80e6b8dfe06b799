"""Objects in an S3-compatible bucket."""

import contextlib
import datetime as dt
import functools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from fleet_analytics.errors import StorageDown, StorageError
from fleet_analytics.storage.location import Answer, Entry, Item, Location

S3_PARALLEL_REQUESTS = 16
S3_RETRIES = 8
_REFUSAL = "400 Bad Request|401 Unauthorized|403 Forbidden|404 Not Found"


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
