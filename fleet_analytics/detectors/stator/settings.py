"""`detectors: stator:` in fleet.yaml."""

from pydantic import Field

from fleet_analytics.detectors.protocol import Settings


class StatorSettings(Settings):
    """An alarm lies at least half as far again as its warning, whatever is set here."""

    window_s: float = Field(6.0, ge=0.1, le=600, description="Length of the Hann window.")
    warning_kappa: float = Field(
        0.0007, gt=0, description="No smaller shift of κ from the baseline is a fault."
    )
    alarm_kappa: float = Field(
        0.01, gt=0, description="The shift of κ that is an alarm, at the latest."
    )
    warning_resistance_share: float = Field(
        0.035, gt=0, description="Added ÷ stator resistance below which there is no fault."
    )
    alarm_resistance_share: float = Field(
        0.4, gt=0, description="Added ÷ stator resistance that is an alarm."
    )
    plausible_resistance_share: float = Field(
        4.0, gt=0, description="Added ÷ stator resistance beyond which no connection is named."
    )
    scatter_limit: float = Field(
        4.5,
        gt=0,
        description="A fault lies this many deviations beyond the reference's mean distance.",
    )
    warning_gain_drift: float = Field(
        0.025, gt=0, description="Change of one sensor's gain that is a warning."
    )
    alarm_gain_drift: float = Field(0.1, gt=0, description="The change that is an alarm.")
