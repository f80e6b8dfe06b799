import numpy as np
import pytest

from fleet_analytics.assessment.baselines import outstanding
from fleet_analytics.assessment.trend import fit_trend
from fleet_analytics.timegrid import DAY_NS

DAYS = np.arange(-20 * 24, 0) / 24


def trend_of(health, days=DAYS):
    return fit_trend((days * DAY_NS).astype(np.int64), np.asarray(health, float), 0)


def weather(rng, sigma, memory_hours=24):
    """Noise that stays alike for about a day."""
    kernel = np.exp(-np.arange(5 * memory_hours) / memory_hours)
    white = rng.standard_normal(len(DAYS) + len(kernel) - 1)
    return sigma * np.convolve(white, kernel / np.linalg.norm(kernel), "valid")


def test_a_straight_decline_reaches_the_alarm_when_arithmetic_says():
    trend = trend_of(50 - DAYS)
    assert trend.direction == "worsening"
    assert trend.health_per_day == pytest.approx(-1)
    assert trend.days_to_alarm == pytest.approx(10)
    assert trend.days_to_alarm_low < 10 < trend.days_to_alarm_high


def test_the_range_holds_the_truth_under_correlated_noise():
    rng = np.random.default_rng(1)
    trends = [trend_of(50 - DAYS + weather(rng, 1.5)) for _ in range(150)]
    dated = [trend for trend in trends if trend.days_to_alarm is not None]
    assert len(dated) > 120
    assert np.mean([t.days_to_alarm_low <= 10 <= t.days_to_alarm_high for t in dated]) >= 0.9


def test_a_fault_that_does_not_grow_seldom_gets_a_date():
    rng = np.random.default_rng(2)
    trends = [trend_of(55 + weather(rng, 3)) for _ in range(150)]
    assert np.mean([trend.days_to_alarm is not None for trend in trends]) <= 0.03


@pytest.mark.parametrize(
    ("health", "direction"),
    [
        (np.where(DAYS < -15, 98, 55), "steady"),  # a step
        (np.maximum(50, 38 - 1.5 * DAYS), "steady"),  # grew, then settled
        (65 + DAYS, "improving"),
        (65 - 0.15 * DAYS, "worsening"),  # too slowly to extrapolate from 20 days
        (30 - DAYS, "worsening"),  # already past the alarm
        (np.where(DAYS < -0.2, np.nan, 60 - 10 * DAYS), "unknown"),
    ],
)
def test_no_date_without_a_trend_that_supports_one(health, direction):
    trend = trend_of(health)
    assert (trend.direction, trend.days_to_alarm) == (direction, None)


def test_a_quickening_fault_brings_the_date_forward():
    trend = trend_of(np.minimum(62 - 0.3 * DAYS, 50 - 1.5 * DAYS))
    assert trend.days_to_alarm == pytest.approx(10 / 1.5, rel=0.05)


def flagged(values):
    summaries = {f"T{number}": {"kappa": value} for number, value in enumerate(values)}
    return [flag.turbine for flag in outstanding("stator", summaries)]


def test_a_baseline_is_flagged_only_where_it_stands_out():
    assert flagged([0.002, 0.03, 0.003, 0.001]) == ["T1"]
    assert flagged([0.002, 0.03]) == []  # with two, nobody can say which is odd
    assert flagged([0.02, 0.03, 0.025, 0.001]) == []
    assert flagged([0.002, float("nan"), 0.003, 0.0025]) == []
    healthy = np.random.default_rng(3).rayleigh(0.002, 200)
    assert flagged([0.03, 0.04, *healthy]) == ["T0", "T1"]
