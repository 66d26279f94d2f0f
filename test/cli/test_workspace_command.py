"""`triglide workspace`."""

import io
import json

import numpy as np
import pytest
from support.schedule import all_but

from triglide_ros.cli.workspace_plot import workspace_figure
from triglide_ros.config import load_robot
from triglide_ros.motion import Program, Waypoint
from triglide_ros.motion.planning import plan
from triglide_ros.motion.planning.plot import draw_plan


@pytest.mark.parametrize(
    "limits",
    all_but(2, ["{}", "{tool_speed: 0.01, radius: 5.0}", "{carriage_min: 0.45}", "{floor: 0.28}"]),
)
def test_it_draws_whatever_bounds_the_machine(triglide, tmp_path, limits):
    config, picture = tmp_path / "robot.yaml", tmp_path / "workspace.svg"
    config.write_text(f"/**:\n  ros__parameters:\n    limits: {limits}\n")
    status, output, errors = triglide("workspace", "--config", config, "-o", picture, "--json")
    assert (status, errors) == (0, "")
    cylinder = json.loads(output)["largest_cylinder"]
    assert f"largest cylinder, ⌀ {2000 * cylinder['radius']:.0f} ×" in picture.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "options", "status", "message"),
    [("w.png", ["--z", "400mm"], 1, "outside the workspace"), ("w.bmp", [], 2, "must end in")],
)
def test_a_picture_that_cannot_be_drawn_leaves_no_file(
    triglide, tmp_path, name, options, status, message
):
    got, _, errors = triglide("workspace", "-o", tmp_path / name, *options)
    assert got == status
    assert message in errors
    assert list(tmp_path.iterdir()) == []


def test_both_pictures_draw_the_keep_out_boxes_where_they_are():
    boxes = {"post": ([-0.01, -0.02, 0.0], [0.01, 0.03, 0.2]), "$x^": ([0.05] * 3, [0.06] * 3)}
    robot = load_robot(
        overrides={
            f"keep_out.{name}.{end}": corner
            for name, corners in boxes.items()
            for end, corner in zip(("min", "max"), corners, strict=True)
        }
    )
    path = Program.of([Waypoint((0.0, -0.1, 0.1))])
    trajectory = plan(path, (-0.05, -0.1, 0.1), robot.workspace, robot.limits)
    drawn = {}
    for figure in (
        workspace_figure(robot, 0.1),
        draw_plan(trajectory, robot.workspace, robot.limits),
    ):
        figure.savefig(io.BytesIO(), dpi=20)
        for axes in figure.axes:
            corners = [np.round(box.get_xy()[[0, 2]].ravel()).tolist() for box in axes.patches]
            drawn[axes.get_title().partition(",")[0]] = corners
    small = [50, 50, 60, 60]
    assert drawn["From above"] == drawn["Largest move for one step"] == [small, [-10, -20, 10, 30]]
    assert drawn["From the front"] == [small, [-10, 0, 10, 200]]
    assert drawn["Section through tower 1"] == [[-20, 0, 30, 200]]
