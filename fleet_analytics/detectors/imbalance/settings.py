"""The `imbalance` section of fleet.yaml."""

from typing import Literal

from pydantic import Field

from fleet_analytics.detectors.protocol import Thresholds


class ImbalanceSettings(Thresholds):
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
