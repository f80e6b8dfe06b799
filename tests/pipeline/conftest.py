import shutil

import pytest

from fleet_analytics import Fleet
from fleet_analytics.storage import LocalLocation
from tests.fleets import diagnosis, make_fleet


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    """A fleet of two turbines and four days, before and after an undisturbed run."""
    folder = tmp_path_factory.mktemp("originals")
    make_fleet(folder / "new", ("T01", "T02"))
    shutil.copytree(folder / "new", folder / "done")
    assert Fleet(folder / "done").run(workers=0).ok
    return folder


@pytest.fixture(scope="session")
def undisturbed(originals):
    return diagnosis(Fleet(originals / "done"))


@pytest.fixture
def new(originals, tmp_path):
    return shutil.copytree(originals / "new", tmp_path / "fleet")


@pytest.fixture
def done(originals, tmp_path):
    return shutil.copytree(originals / "done", tmp_path / "fleet")


@pytest.fixture
def samples_read(monkeypatch):
    """The chunks of channels that are read from now on."""
    seen, read = [], LocalLocation.read

    def counting(self, *bounds):
        path = self.path.as_posix()
        if "/historian/" in path and "/c/" in path and "/time/" not in path:
            seen.append(path.partition("/historian/")[2])
        return read(self, *bounds)

    monkeypatch.setattr(LocalLocation, "read", counting)
    return seen
