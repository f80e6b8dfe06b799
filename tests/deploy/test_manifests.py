import kubernetes_validate
import pytest
import yaml

from fleet_analytics import __version__
from tests.deploy.manifests import OVERLAYS, mistakes, pods, rendered, resources


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_overlay_is_valid_and_locked_down(overlay):
    documents = resources(overlay)
    for document in documents:
        kubernetes_validate.validate(document, "1.33", strict=True)
    assert not list(mistakes(documents))
    assert "NetworkPolicy" in {document["kind"] for document in documents}
    for component, pod, owner in pods(documents):
        (container,) = pod["containers"]
        assert container["image"].endswith(f":{__version__}")
        assert pod["securityContext"]["runAsNonRoot"]
        assert container["securityContext"]["readOnlyRootFilesystem"]
        assert set(container["resources"]["limits"]) == {"cpu", "memory"}
        if component not in ("scheduler", "worker"):
            fatal = {"action": "FailJob", "onExitCodes": {"operator": "In", "values": [2]}}
            assert fatal in owner["podFailurePolicy"]["rules"]
            assert pod["restartPolicy"] == "Never"
            assert owner["activeDeadlineSeconds"] > 0
        if component == "backfill":
            assert f"--shards={owner['completions']}" in container["args"]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("30 1 * * *", "30 25 * * *"),
        ("Etc/UTC", "Europe/Londres"),
        ("Forbid", "Forbidden"),
        ("4Gi", "4GB"),
        (
            "mountPath: /fleet\n              name: fleet",
            "mountPath: /fleet\n              name: x",
        ),
        ("$(FLEET)", "$(FLEAT)"),
    ],
)
def test_the_mistakes_that_schemas_miss_are_found(right, wrong):
    assert list(mistakes(list(yaml.safe_load_all(rendered("volume").replace(right, wrong)))))
