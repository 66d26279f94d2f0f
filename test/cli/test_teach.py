"""Taught points and frames, and picking through the real nodes."""

import json

import numpy as np
import pytest
from support.commands import call, robot_up, run
from support.ros import TIMEOUT, new_namespace

# isort: split

from triglide_ros.client import Client, RobotError
from triglide_ros.config import load_robot

FILE = """# my machine
/**:
  ros__parameters:
    belt:
      speed: 0.02  # measured
    points:
      a: [0.01, 0.0, 0.05]
      b: [0.01, 0.04, 0.05]
      c: [-0.02, 0.01, 0.05]
      d: [0.01, 0.08, 0.05]
"""


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "robot.yaml").write_text(FILE)
    return path


def test_a_camera_is_fitted_to_touched_points(triglide, file):
    pairs = ("a=0,0,0.3", "b=0,-0.04,0.3", "c=-0.03,-0.01,0.3")  # it looks down
    status, out, _ = triglide("teach", "camera", "--fit", *pairs, "--config", file)
    assert status == 0 and "c: 0.000 mm off" in out
    seen = load_robot(file).frame("camera").to_base(np.array([0.01, 0.02, 0.28]))
    assert seen == pytest.approx((0.02, -0.02, 0.07))
    assert set(FILE.splitlines()) <= set(file.read_text().splitlines())


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_teaching_keeps_the_line_ends(triglide, file, end):
    file.write_bytes(before := FILE.replace("\n", end).encode())
    assert triglide("teach", "tray", "--frame", "a", "b", "c", "--config", file)[0] == 0
    lines = file.read_bytes().splitlines(keepends=True)
    assert b"".join(line for line in lines if b"tray" not in line) == before


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (("t", "--frame", "a", "b", "d"), "one line"),
        (("t", "--frame", "a", "b", "e"), "no point is called e"),
        (("t: 1", "--frame", "a", "b", "c"), "will not do"),
        (("t", "--fit", "a=0,0,0", "b=1,nan,0", "c=0,1,0"), "POINT=X,Y,Z"),
    ],
)
def test_bad_teaching_changes_nothing(triglide, file, words, reason):
    status, _, errors = triglide("teach", *words, "--config", file)
    assert status == 2 and reason in errors and file.read_text() == FILE


@pytest.mark.slow
def test_the_robot_moves_in_a_taught_frame_and_picks_from_the_belt(triglide, file):
    assert triglide("teach", "tray", "--frame", "a", "b", "c", "--config", file)[0] == 0
    namespace = new_namespace()
    with robot_up("--config", file, "--namespace", namespace), Client(namespace, TIMEOUT) as robot:
        robot.home()
        robot.move_to((0.0, 0.0, 0.1))
        arrival = robot.move_to((0.02, 0.03, 0.0), frame="tray")
        assert arrival.position == pytest.approx((-0.02, 0.02, 0.05), abs=1e-4)
        with pytest.raises(RobotError, match="base_link or tray, not table"):
            robot.move_to((0.0, 0.0, 0.1), frame="table")
        assert call("teach", "here", "--config", file, "--namespace", namespace).returncode == 0
        assert load_robot(file).point("here") == pytest.approx((-0.02, 0.02, 0.05))

        now = robot.node.get_clock().now().nanoseconds / 1e9
        with pytest.raises(RobotError, match="never comes within reach"):
            robot.pick_from_belt((0.0, 0.3, 0.02), now, (0.0, 0.05, 0.02))
        arrival = robot.pick_from_belt((-0.09, 0.0, 0.02), now, (0, 0, 0), place_frame="tray")
        assert arrival.position == pytest.approx((0.01, 0.0, 0.075), abs=1e-4)
        assert arrival.counts == arrival.planned_counts


@pytest.mark.slow
def test_the_belt_demo_picks_every_part():
    done = run("demo", "--belt", "--json")
    assert done.returncode == 0, done.stderr
    counts = {"seen": 9, "picked": 9, "missed": 0, "dropped": 0, "waiting": 0}
    assert json.loads(done.stdout) == {"success": True, **counts}
