"""Distributed condition monitoring for fleets of tidal and wind turbines."""

from fleet_analytics.errors import FleetError, InputError
from fleet_analytics.fleet import Fleet
from fleet_analytics.version import __version__

__all__ = ["Fleet", "FleetError", "InputError", "__version__"]
