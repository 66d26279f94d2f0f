"""The manual agrees with the code."""

import json
import math
import re
from pathlib import Path

import pytest

from triglide_ros.cli.main import COMMANDS
from triglide_ros.config import robot, shaft

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def parameter_row(parameter):
    default = "" if parameter.default is None else f"`{json.dumps(parameter.default)}`"
    return f"| `{parameter.name}` | {default} | {parameter.allowed} | {parameter.description} |"


def test_the_parameter_page_is_the_declarations():
    lines = (ROOT / "docs" / "parameters.md").read_text().splitlines()
    declared = [parameter_row(parameter) for parameter in (*robot.PARAMETERS, *shaft.PARAMETERS)]
    assert [line for line in lines if line.startswith("| `")] == declared


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    named = re.findall(r"(?:`|^\s*|bin/)triglide ([a-z][a-z-]+)", text, re.MULTILINE)
    assert set(named) <= set(COMMANDS)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_every_parameter_is_described_and_every_number_bounded():
    for parameter in (*robot.PARAMETERS, *shaft.PARAMETERS):
        assert parameter.description.endswith("."), parameter.name
        if "number" in parameter.kind.value:
            assert math.isfinite(parameter.maximum - parameter.minimum), parameter.name
