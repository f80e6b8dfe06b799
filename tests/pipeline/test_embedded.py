"""The embedded cluster, and what a run says and leaves about itself."""

import json
import signal
import subprocess

import psutil

from fleet_analytics import Fleet, __version__
from fleet_analytics.cli import main
from tests import servers
from tests.fleets import currents, diagnosis, put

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


def test_it_listens_on_loopback_only_and_ends_cleanly_on_sigterm(new):
    put(new, "T02", "currents", currents(range(4, 120), every="20min"), append=True)
    command = ["fleet-analytics", "run", new, "--workers", 1, "--json"]
    with servers.process(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as job:
        servers.wait_for((new / "results/T02.zarr/stator/zarr.json").exists)
        family = [psutil.Process(job.pid), *psutil.Process(job.pid).children(recursive=True)]
        sockets = [each for member in family for each in member.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        job.send_signal(signal.SIGTERM)
        out, err = job.communicate(timeout=120)
    assert job.returncode == 1
    assert b"Traceback" not in err
    result = json.loads(out)
    assert "T02" in result["unfinished"]
    assert Fleet(new).run(dry_run=True).skipped >= result["computed"] - 2 * 4 > 0
    assert not list((new / "results/.claims").rglob("*.json"))
    servers.wait_for(lambda: not any(m.is_running() and m.status() != "zombie" for m in family))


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
