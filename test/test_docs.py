"""The manual agrees with the code."""

import ast
import json
import math
import re
from pathlib import Path

import pytest

from triglide_ros.cli.main import COMMANDS
from triglide_ros.config import robot, shaft
from triglide_ros.motion.execution.goals import TRANSITIONS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PUBLIC_MODULES = ("client", "description", "errors", "testing")


def parameter_row(parameter):
    default = "" if parameter.default is None else f"`{json.dumps(parameter.default)}`"
    return f"| `{parameter.name}` | {default} | {parameter.allowed} | {parameter.description} |"


def rows(page):
    """Return the code spans in each cell of the table rows that begin with one."""
    lines = (ROOT / "docs" / page).read_text().splitlines()
    cells = (line.split("|")[1:-1] for line in lines if line.startswith("| `"))
    return [[re.findall(r"`([^`]+)`", cell) for cell in row] for row in cells]


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def offered():
    """Return each `__all__` that has names, by module. Importing them all would need ROS."""
    package, found = ROOT / "triglide_ros", {}
    for file in [*package.rglob("__init__.py"), *(package / f"{n}.py" for n in PUBLIC_MODULES)]:
        module = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        names = re.search(r"^__all__.*? = (\[[^]]*])", file.read_text(), re.MULTILINE)
        assert names, f"{module} has no __all__"
        found[module] = sorted(ast.literal_eval(names[1]))
    return {module: names for module, names in found.items() if names}


def test_the_api_page_is_what_the_packages_offer():
    assert {module: sorted(names) for (module,), names, _ in rows("python-api.md")} == offered()


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("examples/*.py"))], ids=lambda p: p.name
)
def test_examples_import_only_what_is_offered(page):
    public = offered()
    for module, names in re.findall(r"^from (triglide_ros\S*) import (.*)", page.read_text(), re.M):
        assert set(names.split(", ")) <= set(public.get(module, ())), module


def test_the_architecture_page_has_a_goals_transitions():
    states = [row for row in rows("architecture.md") if row[0][0].isupper()]
    assert {state: set(following) for (state,), _, following in states} == {
        state.name: {other.name for other in following} for state, following in TRANSITIONS.items()
    }


def test_the_parameter_page_is_the_declarations():
    lines = (ROOT / "docs" / "parameters.md").read_text().splitlines()
    declared = [parameter_row(parameter) for parameter in (*robot.PARAMETERS, *shaft.PARAMETERS)]
    assert [line for line in lines if line.startswith("| `")] == declared


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    named = re.findall(r"(?:`|^\s*(?:\$ )?|bin/)triglide ([a-z][a-z-]+)", text, re.MULTILINE)
    assert set(named) <= set(COMMANDS)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_every_parameter_is_described_and_every_number_bounded():
    for parameter in (*robot.PARAMETERS, *shaft.PARAMETERS):
        assert parameter.description.endswith("."), parameter.name
        if "number" in parameter.kind.value:
            assert math.isfinite(parameter.maximum - parameter.minimum), parameter.name
