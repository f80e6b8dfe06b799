"""Fleets in a bucket, and a real Dask cluster that shares nothing else."""

import contextlib
import itertools
import json
import os
import uuid

import pandas as pd
import pytest

from fleet_analytics import Fleet, InputError
from fleet_analytics.cli import main
from fleet_analytics.pipeline import cluster
from fleet_analytics.storage import locate
from tests import servers
from tests.fleets import scada

STATOR = {"turbines": "T01", "detectors": "stator"}


@pytest.fixture(scope="module")
def s3_port():
    with servers.s3_server() as port:
        assert servers.request(port, "PUT", "/plant")[0] == 200
        yield port


@pytest.fixture
def reach(monkeypatch, s3_port):
    def reach(port):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            monkeypatch.delenv(name)
        for name, value in servers.s3_environment(port).items():
            monkeypatch.setenv(name, value)

    reach(s3_port)
    return reach


@pytest.fixture
def bucket(originals, reach):
    """T01 of the small fleet."""
    address, local = f"s3://plant/{uuid.uuid4().hex}/North Sound", locate(originals / "new")
    for entry in local.walk():
        if "T02" not in entry.key:
            (locate(address) / entry.key).write((local / entry.key).read())
    return address


@pytest.fixture
def expected(originals):
    return Fleet(originals / "done").export(**STATOR)


def test_every_command_works_on_a_bucket(bucket, originals, tmp_path, capsys):
    def command(*words):
        assert main([words[0], bucket, *words[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    assert command("check")["turbines"]["T01"]["detectors"]["stator"]["can_run"]
    assert command("run", "--workers", "0")["computed"] == 12
    assert command("run", "--workers", "0")["computed"] == 0
    assert Fleet(bucket).export().equals(Fleet(originals / "done").export(turbines="T01"))
    assert command("status")["turbines"][0]["state"] == "alarm"
    command("report", "-o", "{fleet}/report.html")
    command("export", "-o", f"{bucket}/slots.parquet")
    (locate(bucket) / "labels.csv").write(
        b"turbine,start,end,label\nT01,2025-01-04,2025-01-05,underperformance\n"
    )
    scores = command("evaluate", "--labels", f"{bucket}/labels.csv")["detectors"]
    assert scores["performance"]["accuracy"] > 0.9
    assert {"report.html", "slots.parquet", "runs"} < set(locate(bucket).children())
    scada([0]).to_dataframe().to_csv(tmp_path / "export.csv")
    command("ingest", str(tmp_path / "export.csv"), "--turbine", "T09")
    period = ("--from", "2025-01-01", "--to", "2025-02-01")
    assert command("backfill", *period, "--workers", "0", "--turbine", "T09")["computed"] == 1


def test_someone_elses_store_is_read_in_place(bucket, expected, originals, tmp_path):
    config = (originals / "new/fleet.yaml").read_text()
    store = f"turbines: {{T01: {{store: '{bucket}/historian/T01.zarr'}}}}"
    (tmp_path / "fleet.yaml").write_text(config + store)
    assert Fleet(tmp_path).run(workers=0, **STATOR).ok
    assert Fleet(tmp_path).export(**STATOR).equals(expected)


def test_passing_errors_are_retried(bucket, expected, reach, s3_port):
    statuses = itertools.cycle([0, 0, 503, 0, 0, 0, 0, 500, 0])
    with servers.relay(s3_port, lambda method, path: next(statuses)) as port:
        reach(port)
        assert Fleet(bucket).run(workers=0, **STATOR).ok
        assert Fleet(bucket).export(**STATOR).equals(expected)


def test_lasting_errors_fail_the_run_without_a_secret(bucket, expected, reach, s3_port, capsys):
    def refuse(method, path):
        return 403 if method == "PUT" and "/kappa/c/" in path else 0

    with servers.relay(s3_port, refuse) as port:
        reach(port)
        assert main(["run", bucket, "--workers", "0", "--detector", "stator", "--json"]) == 1
    out, err = capsys.readouterr()
    reach(s3_port)
    record = locate(json.loads(out)["record"]).read().decode()
    assert "kappa/c/0: cannot write" in err
    assert servers.SECRET not in out + err + record
    assert Fleet(bucket).run(workers=0, **STATOR).ok
    assert Fleet(bucket).export(**STATOR).equals(expected)


def test_a_wrong_bucket_is_bad_input_and_an_outage_is_not(reach, s3_port, monkeypatch):
    assert main(["run", "s3://no-such-bucket/fleet"]) == 2
    monkeypatch.setattr("fleet_analytics.storage.s3.S3_RETRIES", 1)
    with servers.relay(s3_port, lambda method, path: 503) as port:
        reach(port)
        assert main(["run", "s3://plant/fleet"]) == 1


def test_a_real_cluster_and_its_deaths(bucket, expected, s3_port, tmp_path, monkeypatch):
    from distributed import Client

    port, victims = servers.free_port(), {}
    address, fleet = f"tcp://127.0.0.1:{port}", Fleet(bucket)

    def on_reading_samples(worker):
        def interfere(method, path):
            if "/currents/ia/c/" in path and worker in victims:
                victim = victims[worker]
                victims.clear()
                victim.kill()

        return interfere

    def run_afresh():
        (locate(bucket) / "results").delete_tree()
        return fleet.run(scheduler=address, **STATOR)

    with contextlib.ExitStack() as stack:
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        scheduler = stack.enter_context(
            servers.process(["dask", "scheduler", "--port", port, *quiet])
        )
        workers = []
        for number in range(2):
            home = tmp_path / f"worker-{number}"
            home.mkdir()
            relay = stack.enter_context(servers.relay(s3_port, on_reading_samples(number)))
            command = ["dask", "worker", address, "--nthreads", 1, "--no-nanny", *quiet]
            workers.append(
                stack.enter_context(
                    servers.process(command, servers.s3_environment(relay), cwd=home)
                )
            )
        with Client(address, timeout=180, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)

        with monkeypatch.context() as patch, pytest.raises(InputError, match="same version"):
            patch.setattr(cluster, "__version__", "0.0.1")
            fleet.run(scheduler=address)
        assert "results" not in locate(bucket).children()

        assert run_afresh().ok
        pd.testing.assert_frame_equal(fleet.export(**STATOR), expected, check_exact=True)

        victims.update(enumerate(workers))
        assert run_afresh().ok
        assert sorted(worker.poll() is None for worker in workers) == [False, True]
        assert fleet.export(**STATOR).equals(expected)

        victims.update(dict.fromkeys(range(2), scheduler))
        assert "the scheduler is lost" in run_afresh().stopped
    assert fleet.run(workers=0, **STATOR).ok
    assert fleet.export(**STATOR).equals(expected)
