"""Takes SCADA readings to our units and to the starts of their intervals, and doubts bare units."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fleet_analytics.ingest import units
from fleet_analytics.ingest.clock import Clock
from fleet_analytics.ingest.job import Job
from fleet_analytics.ingest.mapping import Choice
from fleet_analytics.ingest.row_times import marks_ends
from fleet_analytics.ingest.table import NoMeasurementsError
from fleet_analytics.streams import unit_of

NO_READING = (-99.99, -999.25, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
# An idle turbine can draw 999 W, and a large one can give 9,999 kW.
NO_READING_BUT_OF_POWER = (-99, -99.9, -999, 999, 999.9, 9999, 9999.9, 99999, 32767, 65535)
LARGEST_TURBINE_KW = 30_000
KEPT_ROWS = 50_000


def is_code(values: np.ndarray, codes: Sequence[float]) -> np.ndarray:
    """Compared in single precision, through which many exports have passed."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), np.array(codes, np.float32)) | (
            np.abs(values) >= 1e30
        )


class ScadaSink:
    def __init__(self, job: Job, clock: Clock | None, choices: Sequence[Choice]) -> None:
        self._job = job
        self._ends = marks_ends(job, clock)
        self._choices = {choice.channel: choice for choice in choices}
        self._needs_interval = self._ends or any(choice.is_energy for choice in choices)
        self._interval_ns = round((job.reading.interval or 0) * 1e9)
        self._filled: set[str] = set()
        self._codes = 0
        self._kept: list[pd.DataFrame] = []
        self._stride = 1

    def learn_interval(self, ns: np.ndarray, series: np.ndarray) -> None:
        """The commonest step between the rows of one series. Those below 0 do not count."""
        if not self._needs_interval or self._interval_ns or not (series >= 0).any():
            return
        order = np.lexsort((ns, series))
        order = order[series[order] >= 0]
        steps = np.diff(ns[order])[np.diff(series[order]) == 0]
        # Stamps that jitter by a second or two still mean a round interval.
        grain = np.select([steps > 50e9, steps > 0.9e9], [10e9, 1e9], 1e6)
        steps, counts = np.unique(np.rint(steps / grain) * grain, return_counts=True)
        if not (steps > 0).any():
            raise self._job.table.error(
                "one stamp does not show how long its interval is; give --interval SECONDS"
            )
        self._interval_ns = int(steps[steps > 0][np.argmax(counts[steps > 0])])

    def add(
        self, turbine: str, ns: np.ndarray, given: Mapping[Choice, np.ndarray], rows: int
    ) -> None:
        ours = {choice.channel: self._converted(choice, raw) for choice, raw in given.items()}
        ours = {name: values for name, values in ours.items() if not np.isnan(values).all()}
        if not ours:
            return
        ns = ns - self._interval_ns * self._ends
        table = pd.DataFrame(ours, pd.DatetimeIndex(ns.view("datetime64[ns]")), copy=False)
        with self._job.placed():
            carried = {choice.channel: choice.unit for choice in given}
            self._job.destination.writer(turbine).add_scada(table, carried)
        self._job.destination.count(turbine, "scada", ns, rows)
        self._filled.update(ours)
        self._keep(table)

    def _converted(self, choice: Choice, raw: np.ndarray) -> np.ndarray:
        ours = unit_of("scada", choice.channel)
        codes: tuple[float, ...] = NO_READING
        if ours in ("m/s", "°C"):
            codes += NO_READING_BUT_OF_POWER
        elif ours and (ours != "kW" or choice.scale >= 1) and not choice.is_energy:
            codes += (-999, 99999)
        scale = choice.scale
        if choice.is_energy:
            self._refuse_a_meter(choice, raw)
            scale = units.energy_to_power(choice.unit, self._interval_ns)
        missing = is_code(raw, codes)
        values = np.where(missing, np.nan, raw) * scale + choice.offset
        if ours == "°C":
            missing |= values <= -273  # what a sensor that reads 0 K becomes
        self._codes += int(missing.sum())
        return np.where(missing, np.nan, values)

    def _refuse_a_meter(self, choice: Choice, raw: np.ndarray) -> None:
        read = raw[raw > 0]
        steps = np.diff(read)
        steady = (steps >= 0).all() or (steps <= 0).all()
        if steady and np.count_nonzero(steps) >= 36 and read.max() > 30 * np.abs(steps).max():
            raise self._job.table.error(
                f"{str(choice.column)!r} only ever grows, so it is a meter's reading and not each "
                "interval's energy; name a power with --map power=COLUMN, or none with --map power="
            )

    def _keep(self, table: pd.DataFrame) -> None:
        """A thinned copy of the whole file, to judge its units by."""
        self._kept.append(table.iloc[:: self._stride].reset_index(drop=True).copy())
        if sum(map(len, self._kept)) > KEPT_ROWS or len(self._kept) > 200:
            self._kept = [pd.concat(self._kept, ignore_index=True)]
            while len(self._kept[0]) > KEPT_ROWS // 2:
                self._kept, self._stride = [self._kept[0].iloc[::2]], self._stride * 2

    def finish(self) -> None:
        table = self._job.table
        if not self._kept:
            raise NoMeasurementsError(f"{table.name}: no row holds both a time and a reading")
        kept = pd.concat(self._kept, ignore_index=True)
        for name in kept.columns:
            choice = self._choices[name]
            if not choice.unit and (doubt := self._doubt(name, kept)):
                raise table.error(
                    f"{str(choice.column)!r} states no unit, and {doubt[0]}; give --unit {doubt[1]}"
                )
        if empty := [name for name in self._choices if name not in self._filled]:
            table.note(f"no readings at all of {', '.join(empty)}")
        if self._codes:
            table.note(f"{self._codes:,} codes such as -9999 or -273.2 °C are missing values")
        if self._needs_interval:
            shifted = ", and each stamp was moved from its interval's end to its start" * self._ends
            table.note(f"intervals are {self._interval_ns / 1e9:g} s long{shifted}")

    def _doubt(self, name: str, kept: pd.DataFrame) -> tuple[str, str] | None:
        """Why our unit cannot be assumed, and the option that settles it."""
        usual, high = kept[name].median(), kept[name].quantile(0.98)
        if name in ("power", "power_setpoint"):
            config = self._job.destination.site.config
            rated = [config.nameplate(t).rated_power_kw for t in self._job.summary.turbines]
            rated_kw = max(filter(None, rated), default=0) if all(rated) else 0
            if high > (3 * rated_kw or LARGEST_TURBINE_KW):
                return f"{high:,.0f} is too much for kW", f"{name}=W, or Wh for energy, or kW"
            if name == "power" and _too_low_for_kw(kept, high, rated_kw):
                return f"it reaches only {high:.3g} in a fresh wind", "power=MW, or power=kW"
        if name == "ambient_temperature" and 55 < usual < 125:
            return f"{usual:.0f} is too hot for °C", "'*_temperature=degF', or degC"
        if name.endswith("_temperature") and 240 < usual < 420:
            return f"{usual:.0f} is too hot for °C", "'*_temperature=K', or degC"
        if name == "air_pressure" and (usual > 1200 or 0 < usual < 500):
            return f"{usual:.4g} is no air pressure in hPa", "air_pressure=Pa, kPa or bar"
        return None


def _too_low_for_kw(kept: pd.DataFrame, high: float, rated_kw: float) -> bool:
    if "flow_speed" not in kept or not 0 < high < (rated_kw / 100 or 20):
        return False
    both = kept[["power", "flow_speed"]].dropna()
    if (both["flow_speed"] > (0 if rated_kw else 7)).sum() < 18 or (both.nunique() < 10).any():
        return False
    # A stopped turbine reads little too, but that does not follow the wind.
    return bool(both["power"].corr(both["flow_speed"]) > 0.7)
