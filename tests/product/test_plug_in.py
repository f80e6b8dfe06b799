import tomllib
from pathlib import Path

import pytest
import xarray as xr

from fleet_analytics import Fleet, InputError
from tests.fleets import currents, day, put

EXAMPLE = Path(__file__).parents[2] / "examples/dc-offset"


def test_the_example_shows_in_run_export_and_report(tmp_path, plug_in, monkeypatch):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    monkeypatch.syspath_prepend(EXAMPLE)
    plug_in(*project["entry-points"]["fleet_analytics.detectors"].popitem())
    later = currents([1])
    put(
        tmp_path,
        "T01",
        "currents",
        xr.concat([currents([0]), later.assign(ia=later.ia + 0.15)], "time"),
    )
    (tmp_path / "fleet.yaml").write_text("detectors: {dc_offset: {alarm_percent: 10}}")
    fleet = Fleet(tmp_path)
    assert fleet.run(workers=0, detectors="dc_offset").computed == 2
    assert set(fleet.export(end=day(1)).state) == {"ok"}
    faulty = fleet.export(day(1), detectors="dc_offset")
    assert set(faulty.state) == {"alarm"}
    assert faulty.offset_percent.mean() == pytest.approx(15 / (2 + 0.15**2) ** 0.5, rel=0.01)
    fleet.report(tmp_path / "report.html")
    assert "Direct current in phase A" in (tmp_path / "report.html").read_text()
    assert len((EXAMPLE / "dc_offset.py").read_text().splitlines()) < 60


def test_a_broken_plug_in_is_named(tmp_path, plug_in):
    plug_in("broken", "no_such_module:DETECTOR")
    with pytest.raises(InputError, match=r"plug-in broken .* cannot be loaded"):
        Fleet(put(tmp_path, "T01", "currents", currents([0])).parents[1]).check()
