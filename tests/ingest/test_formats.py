"""Files written here by other libraries, or byte by byte from the standard."""

import datetime as dt
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from nptdms import ChannelObject, TdmsWriter
from PIL import Image

TIMES = pd.date_range("2024-03-01 23:40", periods=4, freq="10min")
POWER = [1.234, 20.5, 300, 4000]


def test_a_workbook_with_a_sheet_for_each_turbine(bench):
    book = openpyxl.Workbook()
    book.active.append(["About this export"])
    for name in ("T01", "T02"):
        sheet = book.create_sheet(name)
        for row in (
            ["March"],
            [],
            [None, "Date", "Time", "Power", "Wind"],
            [*[None] * 3, "kW", "kn"],
        ):
            sheet.append(row)
        for time, power in zip(TIMES, POWER, strict=True):
            sheet.append([None, time.date(), time.time(), power, "3,6"])
        sheet.append([None, "Total", None, "=SUM(D5:D8)"])
    book.save(path := bench.folder / "march.xlsx")
    bench.ingest(path)
    table = bench.table("T02")
    assert table.index.equals(TIMES) and table["power"].tolist() == POWER
    assert table["flow_speed"].tolist() == pytest.approx([1.852] * 4)
    assert [s.turbine for s in bench.ingest(path, sheet="t01").streams] == ["T01"]
    assert "no sheet 'T3'" in bench.refusal(path, sheet="T3")


def test_a_workbook_of_1997(bench):
    book = xlwt.Workbook()
    sheet, style = book.add_sheet("data"), xlwt.easyxf(num_format_str="D/M/YY h:mm")
    for row, cells in enumerate([("Time", "Power"), *zip(TIMES, POWER, strict=True)]):
        sheet.write(row, 0, cells[0], style)
        sheet.write(row, 1, cells[1])
    book.save(path := bench.folder / "march.xls")
    table = bench.scada(path)
    assert table.index.equals(TIMES) and table["power"].tolist() == POWER


@pytest.mark.parametrize("layout", ["index", "categories", "columns"])
def test_parquet(bench, layout):
    zoned = TIMES.tz_localize("UTC").tz_convert("Asia/Tokyo")
    table = pd.DataFrame({"Power": POWER, "Wind speed": np.float32([1, 2, -99.99, 4])}, zoned)
    both = pd.concat({"T01": table, "T02": table}, axis=int(layout == "columns"))
    if layout != "columns":
        both = both.rename_axis(["TurbineName", "TimeStamp"])
    if layout == "categories":
        both = both.reset_index().astype({"TurbineName": "category"})
    both.to_parquet(path := bench.folder / "export.parquet")
    bench.ingest(path)
    stored = bench.table("T02")
    assert stored.index.equals(TIMES)
    np.testing.assert_array_equal(stored.T, [[1, 2, np.nan, 4], POWER])


@pytest.mark.parametrize(
    "suffix", ["xlsx", "parquet", "tdms", "zip", "cfg", "cff", "jpg", "csv.gz"]
)
def test_a_damaged_file_is_named(bench, suffix):
    content = b"\x1f\x8b" * (suffix == "csv.gz") + b"not what it seems\n" * 9
    assert f"bad.{suffix}" in bench.refusal(bench.file(content, f"bad.{suffix}"))


RAW = np.arange(30).reshape(10, 3) * [1, -1, 2]


def comtrade(kind="ASCII", year=",1999", rates="1\n1000,10", date="02/03/2021", tail="", step=1000):
    ratio = ",600,5,S" if year else ""
    lines = [f"{n},I{p},{p},,A,0.5,1,0,-32767,32767{ratio}" for n, p in enumerate("ABC", start=1)]
    configuration = [f"Подстанция,relay{year}", "4,3A,1D", *lines, "1,trip,,,0", "", "50", rates]
    configuration += [f"{date},10:00:00.250000"] * 2 + [kind, "1" * bool(year), tail, "\x1a\x1a"]
    if kind == "ASCII":
        rows = [f"{n + 1},{n * step or ''},{a},{b},{c},0\n" for n, (a, b, c) in enumerate(RAW)]
        data = "".join(rows).encode()
    else:
        value = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}[kind]
        rows = [(n + 1, n * step, values, 0) for n, values in enumerate(RAW)]
        data = np.array(rows, f"<u4,<u4,(3,){value},<u2").tobytes()
    return "\r\n".join(configuration).encode("cp1251"), data + b"\x1a" * 40


def pair(bench, **form):
    configuration, data = comtrade(**form)
    return bench.file(configuration, "fault.CFG"), bench.file(data, "FAULT.dat")


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "BINARY32", "FLOAT32"])
@pytest.mark.parametrize("packing", ["pair", "cff", "zip"])
def test_comtrade_in_primary_amperes(bench, kind, packing):
    configuration, data = comtrade(kind)
    files = pair(bench, kind=kind)
    if packing == "cff":
        heading = f"\r\n--- file type: DAT {kind}: {len(data)} ---\r\n".encode()
        files = [
            bench.file(b"--- file type: CFG ---\r\n" + configuration + heading + data, "a.cff")
        ]
    if packing == "zip":
        with zipfile.ZipFile(path := bench.folder / "a.zip", "w") as archive:
            for file in files:
                archive.write(file, f"events/{file.name}")
        files = [path]
    stored = bench.records(*files)
    assert list(stored.time.values) == [pd.Timestamp("2021-03-02 10:00:00.25")]
    np.testing.assert_array_equal(stored.ib[0], (RAW[:, 1] * 0.5 + 1) * 120)


@pytest.mark.parametrize(
    ("form", "start", "rate_hz", "samples"),
    [
        ({"year": "", "date": "02/03/21"}, "2021-02-03 10:00:00.25", 1000, 10),
        ({"year": ",2013", "tail": "-5h30,-5h30\nB,3"}, "2021-03-02 15:30:00.25", 1000, 10),
        ({"rates": "1\n960,9", "step": 0}, "2021-03-02 10:00:00.25", 960, 10),
        ({"rates": "0\n0,10", "kind": "BINARY", "step": 500}, "2021-03-02 10:00:00.25", 2000, 10),
        ({"rates": "2\n1000,6\n200,10"}, "2021-03-02 10:00:00.25", 1000, 6),
    ],
    ids=["1991", "offset", "more samples and no stamps", "rate 0", "two rates"],
)
def test_comtrades_clock(bench, form, start, rate_hz, samples):
    stored = bench.records(pair(bench, **form)[1])
    assert list(stored.time.values) == [pd.Timestamp(start)]
    assert (stored.sample_rate_hz, stored.sizes["sample"]) == (rate_hz, samples)


def test_comtrades_missing_mark_and_missing_file(bench):
    configuration, data = pair(bench)
    data.write_bytes(data.read_bytes().replace(b",3,-4,", b",99999,-4,"))
    assert np.isnan(bench.records(configuration).ia[0]).values.tolist() == [0, 1, *[0] * 8]
    data.unlink()
    assert "fault.dat" in bench.refusal(configuration)


def tdms(path, late_ms=(0, 0, 0), segments=1, **more):
    with TdmsWriter(path) as file:
        for segment in range(segments):
            channels = []
            for phase, late in zip("abc", late_ms, strict=True):
                start = dt.datetime(2024, 5, 1, 12) + dt.timedelta(milliseconds=late)
                properties = {
                    "wf_increment": 1.9999999999999998e-05,
                    "wf_start_time": start,
                    **more,
                }
                ticks = 1.0 + np.arange(500) + 500 * segment + 50 * late
                channels.append(ChannelObject("Generator", f"I{phase}", ticks, properties))
            file.write_segment(channels)
    return path


def test_tdms_channels_are_brought_into_step(bench):
    stored = bench.records(tdms(bench.folder / "a.tdms", late_ms=(0, 2, 1)))
    assert stored.sample_rate_hz == 50_000
    assert list(stored.time.values) == [pd.Timestamp("2024-05-01 12:00:00.002")]
    for name in stored:
        np.testing.assert_array_equal(stored[name][0], np.arange(101, 501))


def test_a_tdms_start_beyond_the_calendar_is_refused(bench):
    assert "impossible" in bench.refusal(tdms(bench.folder / "a.tdms", wf_start_offset=1e12))


@pytest.mark.parametrize("lost", [800, 6000])
def test_a_truncated_tdms_gives_no_zeros(bench, lost):
    path = tdms(bench.folder / "a.tdms", segments=2)
    path.write_bytes(path.read_bytes()[:-lost])
    stored = bench.records(path)
    assert 500 <= stored.sizes["sample"] < 1000
    for name in stored:
        np.testing.assert_array_equal(stored[name][0], 1 + np.arange(stored.sizes["sample"]))


def photograph(shade):
    file = io.BytesIO()
    Image.new("RGB", (40, 30), (shade, 0, 0)).save(file, "PNG")
    return file.getvalue()


def test_photographs_of_one_moment_are_all_kept_and_only_once(bench):
    for shade in (150, 200):
        bench.file(photograph(shade), f"dive/T01/{shade}.png")
    bench.ingest(bench.folder / "dive", start="2025-03-01 12:00", timezone="+01:00")
    bench.file(photograph(250), "dive/T01/0.png")
    done = bench.ingest(bench.folder / "dive", start="2025-03-01 11:00")
    assert (done.streams[0].added, done.streams[0].unchanged) == (1, 2)
    stored = bench.stream("images")
    assert stored.image[:, 0, 0, 0].values.tolist() == [150, 200, 250]
    assert stored.time[0] == pd.Timestamp("2025-03-01 11:00")
