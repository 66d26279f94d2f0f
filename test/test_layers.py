"""Imports point one way, and the core knows nothing of ROS."""

import ast
import functools
import graphlib
import re
from pathlib import Path

import pytest

import triglide_ros
from triglide_ros.hardware.registry import CONTROLLERS

PACKAGE = Path(triglide_ros.__file__).parent
CORE = ("motion", "picking", "hardware", "shaft", "calibration", "importers")
RANKS = {
    "kinematics": 1,
    "link": 1.5,
    **dict.fromkeys(CORE, 2),
    "config": 3,
    "description": 4,
    "control": 4,
    "testing": 5,
    "released": 5,
    "nodes": 5,
    "client": 6,
    "viewer": 7,
    "cli": 8,
    "__main__": 9,
}
MOTION_RANKS = {"signals": -1, "program": 1, "limits": 1, "planning": 2, "files": 3, "execution": 3}
MOTION_RANKS["sources"] = 4
CONTROLLER_MODULES = {"__init__", "driver", "protocol", "link", "feeder", "configuration"}
ROS = re.compile(r"rclpy|launch.*|ament_.*|.*_(msgs|srvs|interfaces)")

FILES = {
    ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for file in PACKAGE.rglob("*.py")
}
PACKAGES = sorted(name for name, file in FILES.items() if file.stem == "__init__")


@functools.cache
def imports(module):
    """Return the modules that one imports: inside functions and for type checking too."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else node.module for name in names}
    return found


def edges(below="triglide_ros"):
    """Return (importer, imported) for every import made in a package, as lists of names."""
    modules = [name for name in FILES if f"{name}.".startswith(f"{below}.")]
    assert modules
    return [(name.split("."), other.split(".")) for name in modules for other in imports(name)]


def test_no_layer_imports_one_above_it():
    for importer, imported in edges():
        if imported[0] == "triglide_ros":
            ranks = [RANKS.get("".join(name[1:2]), 0) for name in (imported, importer)]
            assert ranks[0] <= ranks[1], f"{importer} imports {imported}"


def test_execution_imports_planning_which_imports_program():
    for importer, imported in edges("triglide_ros.motion"):
        if imported[:2] == importer[:2] and importer[2:] and imported[2:3] != importer[2:3]:
            assert MOTION_RANKS[imported[2]] < MOTION_RANKS[importer[2]], (importer, imported)


def test_planning_has_no_clock_and_no_hardware():
    for importer, imported in edges("triglide_ros.motion.planning"):
        assert imported[0] != "time" and imported[1:2] != ["hardware"], (importer, imported)


@pytest.mark.parametrize(("one", "other"), [("motion", "hardware"), ("hardware", "motion")])
def test_motion_and_hardware_meet_only_in_link(one, other):
    for importer, imported in edges(f"triglide_ros.{one}"):
        assert imported[:2] != ["triglide_ros", other], (importer, imported)


def test_the_supervisor_and_the_queue_know_no_source_by_name():
    for importer, imported in edges("triglide_ros.motion"):
        assert imported[1:2] != ["picking"], (importer, imported)
    for name in ("supervisor", "queue", "replanner", "stream", "timeline"):
        code = ast.unparse(ast.parse(FILES[f"triglide_ros.motion.execution.{name}"].read_text()))
        assert not re.search(r"jog|target|pick|belt|joint|program", code, re.IGNORECASE), name


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter({name: imports(name) for name in FILES}).prepare()


def test_no_folders_import_each_other_in_a_circle():
    for package in PACKAGES:
        depth, graph = package.count(".") + 1, {}
        for importer, imported in edges(package):
            inside = imported[:depth] == importer[:depth] and imported[depth:] and importer[depth:]
            if inside and imported[depth] != importer[depth]:
                graph.setdefault(importer[depth], set()).add(imported[depth])
        graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "layer",
    [
        "kinematics",
        "link",
        *CORE,
        "config",
        "control",
        "testing",
        "errors",
        "files",
        "tables",
    ],
)
def test_the_core_does_not_import_ros(layer):
    for importer, imported in edges(f"triglide_ros.{layer}"):
        assert not ROS.fullmatch(imported[0]), f"{importer} imports {imported[0]}"


def test_the_controllers_have_one_shape_and_the_shared_code_imports_none():
    folders = {file.parent for file in PACKAGE.glob("hardware/*/driver.py")}
    assert len(folders) == len(CONTROLLERS) >= 2
    for folder in folders:
        assert {file.stem for file in folder.glob("*.py")} >= CONTROLLER_MODULES
    for importer, imported in edges():
        if imported[1:2] == ["hardware"] and PACKAGE.joinpath(*imported[1:3]) in folders:
            is_shared = importer[1] in ("hardware", "motion", "nodes")
            assert not is_shared or importer[2] in (imported[2], "simulated"), (importer, imported)


def test_no_two_files_differ_by_a_plural():
    assert [name for name in FILES if f"{name}s" in FILES] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_says_what_is_in_it(package):
    """The commands are listed by `triglide --help`, and the top level by the architecture page."""
    text = ast.get_docstring(ast.parse(FILES[package].read_text()))
    parts = {name.rpartition(".")[2] for name in FILES if name.rpartition(".")[0] == package}
    if package not in ("triglide_ros", "triglide_ros.cli"):
        shared = CONTROLLER_MODULES if "driver" in parts else set()
        folders = {file.parent.name for file in FILES[package].parent.glob("*/driver.py")}
        assert parts - shared - folders - set(re.findall(r"\w+", text)) == set()


def test_no_two_test_files_share_a_name():
    """launch_testing's plugin imports each by its bare name, and fails on a second."""
    names = [path.name for path in Path(__file__).parent.rglob("test_*.py")]
    assert [name for name in names if names.count(name) > 1] == []


def test_a_whole_test_file_is_skipped_only_for_want_of_ros():
    """launch_testing's plugin imports each while collecting, where a skip would drop them all."""
    for file in Path(__file__).parent.rglob("*.py"):
        wanted = re.findall(r'^(?:\w+ = )?pytest\.importorskip\(\s*"(\w+)', file.read_text(), re.M)
        assert set(wanted) <= {"rclpy", "triglide_interfaces"}, file
