"""Follows the tutorial: saves its programs, runs its commands, and compares what they print."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from support.commands import TRIGLIDE, robot_up

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "tutorial.md").read_text()
NUMBER = r"-?\d+(?:\.\d+)?"

# The test's own interpreter stands for `.venv`, so that nothing is installed again.
ACTIVATE = "source .venv/bin/activate"
EXECUTABLES = {
    "scripts/demo": (*TRIGLIDE, "demo"),
    "triglide": TRIGLIDE,
    "python": (sys.executable,),
}


def commands():
    """Return each command on the page, with the output that is shown below it."""
    sessions = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL))
    return [tuple(step.split("\n", 1)) for step in re.split(r"^\$ ", sessions, flags=re.M)[1:]]


def assert_shows(printed, shown):
    """A first line of `...` stands for any lines. Decimals may differ in their last digit."""
    if shown.startswith("...\n"):
        shown = shown.removeprefix("...\n")
        printed = "".join(printed.splitlines(keepends=True)[-shown.count("\n") :])
    assert re.sub(NUMBER, "0", printed) == re.sub(NUMBER, "0", shown)
    for found, wanted in zip(re.findall(NUMBER, printed), re.findall(NUMBER, shown), strict=True):
        decimals = len(wanted.partition(".")[2])
        tolerance = 1.5 * 10**-decimals if decimals else 0
        assert float(found) == pytest.approx(float(wanted), abs=tolerance), printed


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows(tmp_path):
    programs = re.findall(r"as\s+`(\w+\.py)`:\n\n```python\n(.*?)```", PAGE, re.DOTALL)
    assert re.findall(r"^```(?!console)(\w+)", PAGE, re.M) == ["python"] * len(programs)
    for name, text in programs:
        (tmp_path / name).write_text(text)
    ran = []
    with ExitStack() as first_terminal:
        for command, shown in commands():
            if command == "triglide up":
                up = first_terminal.enter_context(robot_up())
                assert shown.removeprefix("...\n") in up.output
            elif command != ACTIVATE:
                name, *words = shlex.split(command)
                done = subprocess.run(
                    [*EXECUTABLES[name], *words],
                    cwd=tmp_path,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    text=True,
                    timeout=120,
                )
                assert_shows(done.stdout, shown)
                assert done.returncode == (1 if shown.startswith("triglide: ") else 0), command
            ran.append(command)
    assert programs and {f"python {name}" for name, _ in programs} <= set(ran)


def test_the_demo_script_ends_in_the_command_that_stands_for_it():
    assert (ROOT / "scripts" / "demo").read_text().endswith('exec triglide demo "$@"\n')
