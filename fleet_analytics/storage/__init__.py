"""One way to reach files, whether on a disk or in an S3 bucket."""

import os
import re
from pathlib import Path

from fleet_analytics.errors import InputError
from fleet_analytics.storage.local import LocalLocation
from fleet_analytics.storage.location import Answer, Entry, Item, Location
from fleet_analytics.storage.s3 import S3Location, without_secrets

__all__ = [
    "Answer",
    "Entry",
    "Item",
    "LocalLocation",
    "Location",
    "S3Location",
    "locate",
    "without_secrets",
]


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
