"""Finds the files behind paths, folders, patterns and archives."""

import bz2
import contextlib
import dataclasses
import glob
import gzip
import lzma
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from fleet_analytics.errors import InputError

MAX_FILES = 500_000
MAX_UNPACKED_BYTES = 8 * 2**30  # of a file that must be unpacked to disk to be read
MAX_NESTING = 3
PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

Opener = Callable[[], contextlib.AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Source:
    name: str  # as messages show it; a member of an archive is `archive.zip/member.csv`
    opener: Opener
    named: bool  # by the user, as against found in a folder or archive
    path: Path | None = None  # if it lies on disk as it is read
    # The files beside it, by lower-case name.
    neighbours: Callable[[str], "Source | None"] = field(default=lambda name: None, repr=False)

    @property
    def plain(self) -> PurePosixPath:
        """Its path without `.gz` and the like."""
        path = PurePosixPath(self.name)
        return path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path

    @property
    def suffix(self) -> str:
        return self.plain.suffix.lower()

    def companion(self, suffix: str) -> "Source | None":
        name = (self.plain.stem + suffix).lower()
        found = (self.neighbours(name + packed) for packed in ("", *PACKED_SUFFIXES))
        return next(filter(None, found), None)

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Its bytes, unpacked."""
        try:
            with self.opener() as file:
                start = file.read(6)
                file.seek(0)
                unpack = next((p for magic, p in PACKERS.items() if start.startswith(magic)), None)
                with unpack(file) if unpack else contextlib.nullcontext(file) as unpacked:
                    yield unpacked
        except DAMAGE as error:
            cause = getattr(error, "strerror", None) or f"damaged or cut short ({error})"
            raise InputError(f"{self.name}: cannot be read: {cause}") from None

    def head(self, size: int) -> bytes:
        with self.open() as file:
            return file.read(size)

    @contextlib.contextmanager
    def on_disk(self) -> Iterator[Path]:
        """A plain file with its bytes, for readers that jump about in it."""
        if self.path and self.plain.name == self.path.name:
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / self.plain.name
            with self.open() as file, copy.open("wb") as target:
                while block := file.read(2**20):
                    target.write(block)
                    if target.tell() > MAX_UNPACKED_BYTES:
                        raise InputError(
                            f"{self.name}: unpacks to more than the limit of "
                            f"{MAX_UNPACKED_BYTES // 2**30} GB; unpack it yourself"
                        )
            yield copy


def find(given: Iterable[str | os.PathLike[str]], fleet: str) -> Iterator[Source]:
    """The files in the order given, and those of a folder or pattern by name. Each comes once."""
    found: dict[str, tuple[Path, bool]] = {}
    for item in given:
        for path, named in _paths(os.fspath(item), os.path.realpath(fleet)):
            found.setdefault(os.path.realpath(path), (path, named))
            if len(found) > MAX_FILES:
                raise InputError(f"{item}: more than the limit of {MAX_FILES:,} files at once")
    listings: dict[Path, dict[str, str]] = {}

    def beside(folder: Path, name: str) -> Source | None:
        if folder not in listings:
            listings[folder] = {entry.lower(): entry for entry in os.listdir(folder)}
        return source(folder / listings[folder][name], False) if name in listings[folder] else None

    def source(path: Path, named: bool) -> Source:
        neighbours = partial(beside, path.parent)
        return Source(path.as_posix(), lambda: path.open("rb"), named, path, neighbours)

    for path, named in found.values():
        yield from _unpacked(source(path, named), 0)


def _paths(text: str, fleet: str) -> Iterator[tuple[Path, bool]]:
    if "://" in text or "\0" in text or not text:
        raise InputError(f"{text!r:.200}: give a file, folder or pattern on this machine")
    text = os.path.expanduser(text)
    exists = os.path.exists(text)
    matches = [text] if exists else sorted(glob.glob(text, recursive=True))
    if not matches:
        cause = "no file matches" if glob.has_magic(text) else "no such file or folder"
        raise InputError(f"{text}: {cause}")
    for match in matches:
        if os.path.isdir(match):
            yield from ((path, False) for path in _walk(match, fleet))
        elif os.path.isfile(match):
            yield Path(match), exists
        else:
            raise InputError(f"{match}: not a regular file; save it to one first")


def _walk(top: str, fleet: str) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}")

    for folder, folders, files in os.walk(top, onerror=refuse):
        ours = ("historian", "results", "models") if os.path.realpath(folder) == fleet else ()
        folders[:] = sorted(n for n in folders if not _hidden(n) and n not in ours)
        paths = (Path(folder, name) for name in sorted(files) if not _hidden(name))
        yield from (path for path in paths if path.is_file() or not path.exists())


def _hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) or name.endswith(".zarr")


def _unpacked(source: Source, depth: int) -> Iterator[Source]:
    """The file itself, or the members of a zip archive. A workbook is no archive."""
    if source.suffix != ".zip":
        yield source
        return
    if depth >= MAX_NESTING:
        raise InputError(f"{source.name}: archives lie more than {MAX_NESTING} deep")
    with source.on_disk() as path:
        try:
            archive = zipfile.ZipFile(path)
        except (*DAMAGE, ValueError, NotImplementedError) as error:
            raise InputError(f"{source.name}: not a zip archive, or cut short ({error})") from None
        with archive:
            members = _members(source, archive)
            if not members:
                raise InputError(f"{source.name}: the archive holds no file")
            for member in members:
                alone = source.named and len(members) == 1
                yield from _unpacked(dataclasses.replace(member, named=alone), depth + 1)


def _members(source: Source, archive: zipfile.ZipFile) -> list[Source]:
    members: dict[str, Source] = {}
    folded: dict[PurePosixPath, Source] = {}

    def opened(entry: zipfile.ZipInfo) -> IO[bytes]:
        try:
            return archive.open(entry)
        except (RuntimeError, ValueError) as error:
            cause = "it needs a password" if entry.flag_bits & 1 else str(error)
            raise InputError(f"{source.name}/{entry.filename}: {cause}; unpack it first") from None

    def beside(folder: PurePosixPath, name: str) -> Source | None:
        return folded.get(folder / name)

    for entry in archive.infolist():
        inner = entry.filename.replace("\\", "/")
        if inner and not inner.endswith("/") and not any(map(_hidden, PurePosixPath(inner).parts)):
            key = PurePosixPath(inner.lower())
            neighbours = partial(beside, key.parent)
            member = Source(
                f"{source.name}/{inner}", partial(opened, entry), False, None, neighbours
            )
            members[inner] = folded[key] = member
    return [members[name] for name in sorted(members)]
