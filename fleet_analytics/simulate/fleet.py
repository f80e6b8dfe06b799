"""Writes a whole fleet with known faults: its stores, fleet.yaml and labels.csv."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml

from fleet_analytics.errors import InputError, StorageError
from fleet_analytics.historian.writer import StoreWriter
from fleet_analytics.simulate import scenario, tidal_logs, wind_logs, wind_turbine
from fleet_analytics.simulate.scenario import Calendar, Turbine
from fleet_analytics.simulate.weather import Weather
from fleet_analytics.storage import Location
from fleet_analytics.timegrid import SLOTS_PER_DAY, Period, iso

DEFAULT_TURBINES = len(scenario.FIRST_TEN)
DEFAULT_DAYS = 15
MAX_TURBINES = 1000
MAX_DAYS = 3660
MAX_TURBINE_DAYS = 40_000
FLEET_FILES = ("fleet.yaml", "fleet.yml", "labels.csv", "maintenance.csv")
FLEET_FOLDERS = ("historian", "results", "models")


class TurbineType(NamedTuple):
    nameplate: dict[str, Any]
    detectors: tuple[str, ...]  # those that its streams feed
    write: Callable[[StoreWriter, Turbine, Calendar, Weather, np.random.Generator], None]


SCADA_DETECTORS = ("performance", "thermal")
TYPES = {
    scenario.TIDAL: TurbineType(
        tidal_logs.MACHINE.nameplate,
        ("stator", "imbalance", "fouling", *SCADA_DETECTORS),
        tidal_logs.write,
    ),
    scenario.LARGE_WIND: TurbineType(
        wind_turbine.NAMEPLATE, ("control", *SCADA_DETECTORS), wind_logs.write_large
    ),
    scenario.SMALL_WIND: TurbineType(
        wind_logs.SMALL_NAMEPLATE, ("converter", *SCADA_DETECTORS), wind_logs.write_small
    ),
}


@dataclass(frozen=True)
class Simulation:
    """What was written."""

    fleet: str
    seed: int
    period: Period
    reference: Period
    turbines: dict[str, str]  # id -> type
    faults: list[dict[str, str]]  # turbine, detector, fault, start, end

    def to_json(self) -> dict[str, Any]:
        return {
            "fleet": self.fleet,
            "seed": self.seed,
            **_bounds(self.period),
            "reference": _bounds(self.reference),
            "turbines": self.turbines,
            "faults": self.faults,
        }


def write_fleet(
    root: Location,
    turbines: int | None = None,
    days: int | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Simulation:
    """Simulate a new fleet; by default, the demo's. If it fails, its files are removed again."""
    count = DEFAULT_TURBINES if turbines is None else turbines
    calendar = Calendar(DEFAULT_DAYS if days is None else days)
    _check_size(count, calendar.days, seed)
    fleet = scenario.roster(count)
    reference = calendar.period(0, calendar.reference_slots)
    _begin(root, _config(fleet, reference))
    stores = [root / f"historian/{turbine.id}.zarr" for turbine in fleet]
    try:
        weather = Weather.draw(calendar, np.random.default_rng([seed, 0]))
        progress(0, count)
        for number, (turbine, store) in enumerate(zip(fleet, stores, strict=True), start=1):
            rng = np.random.default_rng([seed, number])
            with StoreWriter(store) as writer:
                TYPES[turbine.type].write(writer, turbine, calendar, weather, rng)
            progress(number, count)
        if log := _maintenance(fleet, calendar):
            (root / "maintenance.csv").write(log.encode())
        # Last, so that it marks a whole fleet.
        (root / "labels.csv").write(_labels(fleet, calendar).encode())
    except BaseException:
        _remove(root, stores)
        raise
    faults = [
        {"turbine": turbine.id, "detector": fault.detector, "fault": fault.name}
        | _bounds(calendar.period(span.start, span.stop), ("start", "end"))
        for turbine in fleet
        for fault in turbine.faults
        if (span := fault.slots(calendar))
    ]
    types = {turbine.id: turbine.type for turbine in fleet}
    return Simulation(str(root), seed, calendar.period(0, calendar.slots), reference, types, faults)


def _check_size(turbines: int, days: int, seed: int) -> None:
    for what, number, most in (
        ("turbines", turbines, MAX_TURBINES),
        ("days", days, MAX_DAYS),
        ("turbine-days", turbines * days, MAX_TURBINE_DAYS),
    ):
        if not 1 <= number <= most:
            raise InputError(f"cannot simulate {number:,} {what}: choose from 1 to {most:,}")
    if seed < 0:
        raise InputError(f"the seed {seed} is negative: choose 0 or more")


def _begin(root: Location, config: str) -> None:
    """fleet.yaml comes first, so that whatever a killed job leaves is marked as simulated."""
    try:
        names = root.children()
        taken = [name for name in FLEET_FILES if name in names]
        taken += [f"{name}/" for name in FLEET_FOLDERS if (root / name).children()]
        if taken:
            raise InputError(
                f"{root}: already holds a fleet ({', '.join(taken)}), and simulated data is never "
                "mixed into one; choose a new folder"
            )
        (root / "fleet.yaml").write(config.encode())
    except StorageError as error:
        raise InputError(str(error)) from None


def _remove(root: Location, stores: Sequence[Location]) -> None:
    with contextlib.suppress(StorageError):  # the first failure is the one to report
        for store in stores:
            store.delete_tree()
        (root / "maintenance.csv").delete()
        (root / "fleet.yaml").delete()


def _bounds(period: Period, keys: tuple[str, str] = ("from", "to")) -> dict[str, str]:
    return {keys[0]: iso(period.start), keys[1]: iso(period.end)}


def _config(fleet: Sequence[Turbine], reference: Period) -> str:
    config = {
        "name": "Demo Sound",
        "timezone": "Europe/Oslo",
        "simulated": True,
        "reference": _bounds(reference),
        "energy_price": {"per_mwh": 180, "currency": "EUR"},
        "types": {turbine.type: TYPES[turbine.type].nameplate for turbine in fleet},
        "turbines": {turbine.id: {"type": turbine.type} for turbine in fleet},
    }
    return yaml.safe_dump(config, sort_keys=False)


def _maintenance(fleet: Sequence[Turbine], calendar: Calendar) -> str:
    last_day = iso(calendar.period(calendar.slots - SLOTS_PER_DAY, calendar.slots).start)
    rows = [
        f"{turbine.id},{last_day},,acknowledged,{fault.detector},{fault.acknowledgement}\n"
        for turbine in fleet
        for fault in turbine.faults
        if fault.acknowledgement
    ]
    return "".join(["turbine,start,end,kind,detector,note\n", *rows]) if rows else ""


def _labels(fleet: Sequence[Turbine], calendar: Calendar) -> str:
    rows = [
        (turbine.id, *_bounds(calendar.period(first, stop)).values(), label, detector)
        for turbine in fleet
        for detector in TYPES[turbine.type].detectors
        for first, stop, label in _spans(turbine, detector, calendar)
        if first < stop
    ]
    table = pd.DataFrame(rows, columns=["turbine", "start", "end", "label", "detector"])
    return table.to_csv(index=False, lineterminator="\n")


def _spans(turbine: Turbine, detector: str, calendar: Calendar) -> Iterator[tuple[int, int, str]]:
    """Every slot's truth. A fouled rotor's is its cover, from one photograph to the next."""
    fault = next((fault for fault in turbine.faults if fault.detector == detector), None)
    span = fault.slots(calendar) if fault else range(calendar.slots, calendar.slots)
    yield 0, span.start, "none"
    if fault and detector == "fouling":
        cover = tidal_logs.cover_percent(turbine, calendar)
        shown = [slot for slot in calendar.photographed if slot in span]
        edges = itertools.pairwise([span.start, *shown[1:], span.stop])
        for slot, (first, stop) in zip(shown, edges, strict=True):
            yield first, stop, f"{cover[slot]:.1f}"
    elif fault:
        yield span.start, span.stop, fault.name
    yield span.stop, calendar.slots, "none"
