"""The manual's commands run, its examples are valid, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from fleet_analytics.cli import application, main
from fleet_analytics.config.fleet import config_model
from fleet_analytics.config.yaml_file import read_yaml
from tests.fleets import scada

ROOT = Path(__file__).parents[2]
PAGES = [
    str(page.relative_to(ROOT)) for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
]
COMMANDS = typer.main.get_command(application()).commands


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def command_lines(text):
    lines = re.findall(r"(?:^ *|`)fleet-analytics ([a-z][^`\n]*)", text.replace("\\\n", ""), re.M)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("page", PAGES)
def test_what_a_page_names_exists(page):
    text = (ROOT / page).read_text("utf-8")
    for name, *arguments in command_lines(text):
        COMMANDS[name].make_context(name, arguments)
    for block in blocks(page, "yaml"):
        read_yaml(block.encode(), page, config_model())
    for module in re.findall(r"python -m (benchmarks\.\w+)", text):
        assert (ROOT / f"{module.replace('.', '/')}.py").exists(), module
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        file = (ROOT / page).parent / target if target else ROOT / page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/first-report.md",
        "docs/operations.md",
        pytest.param("docs/training.md", marks=pytest.mark.torch),
    ],
)
def test_walk_through(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "exports").mkdir()
    scada(range(40)).to_dataframe().assign(turbine="T01").to_csv("exports/scada.csv")
    lines = command_lines("".join(blocks(page, "sh")))
    assert lines
    for name, *arguments in lines:
        # The embedded cluster has tests of its own, and takes seconds to start.
        inline = ["--workers", "0"] * (name in ("run", "backfill", "train"))
        assert main([name, *arguments, *inline]) == 0, (name, arguments)


@pytest.mark.parametrize(
    ("page", "made"),
    [("docs/python.md", "trial/report.html"), ("docs/stores.md", "mine/historian")],
)
def test_python_examples(page, made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks(page, "python")), {})
    assert (tmp_path / made).exists()
