"""The `ingest` section of fleet.yaml."""

from fleet_analytics.nameplate import Strict


class IngestConfig(Strict):
    """How to read this fleet's exported files."""
