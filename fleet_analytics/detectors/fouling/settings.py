"""The `detectors.fouling` section of fleet.yaml."""

from typing import Annotated

from pydantic import Field

from fleet_analytics.detectors.protocol import Thresholds


class FoulingSettings(Thresholds):
    warning_percent: float = Field(5, gt=0, le=100, description="Cover that gives a warning.")
    alarm_percent: float = Field(25, gt=0, le=100, description="Cover that gives an alarm.")
    classes: dict[str, Annotated[float, Field(ge=0, le=100)]] = Field(
        {}, description="Your class names -> the cover in percent that `train` takes them for."
    )
    novelty_limit: float = Field(
        1, gt=0, description="A picture whose novelty is higher is not graded."
    )
    backbone: str = Field(
        "facebook/dinov2-small",
        min_length=1,
        description="For `pretrained`: a DINOv2 model's name, or the absolute path of its folder.",
    )
