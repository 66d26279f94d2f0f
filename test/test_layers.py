"""Imports point one way, and the core knows nothing of ROS."""

import ast
import re
from pathlib import Path

import pytest

import triglide_ros

PACKAGE = Path(triglide_ros.__file__).parent
CORE = ("motion", "hardware", "shaft", "calibration")
RANKS = {
    "kinematics": 1,
    **dict.fromkeys(CORE, 2),
    "config": 3,
    "description": 4,
    "nodes": 5,
    "client": 6,
    "viewer": 7,
    "cli": 8,
}
ROS = re.compile(r"rclpy|launch.*|ament_.*|.*_(msgs|srvs|interfaces)")


def imports(layer):
    files = [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((file, f"{node.module}.{a.name}".split(".")) for a in node.names)


@pytest.mark.parametrize("layer", RANKS)
def test_no_layer_imports_one_above_it(layer):
    for file, name in imports(layer):
        if name[0] == "triglide_ros":
            assert RANKS.get(name[1], 0) <= RANKS[layer], f"{file} imports {'.'.join(name)}"


@pytest.mark.parametrize("layer", ["kinematics", *CORE, "config", "errors", "files", "tables"])
def test_the_core_does_not_import_ros(layer):
    for file, name in imports(layer):
        assert not ROS.fullmatch(name[0]), f"{file} imports {name[0]}"


def test_no_two_test_files_share_a_name():
    """launch_testing's plugin imports each by its bare name, and fails on a second."""
    names = [path.name for path in Path(__file__).parent.rglob("test_*.py")]
    assert [name for name in names if names.count(name) > 1] == []


def test_a_whole_test_file_is_skipped_only_for_want_of_ros():
    """launch_testing's plugin imports each while collecting, where a skip would drop them all."""
    for file in Path(__file__).parent.rglob("*.py"):
        wanted = re.findall(r'^(?:\w+ = )?pytest\.importorskip\(\s*"(\w+)', file.read_text(), re.M)
        assert set(wanted) <= {"rclpy", "triglide_interfaces"}, file
