"""No source of motion takes the tool into a keep-out box, however thin."""

import numpy as np
import pytest
from support import motion
from support.supervised import Supervised, at

from triglide_ros.config import load_robot
from triglide_ros.errors import InputError, RobotError
from triglide_ros.kinematics import WorkspaceError
from triglide_ros.motion import Program, Waypoint
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.planning import check, plan

LEFT, RIGHT = (-0.05, 0.0, 0.05), (0.05, 0.0, 0.05)
SHEET = {"keep_out__sheet__min": (0.0, -0.05, 0.0), "keep_out__sheet__max": (1e-6, 0.05, 0.1)}


def boxed(low, high):
    return load_robot(overrides={"keep_out.clamp.min": low, "keep_out.clamp.max": high})


def is_refused(robot, start, *waypoints):
    try:
        check(Program.of(waypoints), start, robot.workspace, robot.limits)
    except WorkspaceError as error:
        assert "keep-out box clamp" in str(error)
        return True
    return False


@pytest.mark.parametrize("depth", [1e-7, -1e-7])
def test_a_line_past_a_corner_and_an_arc_past_a_face_are_judged_exactly(depth):
    corner = boxed((0.01234 - depth, -0.1, 0.0), (0.1, 0.01234, 0.1))
    assert is_refused(corner, (-0.05, -0.05, 0.05), Waypoint((0.05, 0.05, 0.05))) == (depth > 0)
    face = boxed((-0.1, 0.05 - depth, 0.0), (0.1, 0.1, 0.1))
    circle = Waypoint((0.03, -0.04, 0.05), arc_axis=(0.0, 0.0, 1.0))
    assert is_refused(face, circle.position, circle) == (depth > 0)


def test_the_tool_may_slide_along_a_face():
    robot = boxed((-0.02, -0.02, 0.0), (0.02, 0.02, 0.05))
    assert not is_refused(robot, LEFT, Waypoint((0.0, 0.0, 0.05)), Waypoint(RIGHT))


def test_a_speck_on_any_path_is_found(reference):
    rng = np.random.default_rng(5)
    for _ in range(30):
        start, waypoints, planned = motion.random_plan(
            rng, reference.workspace, reference.limits, 3
        )
        path = planned.curve
        s = rng.uniform(0.3, 1.0, 1) * path.knots[-1]
        point = path.derive_tool(s, path.piece_at(s))[0, :, 0]
        robot = boxed(tuple(point - 1e-7), tuple(point + 1e-7))
        try:
            other = plan(Program.of(waypoints), start, robot.workspace, robot.limits)
        except WorkspaceError as error:
            assert "clamp" in str(error)
        else:  # it stops at a corner, instead of the blend that is blocked
            assert other.curve.stops.sum() != path.stops.sum()


def test_goals_and_joint_trajectories_are_refused_by_name():
    rig = at((-0.05, 0.0, 0.15), **SHEET)
    rig.move(Waypoint(LEFT))
    with pytest.raises(RobotError, match=r"waypoint 1: .* keep-out box sheet") as error:
        rig.user.move_to(RIGHT)
    assert error.value.code == Code.OUTSIDE_WORKSPACE
    outcome = rig.outcome(rig.submit_points([1.0], [rig.robot.geometry.inverse(RIGHT)]))
    assert outcome.code is Code.OUTSIDE_WORKSPACE and "sheet" in outcome.message
    assert rig.position == pytest.approx(LEFT, abs=3e-5)


@pytest.mark.parametrize("kind", ["jog", "target", "stream"])
def test_jogs_and_targets_stop_at_a_box_and_can_leave_it(kind):
    rig = at((-0.05, 0.0, 0.15), **SHEET)
    robot = rig.user
    robot.move_to(LEFT)
    for count in range(40):
        if kind == "jog":
            robot.jog((0.2, 0.0, 0.0))
        else:
            robot.follow(RIGHT if kind == "target" else np.add(LEFT, (0.003 * count, 0.0, 0.0)))
        robot.sleep(0.033)
    rig.rest()
    assert -5e-4 < rig.assert_smooth()[-1, 0] <= 0.0
    assert robot.pins(robot.now() - 2.0).positions[:, 0].max() < 1e-5
    assert robot.move_to(LEFT).position == pytest.approx(LEFT, abs=3e-5)


@pytest.mark.parametrize("kind", ["goal", "jog", "target"])
def test_there_is_a_way_out_of_a_box_and_none_back(kind):
    rig = Supervised(keep_out__arm__min=(-0.05, -0.05, 0.25), keep_out__arm__max=(0.05, 0.05, 0.4))
    robot, below = rig.user, (0.0, 0.0, 0.2)
    for _ in range(10):
        {"goal": robot.move_to, "target": robot.follow, "jog": lambda _: robot.jog((0, 0, -0.2))}[
            kind
        ](below)
        robot.sleep(0.05)
    rig.rest()
    assert rig.position[2] < 0.25
    with pytest.raises(RobotError, match="arm"):
        robot.move_to((0.0, 0.0, 0.26))


def test_a_tool_that_is_a_step_inside_a_face_cannot_go_on_through():
    robot = boxed((0.0, -0.05, 0.0), (0.02, 0.05, 0.1))
    assert is_refused(robot, (1e-5, 0.0, 0.05), Waypoint(RIGHT))
    assert not is_refused(robot, (1e-5, 0.0, 0.05), Waypoint(LEFT))


def test_a_probe_and_a_nudge_stop_short_of_a_box():
    rig = at(
        (0.0, 0.0, 0.05),
        keep_out__lid__min=(-0.1, -0.1, 0.049),
        keep_out__lid__max=(0.1, 0.1, 0.049001),
    )
    assert "lid" in rig.bench.outcome(rig.simulation.hardware.probe(0.02, 0.01)).message
    with pytest.raises(RobotError, match="lid"):
        rig.user.move_carriage(1, -0.01)


# The second is where the tool swings in, once the first carriage is on its switch.
@pytest.mark.parametrize(
    ("low", "high"),
    [((-0.1, -0.02, 0.15), (-0.03, 0.02, 0.150001)), ((-0.04, 0.01, 0.27), (-0.03, 0.03, 0.3))],
)
def test_a_homed_robot_does_not_home_through_a_box(low, high):
    rig = at((0.0, 0.0, 0.1), keep_out__arm__min=low, keep_out__arm__max=high)
    robot = rig.user
    robot.move_to((-0.06, 0.0, 0.1))
    began = robot.now()
    with pytest.raises(RobotError, match=r"cannot home: .* keep-out box arm"):
        robot.home()
    assert not np.ptp(robot.pins(began).steps, axis=0).any()
    robot.move_to((0.0, 0.0, 0.1))
    robot.home()
    robot.home()
    assert robot.position() == pytest.approx(robot.configuration().workspace.home_position)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"min": (0.0, 0.0, 0.0)}, "keep_out.clamp has no max"),
        ({"min": (0.0, 0.1, 0.0), "max": (0.1, 0.0, 0.1)}, "min must be below max, but y is"),
    ],
)
def test_a_box_that_makes_no_sense_is_refused(given, reason):
    with pytest.raises(InputError, match=reason):
        load_robot(overrides={f"keep_out.clamp.{name}": each for name, each in given.items()})
