"""Reads a photograph: its capture time, and upright 8-bit RGB pixels. No other EXIF is kept."""

import contextlib
import datetime as dt
import re
import struct
import sys
import warnings
import zoneinfo
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from PIL import ExifTags, Image, ImageFile, ImageOps

from fleet_analytics.errors import InputError
from fleet_analytics.timegrid import to_utc

MAX_PIXELS = 80_000_000
STORED_SIDE = 448

_TAG = ExifTags.Base
# EXIF's plain DateTime is left out: it is when software last changed the file.
_CLOCKS = (
    (_TAG.DateTimeOriginal, _TAG.SubsecTimeOriginal, _TAG.OffsetTimeOriginal),
    (_TAG.DateTimeDigitized, _TAG.SubsecTimeDigitized, _TAG.OffsetTimeDigitized),
)
_DATE = r"(?<!\d)((?:19|20)\d\d)[-_.:]?(\d\d)[-_.:]?(\d\d)"
_DATE_ALONE = re.compile(_DATE + r"(?!\d)")
# In 01-03-2025_10-11-12 the year is followed by a time of day, not by its month and day.
_YEAR_LAST = re.compile(
    r"(?<!\d)\d\d?([-_.])\d\d?\1(?:19|20)\d\d(?!\d)"
    r"(?!\1\d\d\1\d\d[-_T ]{1,3}\d\d[-_.:]?\d\d)"
)
_DATE_AND_TIME = re.compile(
    _DATE + r"(?:[-_T ]{0,3}| at )(\d\d|(?<= )\d(?=[.:]))"
    r"[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d)(?:\.(\d{1,6})|(\d{3}))?)?"
    # A minus and four digits after a time is more often a frame counter than an offset.
    r"(?!\d)(?: ?(?P<half>[AP]M)(?![a-z]))?"
    r"(?P<offset>Z(?![a-z])|[_ ]?UTC|\+\d\d[:_-]?\d\d|-\d\d:\d\d|-(?:0[1-9]|1[0-2])[03]0(?!\d))?",
    re.IGNORECASE,
)
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, TypeError, KeyError, struct.error)

DatedBy = Literal["exif", "name", "start"]


@dataclass(frozen=True)
class Photograph:
    time: pd.Timestamp  # UTC
    pixels: np.ndarray  # (STORED_SIDE, STORED_SIDE, 3) uint8 RGB
    dated_by: DatedBy
    notes: tuple[str, ...]  # what the user should know about how it was read


def read_photo(path: Path, timezone: str = "UTC", start: pd.Timestamp | None = None) -> Photograph:
    """The file's picture and time. ``timezone`` is that of a time without an offset."""
    notes: list[str] = []
    too_large = InputError(
        f"{path}: more than the limit of {MAX_PIXELS // 10**6} million pixels; scale it down"
    )
    try:
        with warnings.catch_warnings(action="ignore"), _open(path) as image:
            if image.width * image.height > MAX_PIXELS:
                raise too_large
            moment, dated_by = _capture_time(image, path, start)
            if image.format != "MPO" and getattr(image, "is_animated", False):
                notes.append("only the first of its pages was read")
            pixels = fit_to(_upright_rgb(image, path), (STORED_SIDE, STORED_SIDE))
    except Image.DecompressionBombError:
        raise too_large from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path}: not a JPEG, PNG or TIFF picture that can be read") from None
    except _DAMAGE as error:
        raise InputError(f"{path}: the picture cannot be read: {error}") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zoneinfo.ZoneInfo(timezone))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            notes.append("its time falls in a clock change; the earlier offset was used")
    try:
        return Photograph(to_utc(moment), pixels, dated_by, tuple(notes))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def fit_to(pixels: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The whole picture, stretched: unlike cropping or padding, that keeps a covered share."""
    resized = Image.fromarray(pixels).resize(shape[::-1], Image.Resampling.LANCZOS, reducing_gap=3)
    return np.asarray(resized)


def _open(path: Path) -> ImageFile.ImageFile:
    return Image.open(path, formats=("JPEG", "PNG", "TIFF"))


def _capture_time(
    image: Image.Image, path: Path, start: pd.Timestamp | None
) -> tuple[dt.datetime, DatedBy]:
    if moment := _exif_time(image):
        return moment, "exif"
    name = _YEAR_LAST.sub(" ", path.stem)
    if moment := _time_in(name):
        return moment, "name"
    if start is not None:
        return to_utc(start).tz_localize("UTC").to_pydatetime(warn=False), "start"
    for found in _DATE_ALONE.finditer(name):
        with contextlib.suppress(ValueError):
            # Noon, so that the picture stays on its date in UTC.
            return dt.datetime(int(found[1]), int(found[2]), int(found[3]), 12), "name"
    raise InputError(
        f"{path}: no capture time in its EXIF or its name (year first, such as 20250301_143000); "
        "give --start"
    )


def _exif_time(image: Image.Image) -> dt.datetime | None:
    exif = image.getexif()
    tags = {**exif, **exif.get_ifd(ExifTags.IFD.Exif)}
    for clock in _CLOCKS:
        stamp, fraction, offset = (str(tags.get(tag, "")).strip("\0 ") for tag in clock)
        if fraction.isdecimal():
            stamp += f".{fraction[:6]}"
        if re.fullmatch(r"[+-]\d\d:\d\d|Z", offset):
            stamp += offset
        if moment := _time_in(stamp):
            return moment
    return None


def _time_in(text: str) -> dt.datetime | None:
    """The first valid date and time, year first. A camera whose clock is unset writes zeros."""
    for found in _DATE_AND_TIME.finditer(text):
        year, month, day, hour, minute, second, fraction, millis, half, offset = found.groups("")
        if half:
            hour = f"{int(hour) % 12 + 12 * (half.upper() == 'PM'):02}"
        digits = re.sub(r"\D", "", offset)
        zone = offset and (offset[0] + digits if digits else "Z")
        clock = f"{hour:0>2}:{minute}:{second or '00'}.{fraction or millis or 0}{zone}"
        with contextlib.suppress(ValueError):
            return dt.datetime.fromisoformat(f"{year}-{month}-{day}T{clock}")
    return None


def _upright_rgb(image: ImageFile.ImageFile, path: Path) -> np.ndarray:
    image.draft(None, (2 * STORED_SIDE, 2 * STORED_SIDE))  # JPEG decodes faster to a smaller size
    upright = ImageOps.exif_transpose(image)
    if upright.mode.startswith(("I", "F")):
        return np.repeat(_to_8_bits(np.asarray(upright))[..., None], 3, axis=2)
    pixels = np.asarray(upright.convert("RGB"))
    if pixels.max() < 128 and (low := _low_bytes(path)) is not None:
        return _to_8_bits(pixels.astype(np.uint16) << 8 | low)
    return pixels


def _low_bytes(path: Path) -> np.ndarray | None:
    """Pillow keeps the high byte of 16-bit colour. Told the other byte order, it gives the low."""
    swapped = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
    with _open(path) as image:
        tiles = []
        for tile in image.tile:
            layout, *rest = tile.args if isinstance(tile.args, tuple) else (tile.args,)
            if not re.fullmatch(r"RGB[AX]?;16[BLN]", str(layout)):
                return None
            layout = layout[:-1] + swapped[layout[-1]]
            tiles.append(tile._replace(args=(layout, *rest) if rest else layout))
        image.tile = tiles
        return np.asarray(ImageOps.exif_transpose(image).convert("RGB"))


def _to_8_bits(samples: np.ndarray) -> np.ndarray:
    """Scaled by the bits in use, since cameras put 10, 12 or 14 of them in a 16-bit sample."""
    values = np.nan_to_num(samples.astype(np.float32), copy=False, posinf=0).clip(min=0)
    # The percentile ignores a few hot pixels.
    brightest = float(np.percentile(values[::2, ::2], 99.9))
    full_scale = max(2 ** int(brightest).bit_length() - 1, 1)
    return np.rint(np.minimum(values / full_scale, 1) * 255).astype(np.uint8)
