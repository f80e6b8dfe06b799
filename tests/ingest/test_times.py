import numpy as np
import pandas as pd
import pytest

from fleet_analytics.ingest import decoding

TIMES = pd.date_range("2024-03-12 22:00", periods=30, freq="30min")


def export(stamps, heading="time"):
    return f"{heading};power\n" + "".join(f"{stamp};{n}\n" for n, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S.000",
        "%Y-%m-%d %H:%M:%S,000 UTC",
        "%Y/%m/%d %H:%M",
        "%Y.%m.%d %H:%M",
        "%Y-%m-%d_%H-%M-%S",
        "%d/%m/%Y %H:%M",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%Y %H.%M",
        "%d.%m.%y, %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I:%M\u202f%p",
        "%d-%b-%y %H:%M:%S",
        "%d%b%Y:%H:%M:%S",
        "%d. März %Y %H:%M",
        "%B %dth, %Y at %I:%M%p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S %Y",
        "%Y年%m月%d日 %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d %H%M",
        "'%Y-%m-%d %H:%M",
    ],
)
def test_spellings_of_time(bench, spelling):
    assert bench.scada(export(TIMES.strftime(spelling))).index.equals(TIMES)


@pytest.mark.parametrize(
    "counts",
    [
        TIMES.as_unit("s").asi8,
        TIMES.as_unit("ms").asi8,
        TIMES.as_unit("ns").asi8,
        TIMES.as_unit("s").asi8 + 2_082_844_800,
        np.round((TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), 7),
    ],
    ids=["unix", "unix ms", "unix ns", "labview", "spreadsheet"],
)
def test_clocks_that_count(bench, counts):
    assert bench.scada(export(counts)).index.equals(TIMES)


@pytest.mark.parametrize(
    ("heading", "spelling"),
    [
        ("Date;Time", "%d/%m/%Y;%H:%M"),
        ("Uhrzeit;Datum", "%H:%M:%S;%d.%m.%Y"),
        ("date;time", "%Y%m%d;%H:%M"),
        ("Date;Time", "%Y-%m-%d 00:00:00;%H:%M"),
        ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M"),
        ("", "%Y-%m-%d %H:%M"),
        ("End time;Start time", "%Y-%m-%d %H:%M:59;%Y-%m-%d %H:%M"),
        ("Local time;Time UTC", "2020-%m-%d %H:%M;%Y-%m-%d %H:%M"),
    ],
)
def test_the_right_time_columns_are_found(bench, heading, spelling):
    assert bench.scada(export(TIMES.strftime(spelling), heading)).index.equals(TIMES)


def test_midnight_may_be_a_bare_date_or_24_00(bench):
    stamps = ["12/13/2024 23:50", "12/14/2024", "12/14/2024 0:10", "12/14/2024 24:00"]
    expected = ["2024-12-13 23:50", "2024-12-14 00:00", "2024-12-14 00:10", "2024-12-15 00:00"]
    assert bench.scada(export(stamps)).index.equals(pd.DatetimeIndex(expected))


def test_a_much_later_row_settles_day_or_month(bench, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 2048)
    times = pd.date_range("2011-10-07", "2011-10-13", freq="10min")
    assert bench.scada(export(times.strftime("%d/%m/%Y %H:%M"))).index.equals(times)


def test_day_or_month_is_never_guessed(bench):
    text = export(["07/10/2011 12:50", "07/10/2011 13:00"])
    assert "line 2: '07/10/2011'" in (message := bench.refusal(text)) and "--day-first" in message
    assert bench.scada(text, day_first=False).index[0] == pd.Timestamp("2011-07-10 12:50")


def test_dates_in_both_orders_are_refused(bench):
    assert "line 3" in bench.refusal(export(["13/01/2024 00:00", "01/14/2024 00:00"]))


def test_a_short_year_that_may_come_first_is_not_taken_for_a_day(bench):
    assert "could begin with its year" in bench.refusal(export(TIMES.strftime("%y/%m/%d %H:%M")))


def local(start, periods=30):
    utc = pd.date_range(start, periods=periods, freq="10min")
    return utc, utc.tz_localize("UTC").tz_convert("Europe/Paris")


@pytest.mark.parametrize("start", ["2024-03-30 23:00", "2024-10-26 23:00"])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "by local time", "with a gap"])
def test_clock_changes(bench, monkeypatch, start, order):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 200)
    utc, paris = local(start)
    rows = [f"{time:%Y-%m-%d %H:%M},{n}" for n, time in enumerate(paris)]
    kept = [n for n in range(30) if order != "with a gap" or n not in (9, 10, 11)]
    rows = [rows[n] for n in kept][:: -1 if order == "newest first" else 1]
    if order == "by local time":
        rows.sort(key=lambda row: row[:16])
    table = bench.scada("\n".join(["time,power", *rows, ""]), timezone="Europe/Paris")
    assert table.index.equals(utc[kept]) and table["power"].tolist() == kept


def test_each_turbine_has_its_own_autumn_hour(bench):
    utc, paris = local("2024-10-26 23:00")
    rows = [f"{name},{t:%Y-%m-%d %H:%M},{n}" for name in "AB" for n, t in enumerate(paris)]
    bench.configure("timezone: Europe/Paris")
    bench.ingest("\n".join(["turbine,time,power", *rows]))
    assert bench.table("A").index.equals(utc) and bench.table("B").index.equals(utc)


@pytest.mark.parametrize("start", ["2024-03-30 23:00", "2024-10-26 23:00"])
@pytest.mark.parametrize("by_label", [False, True])
def test_stamps_that_close_their_intervals(bench, start, by_label):
    utc, paris = local(start)
    step = pd.Timedelta("10min")
    ends = paris.tz_localize(None) + step if by_label else (paris + step).tz_localize(None)
    table = bench.scada(export(ends), timezone="Europe/Paris", stamps="end")
    assert table.index.equals(utc) and table["power"].tolist() == list(range(30))


def test_a_time_that_never_was_points_to_the_zone(bench):
    text = export(pd.date_range("2024-03-31 01:00", periods=12, freq="10min"))
    assert "line 8" in (message := bench.refusal(text, timezone="Europe/Paris"))
    assert "--timezone +01:00" in message
    assert bench.scada(text, timezone="+01:00").index[0] == pd.Timestamp("2024-03-31 00:00")


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        ("time,power\n2024-07-01 12:00,1", 11),
        ("time,power\n2024-07-01 12:00 BST,1", 11),
        ("time,power\n2024-07-01 12:00-0500,1", 17),
        ("time,power\n01.07.2024 12:00 CEST,1", 10),
        ("Time (UTC),power\n2024-07-01 12:00,1", 12),
        ("Time (UTC+03:00),power\n2024-07-01 12:00,1", 9),
        ("# Time zone: Europe/Berlin\ntime,power\n2024-07-01 12:00,1", 10),
    ],
)
def test_the_files_own_zone_beats_the_fleets(bench, text, hour):
    bench.configure("timezone: Europe/London")
    assert bench.scada(text).index[0] == pd.Timestamp(2024, 7, 1, hour)


def test_an_unknown_zone_in_the_preamble_is_not_ignored(bench):
    assert "--timezone" in bench.refusal("# Time zone: Mars\ntime,power\n2024-07-01 12:00,1\n")
