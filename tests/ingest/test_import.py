"""Whole imports: folders, corrections, failures and the command line."""

import json
import os
import zipfile

import pandas as pd
import pytest

from fleet_analytics import Fleet, cli
from fleet_analytics.historian import transaction
from fleet_analytics.storage import locate
from tests import servers
from tests.ingest.stores import snapshot


def month(start, end, power):
    times = pd.date_range(start, end, freq="6h", name="time")
    return pd.DataFrame({"power": power}, times).to_csv()


JANUARY = month("2024-01-01", "2024-02-01", 1)
FEBRUARY = month("2024-02-01", "2024-03-01", 2)


def test_a_second_import_touches_no_file(bench):
    files = bench.file(JANUARY), bench.file(FEBRUARY)
    assert bench.ingest(*files, turbine="T01").streams[0].repeated == 1  # the shared boundary
    before = snapshot(bench.root)
    assert not bench.ingest(*files, turbine="T01").changed
    assert snapshot(bench.root) == before


def test_files_may_come_out_of_order_and_correct_earlier_ones(bench):
    bench.scada(FEBRUARY)
    bench.scada(JANUARY)
    done = bench.ingest(month("2024-01-10", "2024-01-11", 7), turbine="T01")
    assert (done.streams[0].added, done.streams[0].corrected) == (0, 5)
    power = bench.table()["power"]
    assert power.index.equals(pd.date_range("2024-01-01", "2024-03-01", freq="6h"))
    assert power.value_counts().to_dict() == {1: 120, 2: 116, 7: 5}


def test_one_bad_file_keeps_all_the_others_out(bench):
    bench.scada(JANUARY)
    bench.file(FEBRUARY, "exports/T01.csv")
    bench.file(FEBRUARY + "2024-02-30 00:00,1\n", "exports/T02.csv")
    assert "T02.csv, line 119" in bench.refusal(bench.folder / "exports", turbine=None)


@pytest.mark.parametrize("packing", ["folder", "pattern", "zip"])
def test_what_holds_no_measurements_is_passed_over_and_named(bench, packing):
    contents = {
        "a/T01.csv": JANUARY,
        "b/T02.csv": FEBRUARY,
        "failures.csv": "Turbine,Time,Remark\nT01,2024-01-05 10:00,Pump\n",
        "curve.csv": "Wind speed,Power\n4,60\n5,150\n",
        "notes.pdf": "%PDF",
        ".hidden.csv": "\0",
    }
    with zipfile.ZipFile(archive := bench.folder / "all.zip", "w") as packed:
        for name, text in contents.items():
            packed.write(bench.file(text, f"exports/{name}"), name)
    given = {"folder": "exports", "pattern": "exports/**/*.*", "zip": archive}[packing]
    done = bench.ingest(bench.folder / given)
    assert [stream.turbine for stream in done.streams] == ["T01", "T02"]
    skipped = sorted(s.file.rpartition("/")[2] for s in done.skipped)
    assert skipped == ["curve.csv", "failures.csv", "notes.pdf"]
    assert "'Remark'" in bench.refusal(bench.folder / "exports/failures.csv")


def test_nothing_to_import_is_an_error(bench):
    assert "no such file" in bench.refusal(bench.folder / "absent.csv")
    assert "no file matches" in bench.refusal(bench.folder / "*.csv")
    assert "nothing to import" in bench.refusal(bench.file("x", "empty/notes.pdf").parent)


def test_someone_elses_store_is_never_written(bench):
    bench.configure("turbines: {T01: {store: ../theirs.zarr}}")
    assert "read in place" in bench.refusal(JANUARY)
    assert not (bench.folder / "theirs.zarr").exists()


def test_a_fleet_in_a_bucket_gets_the_files_of_one_on_disk(bench, monkeypatch):
    files = bench.file(FEBRUARY, "T01_b.csv"), bench.file(JANUARY, "T01_a.csv")
    with servers.s3_server() as port:
        assert servers.request(port, "PUT", "/plant")[0] == 200
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            monkeypatch.delenv(name)
        for name, value in servers.s3_environment(port).items():
            monkeypatch.setenv(name, value)
        contents = []
        for address in ("s3://plant/north", bench.root):
            changed = [Fleet(address).ingest(file).changed for file in (*files, files[1])]
            assert changed == [True, True, False]
            root = locate(address)
            contents.append({entry.key: (root / entry.key).read() for entry in root.walk()})
    assert contents[0] == contents[1]


class Killed(BaseException):
    """Stands for the end of the process."""


@pytest.mark.parametrize(("step", "months"), [("_flush", 1), ("_move_store", 2)])
def test_an_import_that_is_killed_is_whole_or_absent(bench, monkeypatch, step, months):
    def killed(*_):
        raise Killed

    files = [bench.file(JANUARY, f"jan/{name}.csv") for name in ("T01", "T02")]
    bench.ingest(*files)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(transaction.Transaction, step, killed)
        bench.ingest(*(bench.file(FEBRUARY, f"feb/{name}.csv") for name in ("T01", "T02")))
    bench.ingest(bench.file(JANUARY, "T03.csv"))
    assert [bench.table(name)["power"].max() for name in ("T01", "T02")] == [months] * 2


def test_the_command_says_what_it_took_for_what(bench, capsys):
    path = bench.file("Zeit;P;Ws;Extra\n01/02/2024 00:10;1,5;5;0\n01/02/2024 00:20;2,5;6;0\n")
    command = ["ingest", str(bench.root), str(path), "--turbine", "T01", "--unit", "power=MW"]
    assert cli.main(command) == 2
    assert "--day-first" in capsys.readouterr().err
    command += ["--day-first", "--stamps", "end", "--timezone", "Europe/Berlin"]
    assert cli.main([*command, "--dry-run"]) == 0
    printed = capsys.readouterr().out
    assert "← P  [MW → kW]" in printed and "not used: Extra" in printed
    assert not bench.root.exists()
    assert cli.main([*command, "--json"]) == 0
    (stream,) = json.loads(capsys.readouterr().out)["streams"]
    assert (stream["first"], stream["added"]) == ("2024-01-31T23:00:00Z", 2)
    assert bench.table()["power"].tolist() == [1500, 2500]
    assert cli.main([*command, "--map", "power"]) == 2
    assert cli.main(["check", str(bench.root)]) == 0
