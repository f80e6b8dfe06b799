import json

import pytest

from benchmarks import report_fleet as made
from fleet_analytics.assessment.fleet import assess
from fleet_analytics.detectors.verdicts import withhold
from fleet_analytics.errors import InputError
from fleet_analytics.site import Site
from fleet_analytics.timegrid import Period


def turbine(fleet, name):
    return next(turbine for turbine in fleet.turbines if turbine.turbine == name)


def assessed(folder, tables, **options):
    (folder / "fleet.yaml").write_text(made.CONFIG)
    for (name, detector), table in tables.items():
        made.store(folder, name, detector, table)
    return assess(Site.open(folder), **options)


def test_turbines_are_ranked_by_urgency(mixed):
    assert [turbine.turbine for turbine in mixed.turbines] == [
        *("switch", "growing", "uneven", "even", "known"),
        *("silent", "stale", "unsure", "learning", "healthy", "repaired"),
    ]
    assert mixed.summary[0].startswith("Send a boat to switch now")
    assert [action.urgency for action in mixed.actions] == [
        *("now", "soon", "plan", "plan", "plan", "check", "check")
    ]


@pytest.mark.parametrize("state", ["silent", "stale", "unsure", "learning"])
def test_a_turbine_that_cannot_be_judged_has_no_health(mixed, state):
    assert (turbine(mixed, state).state, turbine(mixed, state).health) == (state, None)


def test_a_growing_fault_is_dated(mixed):
    (finding,) = turbine(mixed, "growing").findings
    # The size was put in to pass the alarm on day 40, and the data ends on day 30.
    assert finding.trend.days_to_alarm == pytest.approx(10, abs=1)
    assert finding.trend.days_to_alarm_low < 10 < finding.trend.days_to_alarm_high


def test_changes_are_those_of_the_last_week_unless_a_period_is_given(mixed, mixed_folder):
    changes = {finding.turbine: finding.change for finding in mixed.findings}
    assert changes == {
        "switch": "new",
        "growing": "worse",
        "known": "acknowledged",
        "repaired": "resolved",
        "even": "ongoing",
        "uneven": "ongoing",
    }
    earlier = assess(Site.open(mixed_folder), Period.between("2025-01-05", "2025-01-15"))
    assert {finding.change for finding in earlier.findings} == {"new"}
    assert turbine(earlier, "switch").state == turbine(earlier, "stale").state == "ok"
    assert "Later results exist" in earlier.cautions[0]


def test_signs_of_growth_make_one_finding(mixed):
    (uneven,) = turbine(mixed, "uneven").findings
    assert {event.detector for event in uneven.events} == {"fouling", "imbalance", "performance"}
    (even,) = turbine(mixed, "even").findings
    assert "even growth" in even.title
    assert "Uneven" in uneven.title


def test_losses_add_up_to_what_the_turbine_failed_to_make(mixed, mixed_folder):
    expected_kwh = made.results("performance", made.slots(30))["expected_power_kw"] / 6
    lost_kwh = 1.6 * made.LOSS_AT_WARNING * expected_kwh
    (finding,) = turbine(mixed, "uneven").findings
    assert finding.lost_energy_kwh == pytest.approx(lost_kwh["2025-01-11":].sum(), rel=0.03)
    assert finding.lost_money == pytest.approx(finding.lost_energy_kwh * 0.2)
    assert finding.waiting_kwh_per_day == pytest.approx(lost_kwh[-14 * 144 :].sum() / 14, rel=0.03)
    week = assess(Site.open(mixed_folder), turbines=["uneven"], last_days=7)
    assert week.lost_energy_kwh == pytest.approx(lost_kwh["2025-01-24":].sum(), rel=0.03)


@pytest.mark.parametrize(("cover", "findings"), [(None, 1), (0.0, 2)])
def test_imbalance_with_lost_power_is_fouling_unless_the_blades_look_clean(
    tmp_path, cover, findings
):
    index = made.slots(14)
    size = made.ramp(index, [2, 2.01], [0, 1.7])
    tables = {("T", name): made.results(name, index, size) for name in ("imbalance", "performance")}
    if cover is not None:
        tables["T", "fouling"] = made.results("fouling", index, cover)
    fleet = assessed(tmp_path, tables)
    assert len(fleet.findings) == findings
    assert ("probably fouling" in fleet.summary[0]) == (cover is None)


def test_fouling_in_alarm_is_worsening_if_any_of_its_signs_is(tmp_path):
    index = made.slots(14)
    tables = {
        ("T", "imbalance"): made.results("imbalance", index, 3.0),
        ("T", "fouling"): made.results("fouling", index, made.ramp(index, [0, 14], [1.1, 1.7])),
    }
    (action,) = assessed(tmp_path, tables).actions
    assert action.outlook == "in alarm and worsening"
    assert action.finding.trend.days_to_alarm is None


def test_cover_is_not_called_even_without_currents_to_show_it(tmp_path):
    fleet = assessed(tmp_path, {("T", "fouling"): made.results("fouling", made.slots(5), 1.5)})
    assert "even" not in fleet.findings[0].title.lower()


def test_a_turbine_alone_in_a_report_is_still_stale(mixed_folder):
    fleet = assess(Site.open(mixed_folder), turbines=["stale"])
    assert [turbine.state for turbine in fleet.turbines] == ["stale"]


def test_a_weekly_camera_is_not_stale_between_its_pictures(tmp_path):
    weekly = made.results("fouling", made.slots(60, every="7D"))
    tables = {
        ("on time", "fouling"): weekly,
        ("late", "fouling"): weekly.iloc[:-3],
        ("on time", "stator"): made.results("stator", made.slots(60, every="1h")),
    }
    fleet = assessed(tmp_path, tables)
    assert {t.turbine: t.state for t in fleet.turbines} == {"on time": "ok", "late": "stale"}
    assert turbine(fleet, "on time").subsystems["fouling"].coverage_percent == pytest.approx(100)


def test_a_few_good_slots_among_bad_data_are_not_health(tmp_path):
    table = made.results("thermal", made.slots(3))
    withhold(table, table.index.minute > 0, "unsure", "sensor frozen")
    part = assessed(tmp_path, {("T", "thermal"): table}).turbines[0].subsystems["thermal"]
    assert (part.state, part.reason) == ("unsure", "sensor frozen")
    assert part.judged_percent == pytest.approx(100 / 6)


def test_old_measurements_are_said_to_be_old(tmp_path):
    made.store(tmp_path, "T", "thermal", made.results("thermal", made.slots(2)))
    (tmp_path / "fleet.yaml").write_text("")
    fleet = assess(Site.open(tmp_path))
    assert "“Now” here means 3 Jan 2025, not today" in fleet.cautions[0]
    assert fleet.summary[0] == "No turbine needed a visit on 3 Jan 2025."


def test_a_finding_gives_its_size(mixed):
    # On the last day the fault is 1.65 times the warning's 0.02 Ω; the other is 1.5 times 6 K.
    (ohms,), (kelvin,) = (turbine(mixed, n).findings[0].readings for n in ("growing", "known"))
    assert float(ohms.split()[-2]) == pytest.approx(0.033, abs=0.002)
    assert kelvin == "It runs 9 K above expected"
    cover, ripple, power = turbine(mixed, "uneven").findings[0].readings
    assert ("13%" in cover, "0.48%" in ripple, "8% down" in power) == (True, True, True)


def test_alarms_are_ranked_by_the_energy_at_stake(tmp_path):
    index = made.slots(8)
    size = made.ramp(index, [2, 2.01], [0, 1])
    sound = made.results("performance", index)
    tables = {
        ("fouled", "fouling"): made.results("fouling", index, 4 * size),
        ("fouled", "performance"): made.results("performance", index, 1.6 * size),
        ("hot", "thermal"): made.results("thermal", index, 2.5 * size),
        ("hot", "performance"): sound,
    }
    hot, fouled = (action.finding for action in assessed(tmp_path, tables).actions)
    assert (hot.turbine, hot.state, fouled.state) == ("hot", "alarm", "alarm")
    assert fouled.health < hot.health
    a_day = 24 * sound["expected_power_kw"].mean()
    assert hot.at_risk_money_per_day == pytest.approx(0.2 * a_day, rel=0.01)
    assert fouled.at_risk_kwh_per_day is None


def test_an_acknowledged_alarm_stays_urgent_but_comes_after_the_others(tmp_path):
    (tmp_path / "maintenance.csv").write_text(
        "turbine,start,end,kind,detector,note\nA,2025-01-05,,acknowledged,thermal,\n"
    )
    sizes = {"A": 4.0, "B": 2.5}
    tables = {(n, "thermal"): made.results("thermal", made.slots(6), sizes[n]) for n in sizes}
    fleet = assessed(tmp_path, tables)
    assert [(a.turbine, a.urgency) for a in fleet.actions] == [("B", "now"), ("A", "now")]
    assert fleet.summary[1] == "A is urgent too, and already acknowledged."


def test_json_is_plain(mixed):
    document = json.loads(json.dumps(mixed.to_json(), allow_nan=False))
    assert document["as_of"] == "2025-01-31T00:00:00Z"
    assert document["turbines"][0]["subsystems"]["converter"]["fault"] == "grid_a_high_open"


def test_a_start_and_a_length_together_are_refused(mixed_folder):
    with pytest.raises(InputError, match="not both"):
        assess(Site.open(mixed_folder), Period.between("2025-01-02", None), last_days=1)
