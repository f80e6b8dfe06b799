"""Writes the JSON Schemas in this folder from the code's own models: python schemas/generate.py"""

import json
from pathlib import Path

from fleet_analytics.config.fleet import config_model
from fleet_analytics.config.jobs import RunJob
from fleet_analytics.learning.rebuild import ModelJob
from fleet_analytics.report.job import ReportJob
from fleet_analytics.results.ledger import Ledger

MODELS = {
    "fleet": config_model(),
    "run-job": RunJob,
    "report-job": ReportJob,
    "model-job": ModelJob,
    "results-ledger": Ledger,
}
FOLDER = Path(__file__).parent


def schemas() -> dict[Path, str]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        FOLDER / f"{name}.schema.json": json.dumps(dialect | model.model_json_schema(), indent=2)
        + "\n"
        for name, model in MODELS.items()
    }


if __name__ == "__main__":
    for file, text in schemas().items():
        file.write_text(text)
