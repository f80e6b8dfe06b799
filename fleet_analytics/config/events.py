"""The `events` section of fleet.yaml."""

from typing import Annotated

from pydantic import Field

from fleet_analytics.nameplate import Strict

Hours = Annotated[float, Field(gt=0, le=8760)]


class Persistence(Strict):
    """Hours count slots with a verdict, so a calm or a gap stops the clock."""

    raise_hours: Hours = Field(1, description="Of faulty verdicts, net of healthy ones.")
    clear_hours: Hours = Field(6, description="Of clearly healthy verdicts, net of faulty ones.")


class StopPersistence(Persistence):
    clear_hours: Hours = Field(1, description="Of running again.")


class SlowPersistence(Persistence):
    """Weather and stored heat keep SCADA's errors alike for hours on end."""

    raise_hours: Hours = 4
    clear_hours: Hours = 24


class LossPersistence(SlowPersistence):
    """For a turbine without neighbours, whose own curve wanders with the weather."""

    raise_hours: Hours = Field(12, description="Of warnings. An alarm counts three times.")


class NeighbourComparison(Strict):
    """Comparison with turbines of the same type, for `performance` and `thermal`."""

    enabled: bool = True
    count: int = Field(8, ge=1, le=32, description="The nearest, in the order of their ids.")
    tolerance_percent: float = Field(
        2.5, gt=0, lt=20, description="A smaller loss against the neighbours is no evidence."
    )
    evidence_percent_hours: float = Field(
        135, gt=0, description="Loss beyond the tolerance × running hours that raises an event."
    )


class EventsConfig(Strict):
    """When verdicts add up to an event."""

    default: Persistence = Field(Persistence(), description="For waveforms and photographs.")
    stopped: StopPersistence = StopPersistence()
    underperformance: LossPersistence = LossPersistence()
    overheating: SlowPersistence = SlowPersistence()
    neighbours: NeighbourComparison = NeighbourComparison()
