"""The options of `run` and `backfill`, from a job file and the command line."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, model_validator

from fleet_analytics.config.durations import parse_duration
from fleet_analytics.config.fleet import Moment, checked
from fleet_analytics.config.yaml_file import MAX_BYTES, Model, explain, read_yaml
from fleet_analytics.errors import InputError, refusal_as_bad_input
from fleet_analytics.nameplate import Strict
from fleet_analytics.storage import locate
from fleet_analytics.timegrid import Period

MAX_WORKERS = 1024


def wait_seconds(text: str) -> float:
    return 0.0 if text.strip() == "0" else parse_duration(text).total_seconds()


class ClusterOptions(Strict):
    workers: int | None = Field(
        None,
        ge=0,
        le=MAX_WORKERS,
        description="Of the embedded cluster. Default: one a core. 0: work in this process.",
    )
    scheduler: str | None = Field(None, description="Use this Dask scheduler instead.")
    tls_dir: str | None = Field(
        None, description="A folder with ca.crt, tls.crt and tls.key, for a tls:// scheduler."
    )


class RunJob(ClusterOptions):
    """A run or a backfill. Options on the command line win over these."""

    start: Moment | None = Field(None, alias="from")
    end: Moment | None = Field(None, alias="to")
    turbines: list[str] | None = None
    detectors: list[str] | None = None
    shards: int = Field(1, ge=1, description="How many jobs share the turbines.")
    shard: int | None = Field(None, ge=0, description="Which of them this is, from 0.")
    wait: Annotated[str, checked(wait_seconds)] = Field(
        "30min", description="How long to wait for turbines that another job is writing."
    )
    dry_run: bool = False
    log_format: Literal["text", "json"] = "text"
    metrics: str | None = Field(
        None, description="A file for Prometheus metrics. {fleet} stands for the fleet's address."
    )

    @model_validator(mode="after")
    def _shard_exists(self) -> "RunJob":
        if self.shard is not None and self.shard >= self.shards:
            raise ValueError(f"`shard` counts from 0, and must be below `shards` ({self.shards})")
        return self

    @property
    def period(self) -> Period:
        return Period.between(self.start, self.end)


def load_job(model: type[Model], file: str | None, **command_line: Any) -> Model:
    """The file's options, under those that the command line gives (by field name, not None)."""
    values: dict[str, Any] = {}
    if file is not None:
        values = read_yaml(read_input(file), file, model).model_dump(
            by_alias=True, exclude_unset=True
        )
    for name, value in command_line.items():
        if name not in model.model_fields:
            raise InputError(f"no option {name!r}; choose from {', '.join(model.model_fields)}")
        if value is not None and value != []:
            values[model.model_fields[name].alias or name] = value
    try:
        return model.model_validate(values)
    except ValidationError as error:
        path, cause = explain(error, model)
    if path:
        cause = f"--{str(path[0]).replace('_', '-')}{cause.removeprefix(str(path[0]))}"
    raise InputError(cause)


def read_input(file: str, limit: int = MAX_BYTES) -> bytes:
    """A file that the user named. One byte past the limit is read, for its parser to refuse."""
    with refusal_as_bad_input():
        data = locate(file).read(0, limit + 1)
    if data is None:
        raise InputError(f"{file}: no such file")
    return data
