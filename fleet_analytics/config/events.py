"""The `events` section of fleet.yaml."""

from fleet_analytics.nameplate import Strict


class EventsConfig(Strict):
    """When verdicts add up to an event."""
