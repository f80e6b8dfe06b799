"""However a table is saved, it gives the store of the clean file."""

import bz2
import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from fleet_analytics.ingest import decoding

HEADER = ["Time", "Power (kW)", "Wind speed (m/s)", "Ambient temperature (°C)", "Remark"]
TIMES = pd.date_range("2024-03-12 23:00", periods=12, freq="10min", name="time", unit="ns")
EXPECTED = pd.DataFrame(
    {
        "ambient_temperature": np.arange(12) - 3.25,
        "flow_speed": np.arange(12) + 3.5,
        "power": np.arange(12) * 150 + 20.5,
    },
    TIMES,
)


def saved(separator=",", number=str, header=HEADER, **style):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n", **style)
    writer.writerow(header)
    for time, (ambient, wind, power) in EXPECTED.iterrows():
        writer.writerow([time, number(power), number(wind), number(ambient), "fine"])
    return text.getvalue()


def with_line(line, after=5, text=None):
    lines = (text or CLEAN).splitlines()
    return "\n".join([*lines[:after], line, *lines[after:], ""])


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


CLEAN = saved()
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "utf-32": CLEAN.encode("utf-32"),
    "spoilt degree sign": CLEAN.encode().decode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    **{f"line ending {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "no last newline": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "zero bytes at the end": CLEAN + "\0" * 512,
    **{f"separator {mark!r}": saved(mark) for mark in ";\t| "},
    "declared separator": "sep=;\n" + saved(";"),
    "trailing separator": CLEAN.replace("fine\n", "fine,\n"),
    "leading column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "padded": CLEAN.replace(",", " , "),
    "all quoted": saved(quoting=csv.QUOTE_ALL),
    "decimal comma": saved(";", lambda value: str(value).replace(".", ",")),
    "quoted decimal comma": saved(",", lambda value: str(value).replace(".", ",")),
    "thousands points": saved(";", german),
    "thousands commas": saved(",", "{:,.2f}".format),
    "thousands spaces": saved(";", lambda value: german(value).replace(".", "\u202f")),
    "exponents": saved(",", "{:+.6E}".format),
    "minus sign": saved(",", lambda value: str(value).replace("-", "−")),
    "full-width": CLEAN.replace("(", "（").replace(")", "）").replace("20.5", "２０．５"),
    "numbers in a remark": CLEAN.replace("fine", '"1 m, 2 m, 3 m, 4 m, 5 m, 6 m and 7 m"'),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "title": "Monthly export, March\nExported,2024-04-01 09:00\nRows,12\n\n" + CLEAN,
    "padded title": "Monthly export,,,,\n,,,,\n" + CLEAN,
    "title with a stray quote": 'The 5" logger\n' + CLEAN,
    "comments": with_line("# logger swapped, 2 of 3", text="# a comment\n" + CLEAN),
    "header as a comment": "# made today\n# " + CLEAN,
    "units row": with_line(
        ",kW,m/s,°C,", 1, saved(header=["Time", "Power", "Wind speed", "Ambient temp", "Remark"])
    ),
    "empty rows": with_line("\n,,,,\n  "),
    "totals": CLEAN + "Total,10146,108,27,\n",
    "totals without a label": CLEAN + ",10146,108,27,\n",
    "subtotal": with_line("Average,200,5,1,"),
    "footer": CLEAN + "\n12 rows exported by the portal\n",
    "joined files": with_line(CLEAN.splitlines()[0]),
    "line break in a cell": CLEAN.replace("fine", '"two\nlines"', 2),
    "last line cut short": CLEAN + "2024-03-13 01:00:00,18",
    "newest first": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_store(bench, form):
    pd.testing.assert_frame_equal(bench.scada(FORMS[form]), EXPECTED, check_freq=False)


@pytest.mark.parametrize(
    "form", ["utf-16", "line ending '\\r\\n'", "line break in a cell", "title"]
)
def test_blocks_may_end_anywhere(bench, monkeypatch, form):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 61)
    pd.testing.assert_frame_equal(bench.scada(FORMS[form]), EXPECTED, check_freq=False)


@pytest.mark.parametrize(
    "word",
    ["NaN", "", "-99.99", "-9999", "Bad", "I/O Timeout", "No Data", "#N/A", "-1.#IND", "inf"],
)
def test_missing_values_are_missing(bench, word):
    table = bench.scada(CLEAN.replace(",170.5,", f",{word},"))
    assert table["power"].isna().tolist() == [n == 1 for n in range(12)]
    assert table["flow_speed"].notna().all()


def test_absolute_zero_is_missing_but_a_failed_sensor_is_left_for_the_detector(bench):
    table = bench.scada("time,Amb_Temp,Gen_Bear_Temp\n2024-01-01 00:00,-273.2,205\n2024-01-02,4,50")
    np.testing.assert_array_equal(table.to_numpy(), [[np.nan, 205], [4, 50]])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2024-03-13 05:00,12..5,3,4,x", "line 6: '12..5' in 'Power (kW)' is not a number"),
        ("2024-13-45 05:00,1,3,4,x", "line 6: '2024-13-45 05:00' in 'Time' is not a possible"),
        (",1,3,4,x", "line 6: no time in 'Time'"),
        ("2024-03-13 05:00,1,5,3,4,x", "line 6: 6 cells where the table has 5"),
        ('2024-03-13 05:00,1,3,4,"open', "line 6: a quote is opened"),
    ],
)
def test_a_damaged_row_is_named(bench, line, message):
    assert message in bench.refusal(with_line(line))


def test_a_damaged_first_row_is_not_taken_for_part_of_the_header(bench):
    assert "line 2" in bench.refusal(with_line("yesterday,1,3,4,x", 1))


def test_a_mark_that_could_be_of_thousands_needs_the_option(bench):
    text = "time;power\n2024-01-01 00:00;987\n2024-01-01 00:10;1.234\n"
    assert "line 3: '1.234'" in (message := bench.refusal(text)) and "--decimal" in message
    assert bench.scada(text, decimal="comma")["power"].tolist() == [987, 1234]
    assert bench.scada(text, decimal="point")["power"].tolist() == [987, 1.234]


def test_a_late_row_settles_the_decimal_mark(bench, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 4096)
    rows = [f"{time};1.234" for time in pd.date_range("2024-01-01", periods=900, freq="10min")]
    power = bench.scada("\n".join(["time;power", *rows, "2024-02-01 00:00;5,5\n"]))["power"]
    assert power.tolist() == [1234] * 900 + [5.5]


def test_codes_of_ones_own_are_missing_too(bench):
    text = CLEAN.replace("170.5", "8888.0").replace("320.5", "0x7F")
    assert bench.scada(text, missing=["8888", "0x7F"])["power"].isna().sum() == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (",".join(HEADER).encode(), "no rows of numbers"),
        (np.random.default_rng(0).bytes(3000), "not delimited text"),
        (gzip.compress(CLEAN.encode())[:-30], "cut short"),
        (b"time,power\n" + b"7" * (decoding.MAX_LINE_BYTES + 2**22), "longer than the limit"),
    ],
    ids=["empty", "header", "noise", "cut gzip", "endless line"],
)
def test_what_is_no_table_is_refused(bench, content, message):
    assert message in bench.refusal(content)


@pytest.mark.parametrize(("name", "encoding"), [("Ветряк 1", "cp1251"), ("Mølle 1", "cp1252")])
def test_ids_survive_a_code_page(bench, name, encoding):
    bench.ingest(f"turbine,time,power\n{name},2024-01-01 00:00,5\n".encode(encoding))
    assert bench.table(name)["power"].tolist() == [5]
