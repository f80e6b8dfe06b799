"""The `converter` section of fleet.yaml."""

from pydantic import Field

from fleet_analytics.detectors.protocol import Settings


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
