"""Whether results are recent by the wall clock, for a scheduler's health check."""

import pandas as pd

from fleet_analytics.assessment import words
from fleet_analytics.assessment.model import Assessment


def overdue(fleet: Assessment, max_age: pd.Timedelta) -> list[str]:
    """A line for each result whose data is older than that, and each turbine that has none."""
    if not fleet.turbines:
        return ["the fleet has no turbines"]
    lines = []
    for turbine in sorted(fleet.turbines, key=lambda turbine: turbine.turbine):
        if turbine.data_until is None:
            lines.append(f"{turbine.turbine}: no results")
        for part in turbine.subsystems.values():
            if part.data_until and (age := fleet.generated_at - part.data_until) > max_age:
                lines.append(f"{turbine.turbine}, {part.detector}: {words.duration(age)} old")
    return lines
