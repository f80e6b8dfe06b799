import itertools

import pytest

from fleet_analytics.errors import InputError
from fleet_analytics.ingest.importer import ingest
from fleet_analytics.site import Site
from tests.ingest.stores import open_stream, snapshot


class Bench:
    """A fleet to import into, and a folder of exports."""

    def __init__(self, folder):
        self.folder = folder
        self.root = folder / "fleet"
        self._names = (f"export{n}.csv" for n in itertools.count())

    def file(self, content, name=None):
        path = self.folder / (name or next(self._names))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def configure(self, text):
        self.file(text, "fleet/fleet.yaml")

    def ingest(self, *files, **options):
        paths = [self.file(f) if isinstance(f, str | bytes) else f for f in files]
        return ingest(Site.open(self.root, new=True), paths, **options)

    def stream(self, stream, turbine="T01"):
        return open_stream(self.root / f"historian/{turbine}.zarr", stream)

    def table(self, turbine="T01"):
        return self.stream("scada", turbine).to_dataframe().sort_index(axis=1)

    def scada(self, *files, **options):
        self.ingest(*files, **{"turbine": "T01", **options})
        return self.table()

    def records(self, *files, **options):
        done = self.ingest(*files, **{"turbine": "T01", **options})
        return self.stream(done.streams[0].stream)

    def refusal(self, *files, **options):
        """The message. Nothing may have changed."""
        before = snapshot(self.root) if self.root.exists() else None
        with pytest.raises(InputError) as refused:
            self.ingest(*files, **{"turbine": "T01", **options})
        assert (snapshot(self.root) if self.root.exists() else None) == before
        return str(refused.value)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)
