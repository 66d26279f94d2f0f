"""The commands that need no robot."""

import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import motion

EXAMPLES = Path(__file__).parents[2] / "examples"
WITHOUT_ROS = (
    "import sys; sys.modules['rclpy'] = sys.modules['triglide_interfaces'] = None\n"
    "from triglide_ros.cli.main import main; sys.exit(main())"
)


def test_ik_and_fk_take_metres_or_millimetres_and_undo_each_other(triglide):
    status, out, _ = triglide(
        "ik", "50mm", "-30mm", "1e-1", "--velocity", 0.2, 0.1, "-5e-2", "--json"
    )
    there = json.loads(out)
    assert status == 0 and there["within_limits"]
    assert there["carriage_velocities"][1] == pytest.approx(-0.2276424521556, abs=1e-12)
    rates = there["carriage_velocities"]
    back = json.loads(
        triglide("fk", *there["carriage_positions"], "--velocity", *rates, "--json")[1]
    )
    assert back["position"] + back["velocity"] == pytest.approx([0.05, -0.03, 0.1, 0.2, 0.1, -0.05])
    assert "outside the limits:  carriage 3" in triglide("ik", 0.01, 0, 0.299)[1]
    assert (
        "carriage 1 would move at 0.4 m/s" in triglide("ik", 0, 0, 0.1, "--velocity", 0, 0, 0.4)[1]
    )


@pytest.mark.parametrize(
    ("words", "status", "reason"),
    [
        (("ik", 0.5, 0, 0), 1, "tower 1"),
        (("fk", 0, 0, 0.6), 1, "tower 3"),
        (("ik", "nan", 0, 0), 2, "not a finite number"),
        (("ik", "0,1", 0, 0), 2, "not a finite number"),
        (("ik", 0, 0), 2, "required: Z"),
        (("ik", 0, 0, 0, "--config", "none.yaml"), 2, "none.yaml: cannot be read"),
        (("plan", EXAMPLES / "tray.csv", "--rate", "nan"), 2, "--rate"),
        (("plan", EXAMPLES / "tray.csv", "--plot", "plan.bmp"), 2, "must end in"),
        (("plan", EXAMPLES / "tray.csv", "--csv", EXAMPLES / "tray.csv"), 2, "is an input"),
        (("ik", 0, 0, 0.1, "--config", ""), 2, "--config: the name is empty"),
        (("plan", EXAMPLES / "tray.csv", "--csv", ""), 2, "--csv: the name is empty"),
        (("ik", 0, 0, 0.1, "--config", "a\x1b[2J"), 2, r"a\x1b[2J: cannot be read"),
        (("kinematics",), 2, "unknown command"),
    ],
)
def test_an_error_is_one_line_and_an_exit_status(triglide, words, status, reason):
    outcome = triglide(*words)
    assert outcome[:2] == (status, "")
    assert reason in outcome[2] and outcome[2].count("\n") == 1


def test_urdf_takes_a_prefix(triglide):
    robot = ElementTree.fromstring(triglide("urdf", "--tf-prefix", "left/")[1])
    names = [part.get("name") for part in robot if part.tag in ("link", "joint")]
    assert "left/tool0" in names and all(name.startswith("left/") for name in names)


@pytest.mark.parametrize("name", ["square.gcode", "tray.csv"])
def test_plan_writes_samples_that_keep_the_limits_and_a_plot(triglide, reference, tmp_path, name):
    table, plot = tmp_path / "plan.csv", tmp_path / "plan.svg"
    status, out, err = triglide("plan", EXAMPLES / name, "--csv", table, "--plot", plot, "--json")
    assert (status, err) == (0, "")
    assert table.read_text().startswith("t,x,y,z,h1,h2,h3,v1,v2,v3\n")
    rows, result = np.loadtxt(table, delimiter=",", skiprows=1), json.loads(out)
    assert rows[-2, 0] < result["duration"] <= rows[-1, 0]
    assert rows[0, 1:4] == pytest.approx(reference.workspace.home_position)
    assert rows[-1, 1:4].tolist() == result["end"]
    assert rows[:, 4:7] == pytest.approx(reference.geometry.inverse(rows[:, 1:4]), abs=1e-14)
    motion.assert_within_limits(rows[:, 1:4], 1e-3, reference.geometry, reference.limits)
    assert "carriage speed" in plot.read_text()


def test_an_unreachable_line_is_named_and_nothing_is_written(triglide, tmp_path):
    (tmp_path / "part.nc").write_text("G0 Z100\nG0 X10\nG0 X135\nG0 X0\n")
    status, _, err = triglide("plan", tmp_path / "part.nc", "--csv", tmp_path / "out.csv")
    assert status == 1 and "line 3: " in err
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (("ik", "0", "0", "0.1"), 0),
        (("plan", EXAMPLES / "tray.csv"), 0),
        (("shaft",), 0),
        (("import", "--help"), 0),
        (("calibrate", "--help"), 0),
        (("up",), 2),
        (("move", "0", "0", "0.1"), 2),
    ],
)
def test_without_ros_a_command_runs_or_says_what_is_missing(words, status):
    command = [sys.executable, "-c", WITHOUT_ROS, *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == status
    assert ("needs ROS 2" in done.stderr) == bool(status) and "Traceback" not in done.stderr
