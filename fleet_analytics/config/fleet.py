"""fleet.yaml."""

import functools
import re
import zoneinfo
from typing import Annotated, Any

from pydantic import AfterValidator, Field, create_model, model_validator

from fleet_analytics.config.events import EventsConfig
from fleet_analytics.config.ingest import IngestConfig
from fleet_analytics.config.yaml_file import KeyProblem, nearest
from fleet_analytics.detectors.protocol import Settings
from fleet_analytics.detectors.registry import detectors
from fleet_analytics.errors import InputError
from fleet_analytics.nameplate import Nameplate, Strict
from fleet_analytics.storage import locate
from fleet_analytics.streams import CHANNEL_UNITS
from fleet_analytics.timegrid import Period, to_utc

MAX_ID_BYTES = 120


def turbine_id(text: str) -> str:
    """The text, if it can name a store inside the fleet's folder."""
    if (
        not text.strip()
        or text.startswith(".")
        or re.search(r"[/\\\x00-\x1f\x7f\ud800-\udfff]", text)
        or len(text.encode()) > MAX_ID_BYTES
    ):
        raise InputError(
            f"{text!r:.140} cannot be a turbine id: an id has 1 to {MAX_ID_BYTES} bytes, "
            "no slash or control character, and no leading dot"
        )
    return text


def time_zone(name: str) -> str:
    """The IANA zone of that name, in any letter case."""
    if name.upper() == "UTC":
        return "UTC"
    zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    if name.lower() not in zones:
        raise InputError(f"unknown time zone {name!r}; {nearest(name, sorted(zones.values()))}")
    return zones[name.lower()]


def checked(parse: Any) -> AfterValidator:
    """A validator from a function that raises InputError. The text itself is kept."""

    def validate(text: str) -> str:
        try:
            parsed = parse(text)
        except InputError as error:
            raise ValueError(str(error)) from None
        return parsed if isinstance(parsed, str) else text

    return AfterValidator(validate)


TurbineId = Annotated[str, checked(turbine_id)]
Moment = Annotated[str, checked(to_utc)]


class Reference(Strict):
    """A known-good period, [from, to), in ISO 8601. A bare date is 00:00 UTC."""

    start: Moment = Field(alias="from")
    end: Moment = Field(alias="to")

    @model_validator(mode="after")
    def _in_order(self) -> "Reference":
        if to_utc(self.start) >= to_utc(self.end):
            raise ValueError("`to` must come after `from`")
        return self

    @property
    def period(self) -> Period:
        return Period.between(self.start, self.end)


class EnergyPrice(Strict):
    per_mwh: float | None = Field(None, ge=0)
    currency: str = ""


class TurbineConfig(Strict):
    type: str | None = Field(None, description="A key of `types`.")
    reference: Reference | None = None
    store: Annotated[str, checked(locate)] | None = Field(
        None, description="A Zarr store read in place: s3://…, or a path from the fleet's folder."
    )
    channels: dict[str, dict[str, str]] = Field(
        {}, description="Stream -> our channel name -> their name, or path in their store."
    )

    @model_validator(mode="after")
    def _known_channels(self) -> "TurbineConfig":
        for stream, names in self.channels.items():
            if stream not in CHANNEL_UNITS:
                hint = nearest(stream, list(CHANNEL_UNITS))
                raise KeyProblem(("channels", stream), f"unknown stream; {hint}")
            for ours, theirs in names.items():
                known = [*CHANNEL_UNITS[stream], "time"]
                if stream != "scada" and ours not in known:
                    hint = nearest(ours, known)
                    raise KeyProblem(("channels", stream, ours), f"unknown channel; {hint}")
                if not re.fullmatch(r"\w+", ours):
                    raise KeyProblem(("channels", stream, ours), "use letters, digits and _")
                if not theirs.strip("/") or {"..", "."} & set(theirs.split("/")):
                    raise KeyProblem(("channels", stream, ours), "not a path within the store")
        return self


class FleetConfig(Strict):
    """A fleet's settings. Every key is optional."""

    name: str | None = None
    simulated: bool = Field(False, description="Marks reports and models as made from simulation.")
    timezone: Annotated[str, checked(time_zone)] = Field(
        "UTC", description="Of imported times without an offset, and of reports."
    )
    reference: Reference | None = Field(None, description="Default: each stream's first 30 days.")
    energy_price: EnergyPrice = EnergyPrice()
    types: dict[str, Nameplate] = {}
    turbines: dict[TurbineId, TurbineConfig] = {}
    detectors: Any = None  # `config_model` gives it a key for each installed detector
    events: EventsConfig = EventsConfig()
    ingest: IngestConfig = IngestConfig()

    @model_validator(mode="after")
    def _names_resolve(self) -> "FleetConfig":
        for name, turbine in self.turbines.items():
            if turbine.type is not None and turbine.type not in self.types:
                hint = nearest(turbine.type, list(self.types))
                raise KeyProblem(
                    ("turbines", name, "type"), f"{turbine.type!r} is not under `types`; {hint}"
                )
        for name, settings in self.detectors or ():
            methods = [method.name for method in detectors()[name].methods]
            if settings.method not in (None, *methods):
                raise KeyProblem(
                    ("detectors", name, "method"),
                    f"unknown method {settings.method!r}; choose {' or '.join(methods)}",
                )
        return self

    def settings(self, detector: str) -> Settings:
        return getattr(self.detectors, detector)

    def turbine(self, turbine: str) -> TurbineConfig:
        return self.turbines.get(turbine) or TurbineConfig()

    def type_of(self, turbine: str) -> str | None:
        only = next(iter(self.types)) if len(self.types) == 1 else None
        return self.turbine(turbine).type or only

    def nameplate(self, turbine: str) -> Nameplate:
        name = self.type_of(turbine)
        return Nameplate() if name is None else self.types[name]

    def reference_of(self, turbine: str) -> Period | None:
        reference = self.turbine(turbine).reference or self.reference
        return reference.period if reference else None


@functools.cache
def config_model() -> type[FleetConfig]:
    """`FleetConfig`, with the installed detectors' own settings under `detectors`."""
    fields: dict[str, Any] = {name: (d.settings, d.settings()) for name, d in detectors().items()}
    sections = create_model("Detectors", __base__=Strict, **fields)
    return create_model(
        "Fleet", __base__=FleetConfig, __doc__=FleetConfig.__doc__, detectors=(sections, sections())
    )
