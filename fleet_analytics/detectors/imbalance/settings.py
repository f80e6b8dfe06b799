"""The `imbalance` section of fleet.yaml."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fleet_analytics.detectors.protocol import Settings


class ImbalanceSettings(Settings):
    """Ripples are shares of mean speed: 0.001 is 0.1%."""

    warning_modulation: float = Field(
        0.001, gt=0, lt=1, description="order-tracking: growth of the 1P ripple that warns."
    )
    alarm_modulation: float = Field(
        0.01, gt=0, lt=1, description="order-tracking: growth of the 1P ripple that alarms."
    )
    max_noise_limit: float = Field(
        0.005, gt=0, lt=1, description="A slot whose noise could hide a larger ripple is never ok."
    )
    warning_ratio: float = Field(
        1.0, ge=1, description="vmd-pca: the `limit_ratio` that warns; 1 is the control limit."
    )
    alarm_ratio: float = Field(3.0, gt=1, description="vmd-pca: the `limit_ratio` that alarms.")
    clustering: Literal["least-information", "most-information", "k-means", "none"] = Field(
        "least-information", description="vmd-pca: how clusters' centres are chosen."
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for kind in ("modulation", "ratio"):
            warning, alarm = getattr(self, f"warning_{kind}"), getattr(self, f"alarm_{kind}")
            if warning >= alarm:
                raise ValueError(f"alarm_{kind} ({alarm}) must exceed warning_{kind} ({warning})")
        return self
