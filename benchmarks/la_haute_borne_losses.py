"""Losses put into La Haute Borne's measured SCADA: how often, and how soon, are they raised?

Every trial goes through the product's own fit, judge and events, with results kept in memory.
"""

import argparse
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from fleet_analytics.assessment.events import Event, EventFinder
from fleet_analytics.assessment.history import History
from fleet_analytics.detectors.performance import DETECTOR, UNDERPERFORMANCE
from fleet_analytics.detectors.protocol import Context
from fleet_analytics.site import Site
from fleet_analytics.timegrid import DAY, LATEST, Period

FILE = "scada/la-haute-borne/la-haute-borne-data-2014-2015.csv.gz"
CHANNELS = {
    "P_avg": "power",
    "Ws_avg": "flow_speed",
    "Ba_avg": "pitch",
    "Ot_avg": "ambient_temperature",
    "Wa_avg": "flow_direction",
}
FIRST_DAY = pd.Timestamp("2014-01-01")
LOSS_LASTS = 21 * DAY
DEADLINE = 14 * DAY
METHOD = DETECTOR.method()
CONTEXT = Context(DETECTOR.settings())


def read_scada(data: Path) -> dict[str, pd.DataFrame]:
    table = pd.read_csv(data / FILE).rename(columns=CHANNELS)
    table.index = pd.to_datetime(table["Date_time"], utc=True).dt.tz_localize(None).rename("time")
    return {
        turbine: rows.loc[~rows.index.duplicated(), list(CHANNELS.values())].sort_index()
        for turbine, rows in table.groupby("Wind_turbine_name")
    }


class Farm(History):
    """The four turbines' results, in memory."""

    def __init__(
        self, scada: dict[str, pd.DataFrame], reference: Period, settings: str = ""
    ) -> None:
        self.reference = reference
        with tempfile.TemporaryDirectory() as folder:
            listed = ", ".join(f"{turbine}: {{}}" for turbine in scada)
            Path(folder, "fleet.yaml").write_text(f"turbines: {{{listed}}}\n{settings}")
            super().__init__(Site.open(folder), LATEST)
            self.finder = EventFinder(self.site, history=self)
        self.measures = {name: METHOD.measure(rows, CONTEXT) for name, rows in scada.items()}
        self.baselines = {
            name: METHOD.fit(reference.rows(rows), CONTEXT) for name, rows in self.measures.items()
        }
        self.results = {
            name: self._judge(name, rows).astype({"state": "category", "fault": "category"})
            for name, rows in self.measures.items()
        }

    def _judge(self, turbine: str, measures: pd.DataFrame) -> pd.DataFrame:
        table = measures.join(METHOD.judge(measures, self.baselines[turbine], CONTEXT))
        return table[self.finder.columns(DETECTOR.name)]

    def read(self, turbine: str, detector: str, columns: Sequence[str]) -> pd.DataFrame:
        return self.results[turbine][list(columns)]

    def references(self, turbine: str, detector: str) -> list[Period]:
        return [self.reference]

    def events(self, turbine: str, table: pd.DataFrame | None = None) -> list[Event]:
        found = self.finder.find(turbine, DETECTOR.name, table)
        return [event for event in found if event.fault == UNDERPERFORMANCE]

    def days_to_raise(self, turbine: str, start: pd.Timestamp, loss: float) -> float:
        """Until a new event; NaN if none comes. One that was open already does not count."""
        measures = Period(start - METHOD.lookback, start + LOSS_LASTS).rows(self.measures[turbine])
        power = measures["power_kw"]
        measures = measures.assign(power_kw=power.where(power.index < start, power * (1 - loss)))
        earlier = Period(end=start).rows(self.results[turbine])
        later = Period(start).rows(self._judge(turbine, measures)).astype(earlier.dtypes)
        events = self.events(turbine, pd.concat([earlier, later]))
        delays = [(event.raised - start) / DAY for event in events if event.raised > start]
        return min(delays, default=float("nan"))


def trials(farm: Farm, loss: float, every_days: int) -> Iterator[dict]:
    starts = pd.date_range(farm.reference.end + 7 * DAY, "2015-12-10", freq=f"{every_days}D")
    for turbine in farm.results:
        for start in starts:
            days = farm.days_to_raise(turbine, start, loss)
            found = days <= DEADLINE / DAY
            before = (
                [] if found else farm.events(turbine, Period(end=start).rows(farm.results[turbine]))
            )
            already = any(event.end is None for event in before)
            yield {
                "turbine": turbine,
                "start": start,
                "days": days,
                "found": found,
                "open": already,
            }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--every-days", type=int, default=7)
    parser.add_argument("--reference-days", type=int, default=30)
    options = parser.parse_args()
    reference = Period(FIRST_DAY, FIRST_DAY + options.reference_days * DAY)
    scada = read_scada(options.data)
    farm = Farm(scada, reference)
    print("Measured SCADA (ENGIE, La Haute Borne), with simulated losses")
    for title, each in (
        ("with neighbours", farm),
        ("each alone", Farm(scada, reference, "events: {neighbours: {enabled: false}}")),
    ):
        count = sum(len(each.events(turbine)) for turbine in scada)
        print(f"untouched, {title}: {count / (2 * len(scada)):.2f} events a turbine-year")
    for loss in (0.08, 0.05):
        table = pd.DataFrame(trials(farm, loss, options.every_days))
        found = table["found"]
        print(
            f"{loss:.0%} loss: a new event within 14 days in {found.sum()} of {len(table)} trials "
            f"({found.mean():.1%}), after a median of {table['days'][found].median():.1f} days; "
            f"of the rest, {table['open'][~found].sum()} joined an event that was already open"
        )
        if 0 < len(late := table[~found & ~table["open"]]) <= 5:
            print(late[["turbine", "start", "days"]].to_string(index=False))


if __name__ == "__main__":
    main()
