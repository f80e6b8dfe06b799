"""Files on a disk."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from fleet_analytics.errors import StorageError
from fleet_analytics.storage.location import Entry, Location

PARTIAL = ".partial"  # ends the name of a local file that is still being written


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
