"""The `converter` section of fleet.yaml."""

from pydantic import Field

from fleet_analytics.detectors.protocol import Settings
from fleet_analytics.nameplate import Strict


class ConverterSettings(Settings):
    open_share: float = Field(
        0.08,
        gt=0,
        lt=1,
        description="signature: a switch is open when this share of its half-wave is missing.",
    )
    min_current_a: float = Field(
        0.1, gt=0, description="A side whose current amplitude is less than this is idle."
    )
    min_short_current_a: float = Field(
        2.0,
        gt=0,
        description="signature: less direct current than this is a sensor's offset, not a short.",
    )
    min_probability: float = Field(
        0.6, ge=0, le=1, description="kpca-bilstm: a less probable class gives `unsure`."
    )
    max_novelty: float = Field(
        1.0,
        gt=0,
        description="kpca-bilstm: greater novelty gives `unsure`. 1 is the model's own limit.",
    )
    window_rate_hz: float = Field(
        1000,
        ge=1,
        le=20_000,
        description="kpca-bilstm, in training: 48 steps at this rate should span a cycle.",
    )


class TrainingOptions(Strict):
    """Of `kpca-bilstm`."""

    windows: int = Field(3200, ge=100, le=100_000, description="Shared evenly among the classes.")
    epochs: int = Field(20, ge=1, le=1000)
    batch_size: int = Field(250, ge=1, le=10_000)
    learning_rate: float = Field(1e-3, gt=0, le=1)
    kernel_pca: bool = Field(True, description="False gives the BiLSTM alone.")
    kernel_width: float = Field(1.3, ge=0.1, le=100, description="σ ÷ √(number of variables).")
    landmarks: int = Field(256, ge=16, le=2048)
    variance: float = Field(0.95, gt=0, lt=1, description="The share that the components keep.")
