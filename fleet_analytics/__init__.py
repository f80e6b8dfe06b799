"""Distributed condition monitoring for fleets of tidal and wind turbines."""
