"""One writer a turbine."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from fleet_analytics import Fleet
from fleet_analytics.cli import main
from fleet_analytics.pipeline import job, tasks
from fleet_analytics.storage import claims, locate
from fleet_analytics.storage.claims import Claim
from tests.fleets import diagnosis


def claim_on(root, turbine):
    return Claim(locate(root / "results/.claims" / turbine))


def test_a_second_job_does_the_others_says_that_it_waits_and_gives_up(new, capsys):
    held = claim_on(new, "T01")
    assert held.acquire()
    assert main(["run", str(new), "--workers", "0", "--wait", "1s", "--json"]) == 1
    held.release()
    out, err = capsys.readouterr()
    assert (json.loads(out)["computed"], json.loads(out)["unfinished"]) == (12, ["T01"])
    assert f"for another job to finish T01 (process {os.getpid()} on" in err
    assert "gave up waiting" in err


def test_two_jobs_started_together_share_the_work(new, undisturbed, monkeypatch):
    monkeypatch.setattr(job, "RETRY_CLAIM_S", (0.01, 0.2))
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: Fleet(new).run(workers=0), range(2)))
    assert all(result.ok for result in results)
    assert sum(result.computed for result in results) == 24
    assert diagnosis(Fleet(new)) == undisturbed


def test_never_two_holders(tmp_path):
    holders, most = [], []

    def contend(_):
        for _ in range(60):
            claim = claim_on(tmp_path, "T01")
            if claim.acquire():
                holders.append(claim)
                time.sleep(0.001)
                most.append(len(holders))
                holders.remove(claim)
                claim.release()
            time.sleep(0.002)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(contend, range(4)))
    assert set(most) == {1}


def test_a_killed_job_on_this_host_is_taken_over_at_once(tmp_path):
    script = (
        "import sys, time; from fleet_analytics.storage.claims import Claim;"
        "from fleet_analytics.storage import locate;"
        "print(Claim(locate(sys.argv[1])).acquire(), flush=True); time.sleep(600)"
    )
    command = [sys.executable, "-c", script, str(tmp_path / "results/.claims/T01")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as holder:
        try:
            assert holder.stdout.readline() == b"True\n"
            assert not claim_on(tmp_path, "T01").acquire()
        finally:
            holder.kill()
    successor = claim_on(tmp_path, "T01")
    assert successor.acquire()
    successor.release()


def test_a_silent_job_elsewhere_is_taken_over_within_two_minutes(tmp_path):
    file = tmp_path / "results/.claims/T01/other.json"
    file.parent.mkdir(parents=True)
    file.write_text(json.dumps({"format_version": 1, "host": "elsewhere", "pid": 1, "started": 0}))
    for age_s, free in ((claims.TRUST_S, False), (110, True)):
        os.utime(file, (time.time() - age_s,) * 2)
        claim = claim_on(tmp_path, "T01")
        assert claim.acquire() == free
        claim.release()


def test_a_job_that_lost_its_claim_writes_nothing_more(new, monkeypatch):
    measure = tasks.measure

    def lose_the_claim(*arguments):
        locate(new / "results/.claims").delete_tree()
        return measure(*arguments)

    monkeypatch.setattr(tasks, "measure", lose_the_claim)
    result = Fleet(new).run(workers=0, turbines="T01")
    assert result.computed == 0
    assert all("claim has lapsed" in failure.message for failure in result.failures)
    assert not (new / "results/T01.zarr").exists()
    assert not (new / "models").exists()
