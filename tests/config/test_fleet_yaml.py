import codecs
import json
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from fleet_analytics.config.fleet import config_model
from fleet_analytics.config.jobs import RunJob, load_job
from fleet_analytics.config.yaml_file import read_yaml
from fleet_analytics.errors import InputError
from fleet_analytics.learning.rebuild import ModelJob
from fleet_analytics.report.job import ReportJob
from fleet_analytics.timegrid import DAY, Period, day_start, iso, to_utc
from schemas.generate import FOLDER, schemas

JOBS = Path(__file__).parents[2] / "jobs"
TEXT = """\
name: Ærø
timezone: europe/london
reference: {from: "2025-01-01", to: "2025-02-01T01:00+01:00"}
types:
  flume: {kind: tidal, pole_pairs: 8}
turbines:
  T01: {type: flume, channels: {currents: {ia: IL1}}}
detectors:
  imbalance: {method: vmd-pca}
"""


def parse(text):
    return read_yaml(
        text if isinstance(text, bytes) else text.encode(), "fleet.yaml", config_model()
    )


def test_values():
    config = parse(TEXT)
    assert (config.name, config.timezone) == ("Ærø", "Europe/London")
    assert config.reference_of("T01") == Period.between("2025-01-01", "2025-02-01")
    assert config.nameplate("unlisted").pole_pairs == 8
    assert list(parse("turbines:\n  01:\n  NO: {}\n  1e3:\n  null:").turbines) == [
        "01",
        "NO",
        "1e3",
        "null",
    ]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n"),
        f"---\n{TEXT}\x1a",
    ],
)
def test_files_as_editors_save_them(saved):
    assert parse(saved) == parse(TEXT)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            "pole_pairs",
            "pole_pair",
            "line 5: unknown key 'pole_pair'; the nearest known is 'pole_pairs'",
        ),
        ("imbalance", "inbalance", "line 9: .*nearest known is 'imbalance'"),
        ("vmd-pca", "vmd", "line 9: .*unknown method 'vmd'"),
        ("type: flume", "type: flum", "line 7: .*'flume'"),
        ("8", "eight", "line 5: .*integer"),
        ("2025-01-01", "2025-03-01", "line 3: .*`to` must come after"),
        ("2025-01-01", "01/02/2025", "line 3: .*ISO 8601"),
        ("london", "londn", "line 2: .*'Europe/London'"),
        ("T01: ", "../T01: ", "line 7: .*cannot be a turbine id"),
        ("IL1", "../../secret", "line 7: .*not a path within the store"),
        ("  flume", "\tflume", "line 5: .*tab"),
        ("types", "name", "line 4: 'name' is given twice"),
    ],
)
def test_a_mistake_is_named_with_its_line(right, wrong, message):
    with pytest.raises(InputError, match=rf"^fleet\.yaml, {message}"):
        parse(TEXT.replace(right, wrong, 1))


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 100_000,
        "a: &a [*a]",
        "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 30}]\n" for n in range(9)),
        "# " * 3_000_000,
    ],
    ids=["deep", "circular", "exploding", "large"],
)
def test_limits(text):
    with pytest.raises(InputError, match=r"limit|expands past"):
        parse(text)


def test_schemas_have_not_drifted():
    stored = {file: file.read_text() for file in FOLDER.glob("*.json")}
    assert stored == schemas(), "run: python schemas/generate.py"


def test_the_schema_agrees_with_the_code():
    schema = json.loads((FOLDER / "fleet.schema.json").read_text())
    jsonschema.validate(yaml.safe_load(TEXT), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(TEXT.replace("pole_pairs", "poles")), schema)


def test_job_files_are_valid_and_the_command_line_wins():
    models = {"nightly": RunJob, "backfill": RunJob, "report": ReportJob, "model": ModelJob}
    for file in set(JOBS.glob("*.yaml")) - {JOBS / "kustomization.yaml"}:
        load_job(models[file.stem.split("-")[0]], str(file))
    job = load_job(RunJob, str(JOBS / "backfill.yaml"), start="2025-06-01", end=None)
    assert (job.start, job.end, job.log_format) == ("2025-06-01", "2027-01-01", "json")
    with pytest.raises(InputError, match=r"^--log-format: should be 'text' or 'json'"):
        load_job(RunJob, None, log_format="xml")


MOMENTS = st.integers(-(2 * 10**9), 6 * 10**9).map(lambda s: pd.Timestamp(s * 10**9))


@given(MOMENTS, MOMENTS)
def test_a_period_touches_exactly_its_days(one, other):
    start, end = min(one, other), max(one, other) + pd.Timedelta("1s")
    period = Period.between(iso(start), iso(end))
    assert (to_utc(iso(start)), period.end) == (start, end)
    assert day_start(period.days[0]) == start.floor("D")
    assert day_start(period.days[-1]) + DAY == end.ceil("D")
