"""Events, from stores through `run`, on simulated turbines."""

import numpy as np
import pandas as pd
import pytest

from fleet_analytics import Fleet
from fleet_analytics.assessment.events import find_events
from fleet_analytics.site import Site
from fleet_analytics.timegrid import DAY, SLOT
from tests.scada.farms import HOUR, REFERENCE, farm, named
from tests.scada.plants import day, during, tide, warmed, wind

OUTPUT = ["power", "flow_speed", "ambient_temperature"]


def turbines(count, length=32):
    return {f"T{n}": wind(length, seed=n)[OUTPUT] for n in range(1, count + 1)}


def lose(table, share, first, stop=10_000):
    table.loc[during(table, first, stop), "power"] *= 1 - share


@pytest.fixture(scope="module")
def sick():
    """A small loss that passes, a stop, and heat through a gap. T2 stops in its reference too."""
    tables = turbines(3, 36) | {"T3": warmed(wind(36, seed=3))}
    lose(tables["T1"], 0.05, 22, 30)
    lose(tables["T2"], 1, 5.1, 5.6)
    lose(tables["T2"], 1, 18.2, 20)
    heated = tables["T3"]
    heated.loc[during(heated, 24), "generator_temperature"] += 20
    return tables | {"T3": heated[~during(heated, 28, 32)]}


@pytest.fixture(scope="module")
def sick_root(sick, tmp_path_factory):
    root = tmp_path_factory.mktemp("sick")
    farm(root, sick)
    return root


@pytest.fixture(scope="module")
def events(sick_root):
    return find_events(Site.open(sick_root))


def test_each_fault_is_one_event_with_its_onset_and_end(events):
    loss, _, stop, heat = events
    assert [(e.turbine, e.fault, e.state) for e in events] == [
        ("T1", "underperformance", "warning"),
        ("T2", "stopped", "alarm"),
        ("T2", "stopped", "alarm"),
        ("T3", "overheating_generator", "alarm"),
    ]
    for event, onset, within in ((loss, 22, 12), (stop, 18.2, 1), (heat, 24, 6)):
        assert abs(event.start - day(onset)) <= within * HOUR
    assert abs(loss.end - day(30)) < 12 * HOUR
    assert abs(stop.end - day(20)) < 6 * HOUR
    assert heat.end is None


def test_a_loss_too_small_for_any_slot_is_sized_by_the_neighbours(sick, events):
    made = sick["T1"]["power"][during(sick["T1"], 22, 30)].sum() / 6
    assert events[0].lost_energy_kwh == pytest.approx(made / 0.95 - made, rel=0.15)


def test_a_fault_in_the_reference_is_raised_once_there_is_a_baseline(events):
    assert events[1].end < events[1].raised == day(14)


@pytest.mark.parametrize("number", range(4))
def test_raised_is_the_first_moment_at_which_a_run_raises_it(sick, events, number, tmp_path):
    event = events[number]
    wanted = (event.turbine, event.fault, event.raised)
    before = farm(tmp_path / "before", sick, until=event.raised - SLOT).events()
    then = farm(tmp_path / "then", sick, until=event.raised).events()
    assert wanted in zip(then["turbine"], then["fault"], then["raised"], strict=True)
    assert len(then) == len(before) + 1


def test_a_period_shows_events_as_they_were_known_at_its_end(sick_root, events):
    loss, fleet = events[0], Fleet(sick_root)
    assert fleet.events(end=loss.raised - SLOT, turbines="T1").empty
    assert fleet.events(end=loss.raised, turbines="T1")["end"].isna().tolist() == [True]
    assert fleet.events(start=loss.end + DAY, turbines="T1").empty


def test_weather_that_all_share_is_no_event_unless_they_stand_alone(tmp_path):
    tables = turbines(3)
    for table in tables.values():
        lose(table, 0.12, 20, 26)
    fleet = farm(tmp_path, tables)
    assert fleet.events().empty
    (tmp_path / "fleet.yaml").write_text(REFERENCE + "events: {neighbours: {enabled: false}}")
    assert named(fleet.events()) == [(turbine, "underperformance") for turbine in tables]


def test_another_type_is_no_witness(tmp_path):
    tables = turbines(3)
    for table in tables.values():
        lose(table, 0.12, 20, 26)
    types = "types: {a: {}, b: {}}\nturbines: {T1: {type: a}, T2: {type: b}, T3: {type: b}}"
    assert named(farm(tmp_path, tables, REFERENCE + types).events()) == [("T1", "underperformance")]


@pytest.mark.parametrize(("count", "ill"), [(2, 1), (4, 2), (4, 3)])
def test_sick_neighbours_neither_hide_nor_spread_a_loss(count, ill, tmp_path):
    tables = turbines(count, 26)
    for turbine in list(tables)[:ill]:
        lose(tables[turbine], 0.15, 18)
    assert list(farm(tmp_path, tables).events()["turbine"]) == list(tables)[:ill]


@pytest.mark.parametrize(("share", "hours"), [(0.12, 12), (0.4, 4)])
def test_alone_a_large_loss_is_raised_sooner_than_a_small_one(share, hours, tmp_path):
    table = wind(18)
    lose(table, share, 16)
    fleet = farm(tmp_path, {"T1": table})
    (raised,) = fleet.events()["raised"]
    running = (table["power"][day(16) : raised] > 0).sum() / 6
    assert hours <= running <= 1.4 * hours


@pytest.mark.parametrize("over_days", [0.01, 70])
def test_a_lasting_or_creeping_loss_is_never_learned_as_usual(over_days, tmp_path):
    tables = turbines(3, 130)
    tables["T1"]["power"] *= np.interp(np.arange(130 * 144) / 144, [20, 20 + over_days], [1, 0.95])
    found = farm(tmp_path, tables).events()
    assert named(found) == [("T1", "underperformance")]
    assert pd.isna(found["end"][0])


def test_a_neighbour_s_anemometer_that_reads_low_is_no_loss_here(tmp_path):
    tables = turbines(2, 26)
    tables["T2"].loc[during(tables["T2"], 18), "flow_speed"] *= 0.95
    assert farm(tmp_path, tables).events().empty


def test_a_stop_of_the_whole_fleet_is_still_raised(tmp_path):
    tables = turbines(2, 20)
    for table in tables.values():
        lose(table, 1, 17)
    assert named(farm(tmp_path, tables).events()) == [("T1", "stopped"), ("T2", "stopped")]


@pytest.mark.parametrize(("share", "fault"), [(1, "stopped"), (0.15, "underperformance")])
def test_a_tidal_fault_is_one_event_through_every_slack_water(share, fault, tmp_path):
    table = tide(30)
    lose(table, share, 18)
    found = farm(tmp_path, {"T1": table}).events()
    assert named(found) == [("T1", fault)]
    assert pd.isna(found["end"][0])


def test_shared_warmth_is_no_event_but_heat_beyond_it_is(tmp_path):
    tables = {f"T{n}": warmed(wind(22, seed=n), seed=n) for n in (1, 2, 3)}
    for table, kelvin in zip(tables.values(), (9, 9, 22), strict=True):
        table.loc[during(table, 18), "gear_oil_temperature"] += kelvin
    assert named(farm(tmp_path, tables).events()) == [("T3", "overheating_gear_oil")]


def test_each_hot_component_is_an_event_and_its_phases_are_one(tmp_path):
    table = warmed(wind(22))
    later, winding = during(table, 18), table.pop("generator_temperature")
    for phase in (1, 2, 3):
        table[f"generator_phase_{phase}_temperature"] = winding + later * (10 + 3 * phase)
    table["gear_oil_temperature"] += 10 * later
    found = farm(tmp_path, {"T1": table}).events()
    assert set(found["fault"]) == {"overheating_gear_oil", "overheating_generator_phase_3"}


def test_a_part_that_is_logged_hourly_is_raised_too(tmp_path):
    table = warmed(wind(22))
    table["gear_oil_temperature"] += 15 * during(table, 18)
    table["gear_oil_temperature"] *= np.where(table.index.minute == 0, 1, np.nan)
    assert named(farm(tmp_path, {"T1": table}).events()) == [("T1", "overheating_gear_oil")]


def test_a_sensor_that_fails_raises_nothing_and_ends_nothing(tmp_path):
    table = warmed(wind(26))
    table.loc[during(table, 16), "generator_temperature"] += 20
    table.loc[during(table, 19), "generator_temperature"] = 205
    table.loc[during(table, 20), "gear_oil_temperature"] = 120
    found = farm(tmp_path, {"T1": table}).events()
    assert named(found) == [("T1", "overheating_generator")]
    assert pd.isna(found["end"][0])
