"""Every released name still imports from its old place, and takes its old arguments."""

import dataclasses
import functools
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import controllers

from triglide_ros.moved import MOVED, OLD_ARGUMENTS

pytestmark = pytest.mark.filterwarnings("ignore:triglide_ros.*has moved:DeprecationWarning")


def released(*lists):
    """Return the lines below each module, in all the lists."""
    modules = {}
    for name in lists:
        for line in (Path(__file__).parent / name).read_text().splitlines()[1:]:
            if not line.startswith(" "):
                names = modules.setdefault(line, [])
            else:
                names.append(line.strip())
    return modules


RELEASED = released("released_api.txt", "released/ae448ad/api.txt")


def load(module):
    if module.startswith(("client", "nodes")):
        pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    if module.endswith("launching"):
        pytest.importorskip("launch_ros", reason="ROS 2's launch tools are not installed")
    return importlib.import_module(f"triglide_ros.{module}")


def assert_takes(function, arguments):
    """Bind every released way to call it: with all or the fewest, by position and by name."""
    signature = inspect.signature(function)
    by_position, _, by_name = (
        [word for word in part.split(", ") if word and word[0] != "*"]
        for part in arguments.partition("*, ")
    )
    names = [word.rstrip("=") for word in by_position]
    assert list(signature.parameters)[: len(names)] == names
    for words in (by_position + by_name, [w for w in by_position + by_name if w[-1] != "="]):
        signature.bind(**{word.rstrip("="): None for word in words})
    signature.bind(*names, **{word.rstrip("="): None for word in by_name})


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_import_and_take_their_arguments(module):
    imported = load(module)
    for line in RELEASED[module]:
        name, _, arguments = line.removesuffix(")").partition("(")
        found = functools.reduce(getattr, name.split("."), imported)
        adapted = OLD_ARGUMENTS.get(f"{module}:{name}") or OLD_ARGUMENTS.get(
            f"{module}:{name}.__init__"
        )
        if adapted:  # called in the two tests below
            old = arguments.removeprefix("self, ").partition(", *")[0].replace("=", "")
            assert [word.partition("=")[0] for word in adapted] == old.split(", ")
        elif arguments:
            assert_takes(found, arguments)


def test_a_snapshot_takes_its_fields_in_the_old_order():
    from triglide_ros.hardware.states import Snapshot

    seen = controllers.connected("embedded").seen
    fields = dataclasses.asdict(seen)
    old_order = OLD_ARGUMENTS["hardware.states:Snapshot.__init__"]
    assert Snapshot(*(fields[name] for name in old_order)) == Snapshot(**fields) == seen


def test_the_constraints_take_their_time_scale_by_its_old_name(reference):
    from triglide_ros.motion.cells import Cells
    from triglide_ros.motion.planner import check

    from triglide_ros.motion.program import Program, Waypoint

    program = Program.of([Waypoint((0.0, 0.0, 0.1))])
    path, nodes = check(program, (0.0, 0.0, 0.2), reference.workspace, reference.limits)
    cells = Cells(path, nodes, np.isin(nodes, nodes[[0, -1]]), reference.limits)
    half = np.full(len(nodes) - 1, 0.5)
    x, _ = cells.solve(pace=half, given=np.zeros(0), open_end=False)
    assert np.sqrt(x.max()) == pytest.approx(0.5 * reference.limits.carriage_speed)


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_each_row_of_the_table_warns_and_gives_the_new_object(old, new, monkeypatch):
    (old_module, _, old_name), (new_module, _, new_name) = old.partition(":"), new.partition(":")
    if old == "nodes.launching" and not importlib.util.find_spec("launch_ros"):
        assert importlib.util.find_spec(f"triglide_ros.{new}")  # it cannot be imported here
        return
    home = load(new_module)
    if old_module in MOVED:
        monkeypatch.delitem(sys.modules, f"triglide_ros.{old_module}", raising=False)
    with pytest.warns(DeprecationWarning) as warned:
        module = load(old_module)
        found = getattr(module, old_name) if old_name else None
    assert f"triglide_ros.{new}".replace(":", ".") in str(warned[-1].message)
    if old_name:
        assert found is getattr(home, new_name)
    else:
        names = [name for name in vars(home) if name[0] != "_"]
        names = [name for name in names if f"{old}:{name}" not in MOVED]  # these have own rows
        assert names and all(getattr(module, name) is getattr(home, name) for name in names)


def test_a_script_is_told_which_of_its_lines_to_change(tmp_path):
    script = tmp_path / "old.py"
    script.write_text(
        "from triglide_ros.motion import planner\n"
        "from triglide_ros.motion.homeward import *\n"
        "from triglide_ros.hardware.settings import CONTROLLERS\n"
        "print(planner.plan.__name__, way_home.__name__, CONTROLLERS[0])\n"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=60)
    assert ran.stdout == "plan path_to_home triglide\n"
    assert [n for n in range(1, 5) if f"old.py:{n}: DeprecationWarning" in ran.stderr] == [1, 2, 3]


def test_a_name_that_never_existed_is_an_import_error():
    with pytest.raises(ImportError):
        from triglide_ros.motion.planner import nothing
    with pytest.raises(ImportError):
        from triglide_ros.hardware.settings import nothing  # noqa: F401
