"""The `control` section of fleet.yaml, and the options for training `casu2net`."""

from typing import Annotated

from pydantic import Field

from fleet_analytics.detectors.protocol import Thresholds
from fleet_analytics.nameplate import Positive, Strict


class ControlSettings(Thresholds):
    lag_warning_s: Positive = Field(0.016, description="An actuator's lag beyond a healthy one's.")
    lag_alarm_s: Positive = 0.15
    max_lag_error_s: Positive = Field(
        0.025, description="A slot whose lags have a larger standard error is idle, and never ok."
    )
    speed_warning_percent: Positive = Field(4.0, description="The speed sensor's gain error.")
    speed_alarm_percent: Positive = 10.0
    torque_warning_percent: Positive = Field(2.0, description="Torque offset ÷ full-load torque.")
    torque_alarm_percent: Positive = 4.0
    min_confidence: Annotated[float, Field(ge=0, le=1)] = Field(
        0.9, description="`casu2net` is unsure below this."
    )
    window_rate_hz: Annotated[float, Field(ge=5, le=200)] = Field(
        16.0, description="Of the 125-sample windows that `casu2net` is trained on. Published: 80."
    )


class TrainingOptions(Strict):
    filters: int = Field(32, ge=2, le=64, description="Of the first ConvLSTM layers.")
    epochs: int = Field(50, ge=1, description="Passes over the windows, up to `max_steps`.")
    max_steps: int = Field(1200, ge=10, le=1_000_000)
    batch_size: int = Field(32, ge=8, le=4096)
    learning_rate: Positive = Field(0.002, description="At its peak.")
