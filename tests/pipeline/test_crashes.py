"""Whatever dies, nothing is lost or doubled, and no reader sees half a day."""

import errno
import itertools
import json
import os
import shutil
import signal

import pytest

from fleet_analytics import Fleet, InputError
from fleet_analytics.cli import main
from fleet_analytics.pipeline import feed, tasks
from fleet_analytics.results.store import ResultStore
from fleet_analytics.storage import LocalLocation, claims, locate
from tests.fleets import CONFIG, contents, currents, day, diagnosis, put

ONE = {"workers": 0, "turbines": "T01", "detectors": "imbalance"}


class Killed(BaseException):
    """Nothing catches it, and from then on no write reaches the store."""


def killed_at(monkeypatch, number, job):
    """Whether the job was still writing at its nth write or delete."""
    count = itertools.count()

    def mortal(method):
        def call(self, *arguments, **options):
            if next(count) >= number:
                raise Killed
            return method(self, *arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("write", "delete"):
            patch.setattr(LocalLocation, name, mortal(getattr(LocalLocation, name)))
        try:
            job()
        except Killed:
            return True
    return False


def shown(root, earlier=False):
    store = ResultStore(locate(root / "results/T01.zarr"))
    table = store.read_earlier("imbalance") if earlier else store.read("imbalance")
    return table.to_csv(header=False)


def first_run(root):
    shutil.rmtree(root / "results")


def older_history_and_a_backfill(root):
    put(root, "T01", "currents", currents([-80], every="6h"), append=True)
    (root / "fleet.yaml").write_text(CONFIG.replace("pole_pairs: 8", "pole_pairs: 4"))


@pytest.mark.parametrize("change", [first_run, older_history_and_a_backfill])
def test_the_driver_killed_at_every_write_in_turn(tmp_path, monkeypatch, change):
    root = tmp_path / "fleet"
    put(root, "T01", "currents", currents(range(2), every="6h"))
    (root / "fleet.yaml").write_text(CONFIG)
    Fleet(root).run(**ONE)
    change(root)
    monkeypatch.setattr(claims, "_started", lambda pid: None)  # a claim's holder counts as dead
    monkeypatch.setattr(os, "fsync", lambda file: None)
    before = shown(root)
    saved = tmp_path / "saved"
    shutil.copytree(root, saved, ignore=shutil.ignore_patterns("historian", "fleet.yaml"))

    def job():
        return Fleet(root).backfill(day(-99), day(9), **ONE)

    def stored():
        files = contents(root / "results/T01.zarr")
        return {key: value for key, value in files.items() if "bookkeeping" not in key}

    job()
    after, files, earlier = shown(root), stored(), shown(root, earlier=True)
    for number in itertools.count():
        for name in ("results", "models"):
            shutil.rmtree(root / name, ignore_errors=True)
        shutil.copytree(saved, root, dirs_exist_ok=True)
        if not killed_at(monkeypatch, number, job):
            break
        assert shown(root) in (before, after), number
        assert job().ok
        assert stored() == files, number
        assert shown(root, earlier=True) == earlier, number
    assert number > 20


def test_a_full_disk_fails_the_run_and_the_next_one_finishes(new, undisturbed, monkeypatch, capsys):
    room = itertools.count(-130)

    def fsync(file):
        if next(room) > 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        assert main(["run", str(new), "--workers", "0"]) == 1
    assert "No space left on device" in capsys.readouterr().err
    assert not list(new.rglob("*.partial"))
    result = Fleet(new).run(workers=0)
    assert result.ok
    assert 0 < result.skipped < 24
    assert diagnosis(Fleet(new)) == undisturbed


def test_a_corrupt_chunk_costs_its_own_day_and_is_tried_again(new, undisturbed, capsys):
    chunk = new / "historian/T02.zarr/currents/ib/c/2/0"
    whole = chunk.read_bytes()
    chunk.write_bytes(whole[: len(whole) // 2])
    for computed in (22, 0):
        assert main(["run", str(new), "--workers", "0", "--json"]) == 1
        out, err = capsys.readouterr()
        assert (json.loads(out)["computed"], json.loads(out)["failed"]) == (computed, 2)
        assert f"T02, stator, 2025-01-03: {chunk}: damaged chunk" in err
    chunk.write_bytes(whole)
    assert Fleet(new).run(workers=0).computed == 2
    assert diagnosis(Fleet(new)) == undisturbed


def test_a_corrupt_reference_day_leaves_no_trace_once_mended(new, undisturbed):
    chunk = new / "historian/T01.zarr/scada/power/c/1"
    whole = chunk.read_bytes()
    chunk.write_bytes(b"junk")
    assert Fleet(new).run(workers=0).failed == 1
    chunk.write_bytes(whole)
    assert Fleet(new).run(workers=0).ok
    assert diagnosis(Fleet(new)) == undisturbed


def test_one_unreadable_store_spares_the_others_and_alone_is_bad_input(new):
    (new / "historian/T01.zarr/currents/ia/zarr.json").write_text("{")
    before = contents(new)
    with pytest.raises(InputError, match=r"currents/ia/zarr\.json: damaged metadata"):
        Fleet(new).run(**ONE)
    assert contents(new) == before
    result = Fleet(new).run(workers=0)
    assert (result.computed, result.failed) == (16, 2)


def test_sigterm_saves_what_is_finished(new, undisturbed, monkeypatch):
    measure, calls = tasks.measure, itertools.count(1)

    def measure_then_signal(*arguments):
        if next(calls) == 1:
            signal.raise_signal(signal.SIGTERM)
        return measure(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(feed, "DEFAULT_BATCH_DAYS", 1)
        patch.setattr(tasks, "measure", measure_then_signal)
        result = Fleet(new).run(workers=0)
    assert (result.ok, result.computed, result.unfinished) == (False, 2, ["T01", "T02"])
    assert "ok" not in set(Fleet(new).export().state)  # half a reference period is no baseline
    assert Fleet(new).run(workers=0).ok
    assert diagnosis(Fleet(new)) == undisturbed
