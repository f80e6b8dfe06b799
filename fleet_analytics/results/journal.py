"""A commit's files in one object, written before the ledger and deleted once they are in place."""

import json
from collections.abc import Mapping

from fleet_analytics.results.ledger import BOOKKEEPING, FORMAT_VERSION, DamagedResults
from fleet_analytics.storage import Location

JOURNAL = f"{BOOKKEEPING}/journal.bin"

Files = Mapping[str, bytes]  # keyed from the detector's group; no bytes means "delete"


def encode(revision: int, files: Files) -> bytes:
    sizes = {key: len(data) for key, data in files.items()}
    header = {"format_version": FORMAT_VERSION, "revision": revision, "sizes": sizes}
    return b"".join([json.dumps(header).encode(), b"\n", *files.values()])


def read(group: Location) -> tuple[int, Files] | None:
    """The journal's revision and files; None if no commit is under way."""
    data = (group / JOURNAL).read()
    if data is None:
        return None
    line, _, body = data.partition(b"\n")
    try:
        header = json.loads(line)
        files, offset = {}, 0
        for key, size in header["sizes"].items():
            if {"", ".", ".."} & set(key.replace("\\", "/").split("/")):
                raise ValueError(key)
            files[key] = body[offset : offset + size]
            offset += size
        if offset != len(body):
            raise ValueError(offset)
        return int(header["revision"]), files
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedResults(group / JOURNAL, group) from None
