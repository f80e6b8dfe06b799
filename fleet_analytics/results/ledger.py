"""What one detector's results hold, and what each day was made from.

The ledger is the only record of finished work, and writing it is a commit's one atomic step.
"""

import json
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from fleet_analytics.errors import FleetError, InputError
from fleet_analytics.storage import Location

FORMAT_VERSION = 1
CHUNK_DAYS = 64
# Zarr warns of strangers among a group's members, and ignores them inside an array.
BOOKKEEPING = "state/bookkeeping"
LEDGER = f"{BOOKKEEPING}/ledger.json"

FileName = Annotated[str, Field(pattern=r"^[^./\\\x00][^/\\\x00]*$")]


class DamagedResults(FleetError):
    def __init__(self, file: Location, group: Location) -> None:
        super().__init__(f"{file}: damaged or lost. Delete {group}, and `run` computes it again")


class Day(NamedTuple):
    """Digests of what went into a day."""

    data: str  # the stored samples, and the nameplate values that measuring uses
    recipe: str  # a key of `Ledger.recipes`
    basis: str  # the baselines that measuring used
    content: str  # the measures; "" if the day gave none
    verdict: str  # all that judging used; "" while its baseline is still being worked out
    waiting: bool  # some slot is `learning`


class Recipe(BaseModel):
    method: str
    version: int
    model: str | None = None
    simulated: bool = False

    @property
    def label(self) -> str:
        model = [self.model] if self.model else []
        return "@".join([self.method, *model]) + "+simulation-trained" * self.simulated


class Column(BaseModel):
    units: str | None = None
    description: str = ""
    labels: list[str] | None = None  # of a flag variable, in code order
    checksums: dict[int, int] = {}  # of each chunk that holds anything
    codes: dict[int, list[int]] = {}  # the flags that each chunk uses


class Earlier(BaseModel):
    """Days as they stood before a backfill replaced them."""

    file: FileName
    replaced: str
    days: list[int]


class Settled(BaseModel):
    """Nothing is due while the listing and settings have this digest."""

    key: str
    days: int
    stale: int  # of those, made by another method or model than today's


class Ledger(BaseModel):
    format_version: int = FORMAT_VERSION
    revision: int = 0
    updated: str | None = None
    first_day: int = 0  # the grid is [first_day, stop_day), in days since 1970
    stop_day: int = 0
    first_slot: int | None = None  # with data, in ns
    last_slot: int | None = None
    stream_start: int | None = None  # the earliest ever seen, so that retention moves no baseline
    settled: Settled | None = None
    columns: dict[FileName, Column] = {}
    recipes: dict[str, Recipe] = {}
    baselines: list[dict[str, Any]] = []
    earlier: list[Earlier] = []
    days: dict[int, Day] = {}

    @classmethod
    def read(cls, group: Location) -> "Ledger":
        """An empty ledger, of revision 0, where nothing was ever stored."""
        file = group / LEDGER
        data = file.read()
        if data is None:
            return cls()
        try:
            ledger = cls.model_validate_json(data)
        except ValidationError:
            _refuse_newer(file, _version_in(data))
            raise DamagedResults(file, group) from None
        _refuse_newer(file, ledger.format_version)
        return ledger

    @property
    def latest_recipe(self) -> Recipe | None:
        return self.recipes[self.days[max(self.days)].recipe] if self.days else None

    @property
    def chunk_count(self) -> int:
        return -(-(self.stop_day - self.first_day) // CHUNK_DAYS)


def _version_in(data: bytes) -> int:
    try:
        return int(json.loads(data)["format_version"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return FORMAT_VERSION


def _refuse_newer(file: Location, version: int) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file}: results of format {version} come from a newer release; "
            f"this one reads up to {FORMAT_VERSION}. Upgrade fleet-analytics"
        )
