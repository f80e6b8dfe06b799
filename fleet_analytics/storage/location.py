"""What every kind of storage offers. Every request to a fleet goes through a `Location`."""

import contextlib
import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import IO, NamedTuple, TypeVar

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
