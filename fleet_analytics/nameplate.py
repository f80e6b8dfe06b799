"""What is known of a turbine type."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]


class Strict(BaseModel):
    """A section of a YAML file, in which an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Nameplate(Strict):
    """A turbine type. A detector that lacks a value does what it can without it."""

    kind: Literal["tidal", "wind"] | None = None
    rated_power_kw: Positive | None = None
    pole_pairs: Annotated[int, Field(gt=0, le=1000)] | None = None
    gear_ratio: Positive | None = Field(None, description="Generator speed ÷ rotor speed.")
    stator_resistance_ohm: Positive | None = Field(None, description="Per phase.")
    stator_inductance_h: Positive | None = Field(None, description="Per phase.")
    flux_linkage_wb: Positive | None = Field(None, description="Peak, per phase.")
    rated_rotor_speed_rpm: Positive | None = None
    neutral: Literal["isolated", "earthed"] = "isolated"
    pitch_damping_ratio: Positive | None = Field(None, description="Of a healthy actuator.")
    pitch_natural_frequency_rad_s: Positive | None = Field(
        None, description="Of a healthy actuator."
    )
