"""From verdicts to episodes, without a store."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleet_analytics.assessment.persistence import (
    alarm_row,
    episodes,
    first_crossing,
    record_spacing,
    verdict_track,
)
from fleet_analytics.config.events import Persistence
from fleet_analytics.timegrid import SLOT_NS

OK, NEARLY, WARNING, ALARM = 98.0, 72.0, 60.0, 20.0


def runs(*parts):
    return np.concatenate([np.full(count, health) for health, count in parts])


def track_of(health, slots=None):
    times = SLOT_NS * (np.arange(len(health)) if slots is None else slots)
    faults = np.where(health <= 70, 0, -1)
    return verdict_track(times, record_spacing(times), health, faults, ["fault"], Persistence())


def found(health, slots=None):
    return list(episodes(track_of(health, slots)))


@given(st.integers(0, 10**6))
def test_the_sum_is_page_s_recursion(seed):
    steps = np.random.default_rng(seed).choice([-1, 1], 3000) / 64
    level, began, expected = 0.0, 0, None
    for row, step in enumerate(steps):
        level = max(0.0, level + step)
        began = row + 1 if level == 0 else began
        if level >= 1:
            expected = (began, row)
            break
    assert first_crossing(steps.__getitem__, 0, len(steps)) == expected


def test_an_hour_of_warnings_raises_and_less_does_not():
    assert found(runs((OK, 50), (ALARM, 5), (OK, 50))) == []
    assert found(runs((OK, 50), (WARNING, 6), (OK, 50))) == [(50, 55, 56, True)]


def test_a_fault_that_hovers_at_the_limit_is_one_episode():
    (episode,) = found(runs((OK, 50), *[(WARNING, 20), (NEARLY, 60)] * 5))
    assert not episode.cleared


def test_a_fault_that_returns_after_a_recovery_is_another():
    first, second = found(runs((OK, 50), (WARNING, 20), (OK, 40), (WARNING, 20)))
    assert (first.stop, first.cleared, second.first, second.cleared) == (70, True, 110, False)


def test_a_gap_neither_ends_an_episode_nor_hastens_one():
    slots = np.arange(100) + 5000 * (np.arange(100) >= 52) + 5000 * (np.arange(100) >= 80)
    assert found(runs((OK, 50), (WARNING, 50)), slots) == [(50, 55, 100, False)]


@pytest.mark.parametrize(("slots_apart", "records"), [(6, 4), (36, 3), (144, 2)])
def test_a_sparse_logger_needs_a_few_records_and_never_just_one(slots_apart, records):
    health = runs((OK, 10), (ALARM, 1), (OK, 9), (WARNING, 10))
    (episode,) = found(health, slots_apart * np.arange(30))
    assert (episode.first, episode.raised) == (20, 19 + records)


def test_an_alarm_must_persist_too():
    track = track_of(runs((OK, 50), (WARNING, 20), (ALARM, 3), (WARNING, 27), (ALARM, 10)))
    assert alarm_row(track, next(episodes(track))) == 105


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("ramp_rows", "tolerance"), [(1, 2), (2000, 150)])
def test_the_onset_is_where_health_began_to_sink(seed, ramp_rows, tolerance):
    health = np.interp(np.arange(7000), [4000, 4000 + ramp_rows], [95, 50])
    (episode,) = found(np.minimum(health + np.random.default_rng(seed).normal(0, 3, 7000), 100))
    assert episode.first == pytest.approx(4000, abs=tolerance)


@given(
    st.lists(
        st.tuples(st.sampled_from([OK, NEARLY, WARNING, ALARM]), st.integers(1, 50)), min_size=1
    ),
    st.integers(0, 10**6),
)
def test_later_rows_never_move_a_raising(parts, seed):
    health = runs(*parts)
    slots = np.cumsum(np.random.default_rng(seed).choice([1, 1, 6, 200], len(health)))
    raised = [episode.raised for episode in found(health, slots)]
    for stop in {row + after for row in raised for after in (0, 1)}:
        then = [episode.raised for episode in found(health[:stop], slots[:stop])]
        assert then == [row for row in raised if row < stop]
