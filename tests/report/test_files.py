"""The workbook, the page's text, and the two commands."""

import datetime as dt

import pandas as pd
import pytest
from openpyxl import load_workbook

from benchmarks import report_fleet as made
from fleet_analytics.config.durations import parse_duration
from fleet_analytics.errors import InputError
from fleet_analytics.report.write import write_report
from fleet_analytics.site import Site
from fleet_analytics.timegrid import Period


def rows(book, sheet):
    headings, *body = book[sheet].iter_rows()
    return [{h.value: cell for h, cell in zip(headings, row, strict=True)} for row in body]


def test_the_workbook_has_real_dates_and_numbers(mixed_folder, mixed, tmp_path):
    write_report(Site.open(mixed_folder), tmp_path / "report.xlsx")
    book = load_workbook(tmp_path / "report.xlsx")
    actions = rows(book, "Actions")
    assert [row["Turbine"].value for row in actions] == [a.turbine for a in mixed.actions]
    assert abs(actions[0]["Onset"].value - dt.datetime(2025, 1, 29)) < dt.timedelta(hours=3)
    assert actions[1]["Days to alarm"].value == pytest.approx(10, abs=1)
    lost = [row["Lost in the period (GBP)"].value or 0 for row in rows(book, "Turbines")]
    assert sum(lost) == pytest.approx(mixed.lost_money)


def test_workbook_text_stays_text_and_times_are_local(tmp_path):
    (tmp_path / "fleet.yaml").write_text('name: "@SUM(1)\\a"\ntimezone: Asia/Tokyo\n')
    names = ["=1+1", "01", "Ærø", "#NAME?"]
    for name in names:
        made.store(tmp_path, name, "thermal", made.results("thermal", made.slots(1)))
    write_report(Site.open(tmp_path), tmp_path / "report.xlsx")
    book = load_workbook(tmp_path / "report.xlsx")
    turbines = rows(book, "Turbines")
    assert {row["Turbine"].value for row in turbines} == set(names)
    assert turbines[0]["Latest data"].value == dt.datetime(2025, 1, 2, 9)
    kinds = {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row}
    assert not kinds & {"f", "e"}


@pytest.mark.parametrize("suffix", ["html", "xlsx"])
def test_nothing_to_report_is_said(mixed_folder, tmp_path, suffix):
    def text(site, period=None):
        file = tmp_path / f"report.{suffix}"
        write_report(site, file, period or Period())
        if suffix == "html":
            return file.read_text("utf-8")
        return str(list(load_workbook(file)["Summary"].values))

    (tmp_path / "fleet.yaml").write_text("")
    assert "no turbines yet" in text(Site.open(tmp_path))
    (tmp_path / "fleet.yaml").write_text("turbines: {T01: {}}")
    assert "no results yet" in text(Site.open(tmp_path))
    for bounds in (("2030-01-01", None), (None, "2020-01-01")):
        assert "no results in this period" in text(Site.open(mixed_folder), Period.between(*bounds))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("report.pdf", "must end in"), ("folder.html", "is a folder"), ("file/a.html", "is a file")],
)
def test_a_bad_output_is_refused(mixed_folder, tmp_path, name, cause):
    (tmp_path / "folder.html").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=cause):
        write_report(Site.open(mixed_folder), tmp_path / name)


@pytest.mark.parametrize("text", ["", "7", "0d", "-1d", "1e9d", "999999999w", "3 months", "nan"])
def test_bad_durations_are_refused(text):
    with pytest.raises(InputError, match="not a duration"):
        parse_duration(text)


def test_durations():
    assert parse_duration("36h") == parse_duration(" 1.5 Days") == pd.Timedelta(hours=36)
