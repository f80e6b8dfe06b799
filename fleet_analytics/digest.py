"""Short, stable fingerprints."""

import hashlib
import json
from typing import Any


def digest_bytes(*parts: bytes) -> str:
    hasher = hashlib.blake2b(digest_size=8)
    for part in parts:
        hasher.update(len(part).to_bytes(8, "little"))
        hasher.update(part)
    return hasher.hexdigest()


def digest(*parts: Any) -> str:
    """Of anything that JSON can hold; other values count by their text."""
    return digest_bytes(json.dumps(parts, sort_keys=True, default=str).encode())
