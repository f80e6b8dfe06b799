import json
import subprocess
import sys

import pandas as pd
import pytest

from fleet_analytics.cli import main
from tests.fleets import contents, currents, make_fleet, put


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "fleet_analytics", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "backfill" in done.stdout
    assert "typer" in imported
    assert not imported & {"dask", "distributed", "torch", "sklearn", "numba", "pandas", "zarr"}


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("fleet")
    make_fleet(root).run(workers=0)
    return root


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run {root}/nowhere", "no fleet here"),
        ("run {root} --turbine ../T01", "no turbine '../T01'"),
        ("run {root} --detector stater", "no detector 'stater'"),
        ("run {root} --from yesterday", "--from: 'yesterday' is not an ISO 8601"),
        ("run {root} --from 2025-02-01 --to 2025-01-01", "is empty"),
        ("run {root} --job {root}/none.yaml", "none.yaml: no such file"),
        ("run {root} --scheduler nonsense://127.0.0.1:1", "--scheduler"),
        ("run s3://key:secret@bucket/fleet", "must not hold credentials"),
        ("backfill {root}", "needs --from and --to"),
        ("export {root} -o {root}/slots.txt", "must end in .csv or .parquet"),
        ("export {root} -o {root}/new/slots.csv --turbine T9", "no turbine 'T9'"),
        ("train {root} --detector stator --labels x.csv", "stator needs no labels"),
        ("evaluate {root} --labels {root}", "cannot read"),
        ("prune {root}", "--older-than or --all"),
        ("demo {root}", "already"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(root, capsys, line, message):
    before = contents(root)
    assert main(line.format(root=root).split()) == 2
    out, err = capsys.readouterr()
    assert not out
    assert len(err.splitlines()) == 1
    assert message in err
    assert contents(root) == before


def test_csv_and_parquet_hold_the_same_rows(root, tmp_path):
    for name in ("slots.csv", "slots.parquet"):
        assert main(["export", str(root), "-o", str(tmp_path / name), "--detector", "stator"]) == 0
    header, first, *rest = (tmp_path / "slots.csv").read_text().splitlines()
    assert header.startswith("turbine,time,detector,state,health,fault,confidence,kappa,")
    assert first.startswith("T01,2025-01-01T00:00:00Z,stator,ok,")
    text, binary = pd.read_csv(tmp_path / "slots.csv"), pd.read_parquet(tmp_path / "slots.parquet")
    assert len(binary) == 1 + len(rest) == 96
    assert (pd.to_datetime(text.time) == binary.time).all()
    assert (text.kappa.astype("float32") == binary.kappa).all()


def test_check_says_what_cannot_run_and_what_a_nameplate_would_add(tmp_path, capsys):
    put(tmp_path, "A", "currents", currents([0])[["ia"]])
    put(tmp_path, "B", "currents", currents([0]))
    assert main(["check", str(tmp_path), "--json"]) == 0
    found = {k: v["detectors"] for k, v in json.loads(capsys.readouterr().out)["turbines"].items()}
    assert "two of ia, ib, ic" in found["A"]["stator"]["why_not"]
    assert found["A"]["imbalance"]["can_run"]
    assert any("flux_linkage_wb would add" in note for note in found["B"]["stator"]["notes"])
    (tmp_path / "fleet.yaml").write_text("turbines: {C: {store: elsewhere.zarr}}")
    for command in ("check", "run"):
        assert main([command, str(tmp_path)]) == 2
        assert "elsewhere.zarr: turbine C has no store" in capsys.readouterr().err
