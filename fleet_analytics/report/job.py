"""The options of `report`, as a job file gives them."""

from typing import Annotated

from pydantic import Field

from fleet_analytics.config.durations import parse_duration
from fleet_analytics.config.fleet import Moment, checked
from fleet_analytics.nameplate import Strict

DEFAULT_OUTPUT = "{fleet}/report.html"


class ReportJob(Strict):
    """A report. Options on the command line win over these."""

    output: str = Field(
        DEFAULT_OUTPUT,
        description="An .html or .xlsx file, local or s3://. "
        "{fleet} stands for the fleet's address, and {date} for today in its zone.",
    )
    start: Moment | None = Field(None, alias="from")
    end: Moment | None = Field(None, alias="to")
    last: Annotated[str, checked(parse_duration)] | None = Field(
        None, description="Without `from`: start this long before the period's end, such as 7d."
    )
    turbines: list[str] | None = None
    detectors: list[str] | None = None
