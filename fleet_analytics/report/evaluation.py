"""The page that `evaluate` writes: confusion matrices and ROC curves."""

from collections.abc import Mapping
from typing import Any

from fleet_analytics.report.templating import environment


def render_evaluation(evaluation: Mapping[str, Any]) -> str:
    return environment().get_template("evaluation.html").render(evaluation)
