"""The embedded cluster, and what a run says and leaves about itself."""

import contextlib
import json
import os
import signal
import subprocess

import psutil
import pytest

from fleet_analytics import Fleet, __version__
from fleet_analytics.cli import main
from tests import servers
from tests.fleets import diagnosis

UNGUARDED_SCRIPT = """
import sys, fleet_analytics
print(fleet_analytics.Fleet(sys.argv[1]).run(workers=2).computed)
"""


def test_a_script_without_a_main_guard_gets_the_same_results(new, undisturbed, tmp_path):
    script = tmp_path / "nightly.py"
    script.write_text(UNGUARDED_SCRIPT)
    with servers.process(
        ["python", script, new], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as job:
        assert job.communicate(timeout=600) == (b"24\n", b"")
    assert diagnosis(Fleet(new)) == undisturbed


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_it_listens_on_loopback_only_and_ends_cleanly_on_a_signal(new, number):
    chunk = new / "historian/T01.zarr/scada/power/c/3"
    chunk.unlink()
    os.mkfifo(chunk)  # holds the worker in the middle of a task
    command = ["fleet-analytics", "run", new, "--turbine", "T01", "--workers", 1, "--json"]
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with servers.process(command, start_new_session=True, **piped) as job:
        held = []

        def is_being_read():
            assert job.poll() is None
            with contextlib.suppress(OSError):
                held.append(os.open(chunk, os.O_WRONLY | os.O_NONBLOCK))
            return held

        servers.wait_for(is_being_read)
        family = [psutil.Process(job.pid), *psutil.Process(job.pid).children(recursive=True)]
        workers = [member for member in family if "spawn_main" in " ".join(member.cmdline())]
        sockets = [each for member in family for each in member.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        # Kubernetes signals the driver, and a terminal its whole group.
        (os.kill if number == signal.SIGTERM else os.killpg)(job.pid, number)
        out, err = job.communicate(timeout=120)
        os.close(*held)
    assert job.returncode == 1
    assert b"Traceback" not in err
    assert json.loads(out)["unfinished"] == ["T01"]
    assert len(Fleet(new).export(detectors="stator")) == 96
    assert not list((new / "results/.claims").rglob("*.json"))
    assert [worker.is_running() for worker in workers] == [False]


def test_a_run_leaves_a_record_json_logs_and_metrics(new, tmp_path, capsys):
    (new / "historian/T02.zarr/scada/power/c/3").write_bytes(b"junk")
    (new / "fleet.yaml").write_text((new / "fleet.yaml").read_text() + "name: 'a \"b\"'")
    job = tmp_path / "job.yaml"
    job.write_text("workers: 0\nlog_format: json\nmetrics: '{fleet}/run.prom'\ndetectors: [stator]")
    assert main(["run", str(new), "--job", str(job), "--detector", "performance"]) == 1
    out, err = capsys.readouterr()
    lines = [json.loads(line) for line in err.splitlines()]
    assert not out
    assert [line["day"] for line in lines if line["level"] == "error"] == ["2025-01-04"]
    (record,) = (json.loads(file.read_text()) for file in (new / "runs").iterdir())
    assert (record["computed"], record["failed"]) == (7, 1)
    assert record["versions"]["fleet-analytics"] == __version__
    assert record["settings"]["performance"]["method"] == "power-curve"
    assert "power/c/3" in record["failures"][0]["message"]
    labels = r'fleet="a \"b\"",command="run"'
    assert {
        f'fleet_analytics_run_days{{{labels},detector="performance",outcome="computed"}} 7',
        f"fleet_analytics_run_success{{{labels}}} 0",
    } < set((new / "run.prom").read_text().splitlines())
