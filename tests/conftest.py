import os
from pathlib import Path

import pytest
from hypothesis import settings

from fleet_analytics.config.fleet import config_model
from fleet_analytics.detectors.registry import ENTRY_POINT_GROUP, detectors

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public measurements, which the project does not ship."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FLEET_ANALYTICS_PUBLIC_DATA", default))
    if not folder.is_dir():
        pytest.skip("no public data: set FLEET_ANALYTICS_PUBLIC_DATA to its folder")
    return folder


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """Installs a detector's entry point, as pip would, for one test."""

    def forget():
        detectors.cache_clear()
        config_model.cache_clear()

    def install(name, target):
        folder = tmp_path / "site-packages" / f"{name}-1.0.dist-info"
        folder.mkdir(parents=True)
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (folder / "entry_points.txt").write_text(f"[{ENTRY_POINT_GROUP}]\n{name} = {target}\n")
        monkeypatch.syspath_prepend(folder.parent)
        forget()

    yield install
    forget()
