"""Adds photographs to a turbine's `images` stream."""

import hashlib

import numpy as np
import pandas as pd

from fleet_analytics.config.ingest import Reading, zone_named
from fleet_analytics.errors import InputError
from fleet_analytics.ingest import clues, photos, turbines
from fleet_analytics.ingest.destination import Destination
from fleet_analytics.ingest.sources import Source
from fleet_analytics.ingest.summary import FileSummary, Taken
from fleet_analytics.ingest.table import NoMeasurementsError

APART_NS = 1000  # between different photographs that claim one moment
DATED_BY = {"exif": "its EXIF", "name": "the file's name", "start": "--start"}


class Album:
    """Keeps every different picture, and each only once."""

    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._digests: dict[tuple[str, int], bytes | None] = {}

    def add(self, source: Source, reading: Reading, start: str | None) -> FileSummary:
        destination = self._destination
        if reading.stream not in (None, "images"):
            raise NoMeasurementsError(f"{source.name}: a photograph, not {reading.stream}")
        zone = reading.timezone or destination.site.config.timezone
        moment = pd.Timestamp(clues.start_ns(start, zone_named(zone))) if start else None
        with source.on_disk() as path:
            try:
                photo = photos.read_photo(path, _iana_name(zone), moment)
            except InputError as error:
                raise InputError(str(error).replace(str(path), source.name, 1)) from None
        found = turbines.owner(source.plain, None, destination.known)
        name = reading.turbine if reading.turbine is not None else found and found[0]
        if name is None:
            raise InputError(f"{source.name}: its name does not say which turbine; give --turbine")
        turbine = destination.spelling(name)
        writer = destination.writer(turbine)
        size = writer.image_size()
        pixels = photos.fit_to(photo.pixels, size) if size else photo.pixels
        ns = np.array([self._place(turbine, photo.time.value, _digest(pixels))])
        writer.add_images(ns.view("datetime64[ns]"), pixels[None])
        destination.count(turbine, "images", ns, 1)
        taken = [Taken("time", DATED_BY[photo.dated_by])]
        return FileSummary(source.name, "images", [turbine], 1, None, taken, [], [*photo.notes])

    def _place(self, turbine: str, ns: int, digest: bytes) -> int:
        """The first moment from ``ns`` on that is free, or that holds this very picture."""
        while True:
            if (turbine, ns) not in self._digests:
                stored = self._destination.writer(turbine).stored_image(ns)
                self._digests[turbine, ns] = None if stored is None else _digest(stored)
            if self._digests[turbine, ns] in (None, digest):
                self._digests[turbine, ns] = digest
                return ns
            ns += APART_NS


def _digest(pixels: np.ndarray) -> bytes:
    return hashlib.blake2b(pixels.tobytes(), digest_size=16).digest()


def _iana_name(name: str) -> str:
    offset = zone_named(name).utcoffset(None)
    if offset is None:
        return str(zone_named(name))
    hours, rest = divmod(int(offset.total_seconds()), 3600)
    if rest or hours < -12:
        raise InputError(f"for photographs, give --timezone as a name such as Asia/Kolkata: {name}")
    return f"Etc/GMT{-hours:+d}"  # these names have the opposite sign
