"""maintenance.csv: how it is read, and what its entries do to results and events."""

import shutil

import pandas as pd
import pytest

from fleet_analytics import Fleet
from fleet_analytics.assessment.events import find_events
from fleet_analytics.cli import main
from fleet_analytics.config.maintenance import Maintenance, parse_maintenance
from fleet_analytics.errors import InputError
from fleet_analytics.site import Site
from fleet_analytics.timegrid import LATEST, Period
from tests.fleets import contents, make_fleet
from tests.scada.farms import farm, maintain, named, ran
from tests.scada.plants import day, during, warmed, wind

HEADER = "turbine,start,end,kind,detector,note\n"
ROW = "T01,2025-03-14 08:00,2025-03-15,repair,thermal,Lüfter\n"
ENTRY = Maintenance(
    "T01", Period.between("2025-03-14T08:00", "2025-03-15"), "repair", "thermal", "Lüfter"
)


def parse(data):
    raw = data.encode() if isinstance(data, str) else data
    return parse_maintenance(raw, "maintenance.csv", ["T01", "T02", "07"])


@pytest.mark.parametrize(
    "data",
    [
        *((HEADER + ROW).encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *((HEADER + ROW).replace(",", separator) for separator in (";", "\t", " , ")),
        (HEADER + ROW).replace("\n", "\r"),
        (HEADER + ROW).encode() + "# geprüft".encode("cp1252"),
        "Works, 2025\n\n" + HEADER.title() + ",,,,,\n# postponed\n" + ROW.replace("rep", "Rep"),
        HEADER + "t01,14/03/2025 8:00,15/03/2025,repair,thermal,Lüfter",
        HEADER + "T01,3/14/25 8:00 AM,15 March 2025,repair,thermal,Lüfter",
        HEADER + "T01,2025-03-14T09:00+01:00,14.03.2025 24:00,repair,thermal,Lüfter",
    ],
)
def test_any_usual_spelling_gives_the_same_entry(data):
    assert parse(data) == [ENTRY]


def test_a_star_is_every_turbine_and_an_open_stop_has_no_end():
    entries = parse(HEADER + "*,2025-03-01,,planned")
    assert [(e.turbine, e.period.end) for e in entries] == [
        (t, LATEST) for t in ("07", "T01", "T02")
    ]


def test_a_spreadsheet_s_lost_zero_and_a_note_s_comma_do_no_harm():
    (entry,) = parse(HEADER + "7,2025-03-01,,acknowledged,,seen, parts ordered")
    assert (entry.turbine, entry.note[:5], entry.note[-7:]) == ("07", "seen,", "ordered")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("T1,2025-03-01,2025-03-02,planned", "no turbine 'T1'"),
        ("T01,2025-03-01,2025-03-02,service", "unknown kind 'service'"),
        ("T01,2025-03-01,2025-03-02,repair,gearbox", "unknown detector 'gearbox'"),
        ("T01,2025-03-02,2025-03-01,planned", "must come after"),
        ("T01,2025-03-01,,repair", "`end` is empty"),
        ("T01,01/03/2025,02/03/2025,planned", "day or the month first"),
        ("T01,2025-02-30,2025-03-02,planned", "not a possible date"),
        ('T01,2025-03-01,2025-03-02,planned,,"open', "never closed"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_cause(row, cause):
    with pytest.raises(InputError, match=f"maintenance.csv, line 3: .*{cause}"):
        parse(HEADER + ROW + row)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Hot from 19 January and stopped on the 25th. The new generator runs 8 K above the old."""
    table = wind(50)
    table.loc[during(table, 24, 25), ["power", "rotor_speed"]] = 0
    table = warmed(table)
    table["generator_temperature"] += 20 * during(table, 18, 25) + 8 * during(table, 25)
    table["generator_temperature"] += 12 * during(table, 45)
    root = tmp_path_factory.mktemp("original")
    assert named(farm(root, {"T1": table}).events()) == [STOP, HEAT]
    return root


STOP, HEAT = ("T1", "stopped"), ("T1", "overheating_generator")


@pytest.fixture
def root(original, tmp_path):
    return shutil.copytree(original, tmp_path / "fleet")


def test_a_planned_stop_is_no_fault_until_its_row_is_deleted(root):
    before = Fleet(root).export(detectors="performance")
    maintain(root, "T1,2025-01-25,2025-01-26,planned,,service")
    assert named(Fleet(root).events()) == [HEAT]
    slots = ran(root).export(day(24), day(25), detectors="performance")
    assert set(slots["state"]) == {"idle"}
    assert slots["lost_energy_kwh"].sum() == 0
    maintain(root)
    pd.testing.assert_frame_equal(ran(root).export(detectors="performance"), before)


def test_a_stop_that_overruns_its_plan_is_raised_from_the_plan_s_end(root):
    maintain(root, "T1,2025-01-25,2025-01-25 06:00,planned")
    assert ran(root).events(detectors="performance")["start"].tolist() == [day(24.25)]


def test_a_repair_ends_the_event_and_starts_a_new_baseline(root):
    before = Fleet(root).export(end=day(24), detectors="thermal")
    maintain(root, "T1,2025-01-25,2025-01-26,repair,thermal,new generator")
    fleet = ran(root)
    old, new = fleet.events().itertuples()
    assert (old.end, new.fault) == (day(25), "overheating_generator")
    assert abs(new.start - day(45)) < pd.Timedelta(hours=6)
    assert set(fleet.export(day(26), day(45), detectors="thermal")["state"]) == {"ok", "idle"}
    pd.testing.assert_frame_equal(fleet.export(end=day(24), detectors="thermal"), before)


def test_after_a_recent_repair_only_that_detector_is_learning(root):
    maintain(root, "T1,2025-02-16,2025-02-17,repair,thermal")
    slots = ran(root).export(day(47))
    assert slots.groupby("detector", observed=True)["state"].agg(lambda s: set(s)).to_dict() == {
        "performance": {"ok", "idle"},
        "thermal": {"learning"},
    }
    assert Fleet(root).events()["end"].notna().all()


def test_a_repair_ends_a_waveform_detector_s_event_too(tmp_path):
    fleet = make_fleet(tmp_path)
    assert ran(tmp_path).events(detectors="stator")["end"].isna().tolist() == [True]
    maintain(tmp_path, "T01,2025-01-04 18:00,2025-01-04 20:00,repair,stator")
    ends = ran(tmp_path).events(detectors="stator")["end"]
    assert ends.tolist() == [pd.Timestamp("2025-01-04 20:00")]
    assert fleet.events(detectors="performance")["end"].isna().tolist() == [True]


def test_an_acknowledged_event_stays_listed_and_a_later_one_is_new(root):
    maintain(
        root,
        "T1,2025-01-21,,acknowledged,thermal,parts ordered",
        "T1,2025-01-25,2025-01-26,repair,thermal",
    )
    ran(root)
    old, new = find_events(Site.open(root))
    assert (old.acknowledged, old.note) == (day(20), "parts ordered")
    assert new.acknowledged is None


@pytest.mark.parametrize("command", [["run", "--workers", "0"], ["status"], ["check"]])
def test_a_bad_file_stops_a_command_and_changes_nothing(root, command, capsys):
    maintain(root, "T1,2025-01-25,2025-01-26,planed")
    before = contents(root)
    assert main([command[0], str(root), *command[1:]]) == 2
    assert "maintenance.csv, line 2: unknown kind 'planed'" in capsys.readouterr().err
    assert contents(root) == before
