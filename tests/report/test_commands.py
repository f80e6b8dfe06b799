"""`status` and `report`, as a scheduler runs them."""

import json
import shutil
from pathlib import Path

import pytest

from fleet_analytics.cli import main

WEEKLY = Path(__file__).parents[2] / "jobs/report-weekly.yaml"


@pytest.fixture
def folder(mixed_folder, tmp_path):
    return shutil.copytree(mixed_folder, tmp_path / "fleet")


def test_status_says_where_to_go_and_a_sick_fleet_is_no_failure(mixed_folder, capsys):
    assert main(["status", str(mixed_folder), "--turbine", "switch", "--turbine", "silent"]) == 0
    text = capsys.readouterr().out
    assert "Send a boat to switch now" in text
    assert "silent has no results" in text


def test_max_age_fails_a_health_check(mixed_folder, capsys):
    status = ["status", str(mixed_folder), "--turbine", "switch", "--json", "--max-age"]
    assert main([*status, "36h"]) == 1
    assert "switch, converter" in json.loads(capsys.readouterr().out)["overdue"][0]
    assert main([*status, "10000d"]) == 0


def test_the_weekly_job_reports_the_last_week(folder, capsys):
    assert main(["report", str(folder), "--job", str(WEEKLY), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["period"] == {"start": "2025-01-24T00:00:00Z", "end": "2025-01-31T00:00:00Z"}
    (file,) = (folder / "reports").iterdir()
    assert document["output"] == str(file)
    assert "Changes since 24 Jan 2025" in file.read_text("utf-8")


def test_a_damaged_store_is_unsure_and_the_rest_is_reported(folder, capsys):
    for file in (folder / "results/healthy.zarr/stator/health").rglob("[0-9]*"):
        if file.is_file():
            file.write_bytes(b"damaged")
    assert main(["report", str(folder), "--json"]) == 1
    states = {t["turbine"]: t["state"] for t in json.loads(capsys.readouterr().out)["turbines"]}
    assert (states["healthy"], states["switch"]) == ("unsure", "alarm")
    assert "1 result could not be read" in (folder / "report.html").read_text("utf-8")
