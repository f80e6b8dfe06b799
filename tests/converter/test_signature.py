import numpy as np
import pytest

from fleet_analytics.detectors.converter import DETECTOR
from fleet_analytics.samples import Segment, Signal, Slot
from tests.converter import cases, measured
from tests.converter.diagnose import START, diagnose, named, segment, side_slot, slot_of
from tests.converter.plants import idealised, sinusoids

RATE_HZ = 5000
SOUND = 30 * sinusoids(50, RATE_HZ, 1000) + np.random.default_rng(0).normal(0, 0.2, (3, 1000))
OPEN = idealised(SOUND, ["b_low_open"])
# Of 21. Hysteresis control of a rectifier leaves the faintest trace; the manual has the rates.
MISNAMED = {"15 kW plant": 0, "independent, hysteresis": 2}


def verdict(*records, rate_hz=RATE_HZ, **settings):
    """Of a slot that holds these generator currents, one record after another."""
    parts = [side_slot(currents, rate_hz).segments[0] for currents in records]
    return diagnose([Slot(START, parts)], **settings).iloc[0]


def changed(currents, where, value):
    currents = currents.copy()
    currents[where] = value
    return currents


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("plant", cases.PLANTS)
def test_one_or_two_open_switches_are_named(plant, late):
    table = named(cases.draw(cases.PLANTS[plant], cases.OPEN_SETS[late::2], 21, 11, late=late))
    wrong = table[table["fault"] != table["label"]]
    assert len(wrong) <= MISNAMED.get(plant, 1), wrong[["label", "fault", "reason"]]


@pytest.mark.parametrize("faults", [cases.SHORTS, cases.OPEN_ON_BOTH_SIDES[::3]])
@pytest.mark.parametrize("late", [False, True])
def test_shorts_and_faults_on_both_sides_are_named(faults, late):
    table = named(cases.draw(cases.reference_plant, faults, 12, 12, late=late))
    assert list(table["fault"]) == list(table["label"])
    assert set(table["state"]) == {"alarm"}


@pytest.mark.parametrize("plant", [*cases.PLANTS.values(), cases.disturbed_sinusoids])
def test_steps_in_load_and_speed_are_no_faults(plant):
    table = named(cases.draw(plant, cases.HEALTHY, 10, 13))
    assert set(table["fault"]) == {"none"}
    assert (table["state"] == "ok").mean() >= 0.9


@pytest.mark.parametrize("kind", cases.ODDITIES)
def test_odd_records_of_a_sound_bridge_raise_no_alarm(kind):
    table = named(cases.draw(cases.odd_but_healthy, cases.HEALTHY, 15, 14, kind=kind))
    assert set(table["fault"]) == {"none"}


@pytest.mark.parametrize(("amperes", "rate_hz"), [(0.3, 20), (3000, 1e6)])
def test_size_and_frequency_do_not_matter(amperes, rate_hz):
    row = verdict(OPEN / 30 * amperes, rate_hz=rate_hz)
    assert row["fault"] == "gen_b_low_open"
    assert row["gen_frequency_hz"] == pytest.approx(rate_hz / 100, rel=0.02)


def test_what_is_there_at_the_end_is_named():
    both = idealised(SOUND, ["a_high_open", "b_low_open"])
    assert verdict(np.hstack([OPEN, SOUND[:, :250]]))["state"] == "ok"
    assert verdict(np.hstack([OPEN, both[:, :200]]))["fault"] == "gen_a_high_open+gen_b_low_open"
    assert verdict(SOUND, OPEN)["fault"] == "gen_b_low_open"


@pytest.mark.parametrize("stopped", [300, 100_000])
def test_the_fault_that_tripped_the_converter_is_named(stopped):
    assert verdict(np.hstack([SOUND, OPEN, np.zeros((3, stopped))]))["fault"] == "gen_b_low_open"


def test_gaps_and_scraps_are_passed_over():
    assert verdict(changed(OPEN, np.s_[0, 950:960], np.nan))["fault"] == "gen_b_low_open"
    assert verdict(OPEN, SOUND[:, :60])["fault"] == "gen_b_low_open"


def test_a_scrap_of_a_wave_is_no_fault():
    rng = np.random.default_rng(2)
    spans = zip(rng.integers(0, 100, 150), rng.integers(20, 200, 150), strict=True)
    table = diagnose(side_slot(SOUND[:, at : at + length], RATE_HZ) for at, length in spans)
    assert set(table["fault"]) == {"none"}


def test_scaled_integers_are_decoded():
    counts = np.round((OPEN + 80) / 0.05).astype(np.int16)
    signals = {f"grid_i{p}": Signal(raw, 0.05, -80) for p, raw in zip("abc", counts, strict=True)}
    assert diagnose([Slot(START, [Segment(START, RATE_HZ, signals)])])["fault"][0] == (
        "grid_b_low_open"
    )


NOISE = np.random.default_rng(1).normal(0, 1, (3, 1000))
UNREADABLE = {
    "zeros": (0 * SOUND, "idle"),
    "noise and offsets": (0.3 * NOISE + [[0.8], [-0.3], [0.2]], "idle"),
    "one cycle": (SOUND[:, :100], "unsure"),
    "five samples": (SOUND[:, :5], "unsure"),
    "six samples a cycle": (SOUND[:, ::16], "unsure"),
    "a dead sensor": (changed(SOUND, 1, 0), "unsure"),
    "a reversed sensor": (SOUND * [[1], [-1], [1]], "unsure"),
    "a large offset": (SOUND + np.array([[40], [0], [0]]), "unsure"),
    "magnetising at rest": (0.2 * NOISE + [[30], [-15], [-15]], "unsure"),
    "missing throughout": (changed(SOUND, np.s_[0, ::10], np.nan), "unsure"),
    "a logger's code": (changed(SOUND, np.s_[0, 500:], 1e300), "unsure"),
}


@pytest.mark.parametrize("name", UNREADABLE)
def test_what_cannot_be_read_gets_no_verdict(name):
    currents, state = UNREADABLE[name]
    row = verdict(currents)
    assert (row["state"], row["fault"]) == (state, "none")
    assert row["reason"]


@pytest.mark.parametrize("code", [-9999, 3e38])
@pytest.mark.parametrize("samples", [np.s_[930], np.s_[900:910], np.s_[880:], np.s_[300:]])
@pytest.mark.parametrize("phases", [2, 3])
def test_a_missing_value_code_is_no_fault(code, samples, phases):
    assert verdict(changed(SOUND, (0, samples), code)[:phases])["fault"] == "none"


def test_one_unreadable_side_hides_no_fault_and_allows_no_all_clear():
    def with_dead_grid_sensor(gen):
        values = [*gen, *changed(SOUND, 1, 0)]
        return slot_of(dict(zip(DETECTOR.method().channels, values, strict=True)), RATE_HZ)

    table = diagnose(map(with_dead_grid_sensor, (SOUND, OPEN)))
    assert list(table["state"]) == ["unsure", "alarm"]


def test_two_currents_of_one_side_are_needed():
    method = DETECTOR.method()
    assert method.lacks(["grid_ia", "grid_ic"]) is None
    assert "two of" in method.lacks(["gen_ia", "grid_ib", "power"])
    assert method.measure(Slot(START, [segment({"gen_ia": SOUND[0]}, RATE_HZ)]), None) is None


def test_the_threshold_can_be_set():
    assert verdict(OPEN, open_share=0.95)["state"] == "ok"


@pytest.mark.parametrize(("source", "samples"), [(measured.mitdev, 700), (measured.mhkit, 2500)])
def test_measured_healthy_currents_are_ok(public_data, source, samples):
    slots = [
        side_slot(piece[:phases], rate_hz)
        for _, currents, rate_hz in source(public_data)
        for piece in (currents, *measured.pieces(currents, samples))
        for phases in (2, 3)
    ]
    assert set(diagnose(slots)["state"]) == {"ok"}


def test_measured_open_switches_are_among_those_named(public_data):
    for name, currents, rate_hz in measured.bacha(public_data):
        if not name.endswith("SC"):
            fault = verdict(currents, rate_hz=rate_hz)["fault"]
            assert measured.BACHA_FAULTS[name] in fault.split("+")
