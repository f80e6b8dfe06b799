"""Feeds the importer spoilt files and odd dates for a while, and reports what escapes it.

    python -m benchmarks.ingest_fuzz [--seconds 60] [--seed 0] [--keep FOLDER]

A file must import or be refused with an InputError, within two seconds. A date that is
written from a known value must be read back as that value.
"""

import argparse
import datetime as dt
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from nptdms import ChannelObject, TdmsWriter

from fleet_analytics.errors import InputError
from fleet_analytics.ingest import dates
from fleet_analytics.ingest.importer import ingest
from fleet_analytics.site import Site

PIECES = [
    *(bytes([byte]) for byte in b'",;\t\n\r #-+.:/e0 9()[]TZ\0\x1a\xff\xb0'),
    *(text.encode() for text in ("NaN", "Total", "1e999", "٣", "²", "−", "\ufeff", "\u2028", "PM")),
    *(b"9" * digits for digits in (4, 10, 19, 400)),
]
DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%Y", "%d %B %Y", "%a, %b %d, %Y")
CLOCKS = (" %H:%M:%S", "T%H:%M:%S.%f", " %I:%M:%S %p", ", %H:%M:%S,%f", "_%H:%M:%S")


def seeds() -> dict[str, bytes]:
    times = pd.date_range("2024-10-26 23:00", periods=20, freq="1h", name="Time")
    scada = pd.DataFrame({"Turbine": "T01", "Energy (kWh)": np.arange(20) * 1.5, "Ws": 7}, times)
    wide = pd.DataFrame({"T01_Power": 1.5, "T02_Power": 1234.5, "T02 Oil temp [K]": 300}, times)
    long = wide.melt(ignore_index=False, var_name="tag").assign(quality="Good", unit="")
    waves = pd.DataFrame(np.sin(np.arange(90).reshape(30, 3)), columns=["Ia", "Ib", "Ic"])
    workbook, tdms = io.BytesIO(), io.BytesIO()
    scada.to_excel(workbook)
    with TdmsWriter(tdms) as writer:
        clock = {"wf_increment": 1e-3, "wf_start_time": dt.datetime(2024, 1, 1)}
        writer.write_segment([ChannelObject("G", n, waves[n].to_numpy(), clock) for n in waves])
    analogues = "".join(f"{n},I{p},{p},,A,1,0,0,-9,9,600,5,S\n" for n, p in enumerate("ABC"))
    head = f"--- file type: CFG ---\na,b,2013\n3,3A,0D\n{analogues}50\n2\n1000,4\n1000,9\n"
    head += "02/03/2021,10:00:00.25\n" * 2 + "{0}\n1\n+1,+1\n--- file type: DAT {0} ---\n"
    rows = [(n, 1000 * n, 1, 2, 3) for n in range(9)]
    text = {
        "iso.csv": "# Time zone: Europe/Paris\n" + scada.to_csv(),
        "german.csv": wide.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
        "american.txt": scada.to_csv(sep=" ", date_format="%m/%d/%y %I:%M %p"),
        "long.csv": long.to_csv(quoting=1),
        "unix.csv": wide.set_axis(times.as_unit("s").asi8).to_csv(index_label="epoch"),
        "waves.csv": waves.set_axis(np.arange(30) / 960).round(3).to_csv(index_label="t"),
        "stamped.csv": waves.set_axis(pd.date_range("2024", periods=30, freq="ms")).to_csv(),
        "bare.csv": "fs=1000\n" + waves.to_csv(header=False, index=False),
        "ascii.cff": head.format("ASCII") + "".join(str(row)[1:-1] + "\n" for row in rows),
    }
    binary = head.format("BINARY").encode() + np.array(rows, "<u4,<u4,<i2,<i2,<i2").tobytes()
    files = {"book.xlsx": workbook.getvalue(), "table.parquet": scada.to_parquet()}
    files |= {"binary.cff": binary, "waves.tdms": tdms.getvalue()}
    return files | {name: content.encode() for name, content in text.items()}


def spoilt(data: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        # Half of the damage goes to the first lines, where the most is decided.
        at = rng.randrange(min(len(data), rng.choice([200, len(data)])) + 1)
        span = rng.choice([0, 1, 1, 3, 30])
        piece, old = rng.choice(PIECES), data[at : at + span]
        data = rng.choice(
            [
                data[:at] + piece + data[at + span :],
                data[:at] + piece[:span].ljust(len(old)) + data[at + span :],
                data[:at] + data[at + span :],
                data[:at] + old + data[at:],
                data.replace(old, piece) if old else data[:at],
            ]
        )
    return data


def misread_date(rng: random.Random) -> str | None:
    moment = dt.datetime(1971, 1, 1) + dt.timedelta(seconds=rng.randrange(90 * 365 * 86_400))
    hours = rng.choice([None, 0, -3.5, 9])
    zone = None if hours is None else dt.timezone(dt.timedelta(hours=hours))
    text = moment.replace(tzinfo=zone).strftime(rng.choice(DAYS) + rng.choice(CLOCKS) + "%z")
    expected = pd.Timestamp(moment - dt.timedelta(hours=hours or 0)).value
    odd = spoilt(text.encode(), rng).decode(errors="replace")
    read = dates.read_spelled(pa.array([text, odd]), lambda: True, dt.UTC)
    return None if read.ns[0] == expected else text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the files that escaped")
    options = parser.parse_args()
    rng, files = random.Random(options.seed), seeds()
    counts: Counter[str] = Counter()
    findings: dict[str, int] = {}
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        site = Site.open(Path(folder, "fleet"), new=True)
        for name, data in files.items():  # unspoilt, each must import
            Path(folder, f"T09_{name}").write_bytes(data)
            ingest(site, [Path(folder, f"T09_{name}")], start="2025-01-01", dry_run=True)
        deadline = time.process_time() + options.seconds
        while (began := time.process_time()) < deadline:
            name = rng.choice(list(files))
            path = Path(folder, f"T09_{name}")
            path.write_bytes(data := spoilt(files[name], rng))
            finding = None
            try:
                if text := misread_date(rng):
                    finding = f"misread {text!r}"
                ingest(site, [path], start="2025-01-01", dry_run=True)
                counts["imported"] += 1
            except InputError:
                counts["refused"] += 1
            except Exception as error:
                frames = traceback.extract_tb(error.__traceback__)
                ours = [frame for frame in frames if "fleet_analytics" in frame.filename][-1]
                finding = f"{type(error).__name__} at {Path(ours.filename).name}:{ours.lineno}"
            if time.process_time() - began > 2:
                finding = f"slow on {name}"
            if finding and findings.setdefault(finding, counts.total()) == counts.total():
                print(f"{counts.total()}_{name}: {finding}")
                counts["findings"] += 1
                if options.keep:
                    options.keep.mkdir(exist_ok=True)
                    (options.keep / f"T09_{findings[finding]}_{name}").write_bytes(data)
    print(dict(counts))
    return bool(findings)


if __name__ == "__main__":
    sys.exit(main())
