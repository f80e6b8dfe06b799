"""`simulate` is repeatable, and never touches or leaves what it should not."""

import pandas as pd
import pytest

from fleet_analytics.cli import main
from fleet_analytics.simulate import scenario
from fleet_analytics.simulate.fleet import write_fleet
from fleet_analytics.storage import locate
from tests.fleets import contents


def simulate(folder, *options):
    return main(["simulate", str(folder), "--turbines", "1", "--days", "1", *options])


def test_a_seed_decides_the_data_and_labels_cover_every_slot(tmp_path):
    for name, seed in (("first", "1"), ("again", "1"), ("other", "2")):
        assert simulate(tmp_path / name, "--seed", seed) == 0
    assert contents(tmp_path / "first") == contents(tmp_path / "again")
    assert contents(tmp_path / "first") != contents(tmp_path / "other")
    labels = pd.read_csv(tmp_path / "first/labels.csv", parse_dates=["start", "end"])
    spans = (labels["end"] - labels["start"]).groupby(labels["detector"]).sum()
    assert list(spans) == [pd.Timedelta(days=1)] * 5


@pytest.mark.parametrize(
    "options", [("--days", "0"), ("--turbines", "5000"), ("--seed", "-1"), ("--days", "99999")]
)
def test_an_impossible_size_writes_nothing(tmp_path, options):
    assert simulate(tmp_path / "fleet", *options) == 2
    assert not (tmp_path / "fleet").exists()


@pytest.mark.parametrize("command", ["simulate", "demo"])
def test_a_real_fleet_is_left_alone(tmp_path, command, capsys):
    (tmp_path / "fleet.yaml").write_text("name: North Sound\n")
    before = contents(tmp_path)
    assert main([command, str(tmp_path)]) == 2
    assert "already holds a fleet" in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_an_interrupted_simulation_leaves_no_fleet(tmp_path):
    def interrupt(done, _):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_fleet(locate(tmp_path), 2, 1, progress=interrupt)
    assert not contents(tmp_path)


def test_a_large_roster_has_distinct_ids_and_is_mostly_healthy():
    fleet = scenario.roster(200)
    assert len({turbine.id for turbine in fleet}) == 200
    assert sum(bool(turbine.faults) for turbine in fleet) < 80
