"""Who is in a simulated fleet, what goes wrong with each turbine, and when."""

import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleet_analytics.timegrid import SLOT, SLOTS_PER_DAY, Period

START = pd.Timestamp("2025-01-01")
TIDAL, LARGE_WIND, SMALL_WIND = "tidal-250kw", "wind-5mw", "wind-15kw"
MAX_REFERENCE_DAYS = 30
REFERENCE_RECORDS = 48  # at least, so that enough of them find the turbine running
MAX_RECORD_SPACING = 12  # slots
PHOTOGRAPH_SPACING = 6  # in records
FIRST_SIZE = 0.2  # of a growing fault's last


@dataclass(frozen=True)
class Calendar:
    """The fleet's ten-minute slots, numbered from `START`."""

    days: int

    @property
    def slots(self) -> int:
        return self.days * SLOTS_PER_DAY

    @property
    def reference_slots(self) -> int:
        """The first third, in whole days if that is a day or more."""
        whole_days = min(self.days // 3, MAX_REFERENCE_DAYS)
        return whole_days * SLOTS_PER_DAY or self.slots // 3

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(START, periods=self.slots, freq=SLOT)

    @property
    def hours(self) -> np.ndarray:
        return np.arange(self.slots) * 24 / SLOTS_PER_DAY

    @property
    def recorded(self) -> range:
        """The slots in which loggers take a record: more often in a short simulation."""
        spacing = min(self.reference_slots // REFERENCE_RECORDS, MAX_RECORD_SPACING)
        return range(spacing - 1, self.slots, spacing)

    @property
    def photographed(self) -> range:
        return self.recorded[PHOTOGRAPH_SPACING - 1 :: PHOTOGRAPH_SPACING]

    def period(self, first: int, stop: int) -> Period:
        return Period(START + first * SLOT, START + stop * SLOT)


@dataclass(frozen=True)
class Fault:
    """``onset`` and ``end`` are shares of the time that follows the reference period."""

    detector: str
    name: str
    onset: float
    end: float = 1.0
    grows: bool = True
    reaches: float = 1.0  # the share of the fault's full size
    acknowledgement: str = ""  # the note that maintenance.csv has on it, from its last day

    def slots(self, calendar: Calendar) -> range:
        first, after = calendar.reference_slots, calendar.slots - calendar.reference_slots
        return range(first + round(self.onset * after), first + round(self.end * after))

    def size(self, calendar: Calendar) -> np.ndarray:
        """In each slot: 0 while healthy, then rising ever faster to `reaches`."""
        size, slots = np.zeros(calendar.slots), self.slots(calendar)
        size[slots] = np.geomspace(FIRST_SIZE, 1, len(slots)) if self.grows else 1
        return self.reaches * size


@dataclass(frozen=True)
class Turbine:
    id: str
    type: str
    faults: tuple[Fault, ...] = ()

    def fault(self, detector: str, calendar: Calendar) -> tuple[str, np.ndarray]:
        """The name of the fault that this detector should find, or "none", and its size."""
        for fault in self.faults:
            if fault.detector == detector:
                return fault.name, fault.size(calendar)
        return "none", np.zeros(calendar.slots)


# Growth on the blades is seen by the camera, weighs on one side of the rotor, and costs power.
FOULED = (
    Fault("fouling", "fouling", 0.15),
    Fault("imbalance", "imbalance", 0.15, reaches=0.5),
    Fault("performance", "underperformance", 0.15),
)
HOT_BEARING = Fault(
    "thermal",
    "overheating_gearbox_bearing",
    0.25,
    reaches=0.65,
    acknowledgement="Oil sample sent for analysis",
)
# One fault for each detector, in an order that gives a smaller fleet a healthy turbine too.
FIRST_TEN = (
    (TIDAL, (Fault("stator", "high_resistance_b", 0.3),)),
    (TIDAL, ()),
    (TIDAL, FOULED),
    (LARGE_WIND, (Fault("control", "pitch_pump_wear_2", 0.4),)),
    (SMALL_WIND, (Fault("converter", "grid_a_high_open", 0.8, grows=False),)),
    (LARGE_WIND, (HOT_BEARING,)),
    (TIDAL, ()),
    (LARGE_WIND, ()),
    (SMALL_WIND, ()),
    (TIDAL, ()),
)
# After them, every third turbine has the next of these.
FURTHER = (
    (TIDAL, Fault("performance", "stopped", 0.5, 0.7, grows=False)),
    (TIDAL, Fault("stator", "current_sensor_c", 0.35)),
    (LARGE_WIND, Fault("control", "pitch_sensor_stuck_1", 0.55, grows=False)),
    (TIDAL, Fault("imbalance", "imbalance", 0.45)),
    (SMALL_WIND, Fault("converter", "gen_b_low_open", 0.6, grows=False)),
    (TIDAL, Fault("stator", "high_resistance_ac", 0.2)),
    (TIDAL, Fault("thermal", "overheating_main_bearing", 0.4)),
)


def roster(count: int) -> list[Turbine]:
    """Tidal turbines are T01, T02, …; wind turbines W01, W02, …"""
    further = (
        entry
        for kind, fault in itertools.cycle(FURTHER)
        for entry in ((kind, (fault,)), (kind, ()), (kind, ()))
    )
    numbers: Counter[str] = Counter()
    turbines = []
    for kind, faults in itertools.islice(itertools.chain(FIRST_TEN, further), count):
        letter = kind[0].upper()
        numbers[letter] += 1
        turbines.append(
            Turbine(f"{letter}{numbers[letter]:0{max(2, len(str(count)))}}", kind, faults)
        )
    return turbines
