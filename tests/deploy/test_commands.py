"""Each manifest's own command line, with its mounts as folders and its network as loopback."""

import contextlib
import datetime as dt
import json
import re

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from fleet_analytics import Fleet
from fleet_analytics.cli import main
from tests import servers
from tests.deploy.manifests import OVERLAYS, pods, resources
from tests.fleets import put, scada


def write_certificate(folder):
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=fleet-analytics")
    now, hour = dt.datetime.now(dt.UTC), dt.timedelta(hours=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - hour, now + hour)
    certificate = builder.add_extension(x509.BasicConstraints(True, None), True)
    pem = serialization.Encoding.PEM
    text = certificate.sign(key, hashes.SHA256()).public_bytes(pem)
    folder.mkdir()
    for file in ("ca.crt", "tls.crt"):
        (folder / file).write_bytes(text)
    form = (serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "tls.key").write_bytes(key.private_bytes(pem, *form))


def commands(overlay, root, port):
    """Each component's command line and environment."""
    documents = resources(overlay)
    maps = {d["metadata"]["name"]: d["data"] for d in documents if d["kind"] == "ConfigMap"}
    jobs, settings = sorted(maps.values(), key=lambda data: "FLEET" in data)
    (root / "jobs").mkdir()
    for name, text in jobs.items():
        (root / "jobs" / name).write_text(text)

    def here(text):
        text = re.sub(r"\$\((\w+)\)", lambda found: settings[found[1]], text)
        text = re.sub(
            r"0\.0\.0\.0|fleet-analytics-scheduler", "127.0.0.1", text.replace("8786", str(port))
        )
        return re.sub(r"(^|=)(/|s3://plant/)", rf"\1{root}/", text)

    environment = {name: here(value) for name, value in settings.items()}
    return environment, {
        component: [*container["command"], *map(here, container["args"])]
        for component, pod, _ in pods(documents)
        for container in pod["containers"]
    }


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_commands_run(overlay, tmp_path, monkeypatch):
    fleet, port = tmp_path / "fleet", servers.free_port()
    put(fleet, "T01", "scada", scada(range(2)))
    write_certificate(tmp_path / "tls")
    environment, lines = commands(overlay, tmp_path, port)
    # The embedded cluster has tests of its own, and takes seconds to start.
    inline = [] if "scheduler" in lines else ["--workers=0"]
    with contextlib.ExitStack() as stack:
        if "scheduler" in lines:
            stack.enter_context(servers.process(lines["scheduler"], environment))
            stack.enter_context(
                servers.process([*lines["worker"], "--host=127.0.0.1"], environment)
            )
            servers.wait_for(lambda: servers.is_listening(port))
        if "backfill" in lines:
            monkeypatch.setenv("JOB_COMPLETION_INDEX", "0")
            assert main([*lines["backfill"][1:], *inline]) == 0
            assert len(Fleet(fleet).export()) == 288
        assert main([*lines["nightly"][1:], *inline]) == 0
    assert len(Fleet(fleet).export()) == 288
    record = json.loads(max((fleet / "runs").iterdir()).read_text())
    assert record["cluster"] == environment.get("SCHEDULER", "this process")
    assert "fleet_analytics_run_success" in (fleet / "metrics/nightly.prom").read_text()
    assert main(lines["report"][1:]) == 0
    assert "T01" in next((fleet / "reports").iterdir()).read_text()
