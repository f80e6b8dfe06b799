"""How to read exported files: the options of `ingest`, and their section of fleet.yaml."""

import codecs
import datetime as dt
import functools
import re
import zoneinfo
from fnmatch import fnmatchcase
from typing import Literal

from pydantic import ConfigDict, Field, field_validator

from fleet_analytics.errors import InputError
from fleet_analytics.nameplate import Strict

OFFSET = re.compile(r"(?:utc|gmt)? ?([+-]) ?(\d{1,2})(?:[:h]?([0-5]\d))?h?", re.IGNORECASE)


def fixed_offset(text: str) -> dt.timezone | None:
    """The zone that `+01:00`, `UTC+1` or `-5h30` stands for."""
    found = OFFSET.fullmatch(text.strip().replace("−", "-"))
    if not found or int(found[2]) > 14:
        return None
    offset = dt.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return dt.timezone(-offset if found[1] == "-" else offset)


@functools.cache
def zone_named(name: str) -> dt.tzinfo:
    """An IANA zone, or a fixed offset: many loggers stay on winter time all year."""
    from fleet_analytics.config.fleet import time_zone  # that module imports this one

    if name.upper() in ("UTC", "GMT", "Z"):
        return dt.UTC
    return fixed_offset(name) or zoneinfo.ZoneInfo(time_zone(name))


class Reading(Strict):
    """How to read a file. What is left out is recognised from the file itself."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    stream: Literal["scada", "currents", "converter", "control", "images"] | None = None
    turbine: str | None = Field(None, description="Whose data it is, or the one to pick out.")
    map: dict[str, str] = Field(
        {}, description="Our name -> their column's name or number. Empty leaves a channel out."
    )
    units: dict[str, str] = Field({}, description="Our name, which may hold * -> their unit.")
    timezone: str | None = Field(None, description="An IANA zone, or an offset such as +01:00.")
    sample_rate: float | None = Field(None, ge=1e-3, le=1e8, description="In Hz.")
    stamps: Literal["start", "end"] | None = Field(
        None, description="Which end of its interval a SCADA stamp marks."
    )
    interval: float | None = Field(
        None, ge=1e-3, le=86_400, description="Of SCADA rows, in seconds."
    )
    day_first: bool | None = Field(None, description="Whether 01/02/2025 is in February.")
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = Field(None, description="The one sheet of a workbook to read.")
    missing: list[str] = Field([], description="Further values that stand for no reading.")
    good_quality: list[str] = Field([], description="The quality codes of usable rows.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                zone_named(name)
        except InputError as error:
            raise ValueError(str(error)) from None
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "a".encode(name)  # unlike `lookup`, this refuses codecs that are not for text
                return codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding {name!r}; try utf-8, cp1252 or gbk") from None
        return None

    def overlaid(self, other: "Reading") -> "Reading":
        """These options, with those that the other sets in their place."""
        given = other.model_dump(include=set(Reading.model_fields), exclude_defaults=True)
        merged = {"map": self.map | other.map, "units": self.units | other.units}
        return self.model_copy(update=given | merged)


class IngestConfig(Reading):
    """How to read this fleet's exported files. The command line wins."""

    files: dict[str, Reading] = Field(
        {}, description="A pattern such as `*_vib.csv` or `T01/*` -> options for those files."
    )

    def of_file(self, path: str) -> Reading:
        reading = Reading.model_validate({}).overlaid(self)
        for pattern, options in self.files.items():
            if fnmatchcase(f"/{path}".lower(), f"*/{pattern.lstrip('/')}".lower()):
                reading = reading.overlaid(options)
        return reading
