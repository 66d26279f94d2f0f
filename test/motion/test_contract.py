"""The tool goes, and burns, only where it was asked to: known faults, and random sequences."""

from pathlib import Path

import numpy as np
import pytest
from support import judge, sequences
from support.conveyor import Conveyor
from support.robots import FLSUN_SR
from support.schedule import all_but
from support.supervised import at

from triglide_ros.errors import RobotError
from triglide_ros.motion import Tool, Waypoint
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.files import read_program

LEFT, RIGHT = (-0.08, 0.0, 0.03), (0.08, 0.0, 0.03)
LONG_CUT = Path(__file__).parent / "files" / "programs" / "laser_m4_long_cut.gcode"


def since(rig, time):
    """Return the tool's positions [mm] by the pins, once it is at rest."""
    rig.rest()
    return 1000 * rig.user.pins(time).positions


@pytest.mark.parametrize("machine", sequences.MACHINES)
@pytest.mark.parametrize("block", all_but(1, range(6)))
def test_random_sequences_keep_both_contracts(machine, block):
    rig = sequences.make_rig(machine)
    for seed in range(10 * block, 10 * block + 10):
        sequence = sequences.Sequence(rig, seed)
        assert sequence.run() == [], (seed, sequence.log)


@pytest.mark.parametrize(("after", "due"), [(0.04, 2.0), (0.15, 1.5)])
def test_a_joint_trajectory_that_is_sent_again_stays_between_its_ends(after, due):
    rig = at((0.0, 0.0, 0.1))
    began, end = rig.bench.now, [rig.robot.geometry.inverse((0.0, 0.0, 0.12))]
    rig.submit_points([0.2], end)
    rig.bench.run(after)
    assert rig.outcome(rig.submit_points([due], end)).code is Code.SUCCESSFUL
    z = since(rig, began)[:, 2]
    assert z.min() > 99.98 and z.max() < 120.07 and z[-1] == pytest.approx(120, abs=0.02)


def test_one_point_a_second_is_followed_at_its_velocity():
    rig = at((0.0, 0.0, 0.05))
    began = rig.bench.now
    for count in range(1, 7):
        heights = rig.robot.geometry.inverse((0.0, 0.0, 0.05 + 0.02 * count))
        rig.submit_points([1.0], [heights], [[0.02] * 3])
        rig.bench.run(1.0)
    z = since(rig, began)[:, 2]
    speeds = (z[50:] - z[:-50]) / 0.05
    assert speeds.min() >= 0.0 and speeds.max() < 24.0 and np.median(speeds) > 19.0


def test_a_target_from_rest_is_a_straight_line():
    rig = at(LEFT)
    began = rig.bench.now
    rig.user.follow(RIGHT)
    assert np.abs(since(rig, began)[:, 1:] - (0.0, 30.0)).max() < 0.03
    assert rig.position == pytest.approx(RIGHT, abs=3e-5)


@pytest.mark.parametrize("kind", ["goal", "target"])
def test_the_same_target_again_changes_nothing(kind):
    runs = []
    for repeats in (0, 3):
        rig = at(LEFT)
        began = rig.bench.now
        for _ in range(repeats + 1):
            if kind == "goal":
                rig.submit(Waypoint(RIGHT), in_flight=True)
            else:
                rig.user.follow(RIGHT)
            rig.bench.run(0.1)
        rig.bench.run(1.0 - 0.1 * repeats)
        runs.append(rig.user.pins(began).steps)
    assert np.abs(runs[0] - runs[1]).max() <= 1


@pytest.mark.parametrize("scale", [1.0, 0.8, 0.3])
@pytest.mark.parametrize("kind", ["goal", "target"])
def test_a_change_in_flight_stays_in_the_hull_and_beats_braking_first(kind, scale):
    """The twin that is stopped instead shows the path on which the tool would have braked."""
    down, target, runs = (0.0, 0.0, 0.05), (0.06, 0.0, 0.2), []
    for is_twin in (True, False):
        rig = at((0.0, 0.0, 0.2), **FLSUN_SR)
        rig.user.set_speed_scale(scale)
        send = (
            rig.user.follow
            if kind == "target"
            else lambda to, rig=rig: rig.submit(Waypoint(to), in_flight=True)
        )
        send(down)
        rig.bench.run(0.4)
        began = rig.bench.now
        if is_twin:
            rig.user.stop()
            braking = rig.user.pins(began).positions
            rig.submit(Waypoint(target))
        else:
            send(target)
            rig.control.tick()  # as for the stop
        rig.rest()
        runs.append(rig.user.pins(began).positions)
    assert runs[1][:, 2].min() >= 0.04998 and runs[1][-1] == pytest.approx(target, abs=3e-5)
    assert judge.hull(np.vstack([braking[[0, -1]], target]))(runs[1][::5], None).all()
    twin_arrives, arrives = (np.argmax((run == run[-1]).all(axis=1)) for run in runs)
    assert arrives <= twin_arrives + 4  # a tick


@pytest.mark.parametrize("machine", [{}, FLSUN_SR], ids=["reference", "flsun"])
@pytest.mark.parametrize(
    ("fault", "height"), [("restart", 0.04), ("stop", 0.044), ("restart", 0.025)]
)
def test_a_pick_that_is_given_up_never_goes_below_the_part(machine, fault, height):
    cell = Conveyor(0.06, **machine)
    goal = cell.pick((-0.1, -0.02, 0.02))
    cell.rig.bench.run_until(lambda: cell.rig.position[2] < height)
    if fault == "restart":
        cell.belt.offset = -cell.belt.travel
    else:
        cell.change_speed(0.0, np.inf)
    assert cell.rig.outcome(goal).code is Code.MISSED
    cell.rig.rest()
    assert cell.pins.positions[:, 2].min() > 0.01998 and cell.rig.position[2] > 0.0449
    cell.rig.assert_smooth()


@pytest.mark.parametrize("height", [0.044, 0.03, 0.0201])
def test_a_new_speed_waits_until_the_part_is_clear_of_the_belt(height):
    cell = Conveyor(0.06, **FLSUN_SR)
    goal = cell.pick((-0.1, -0.02, 0.02))
    cell.rig.bench.run_until(lambda: cell.rig.position[2] < height)
    cell.rig.user.set_speed_scale(0.1)
    assert cell.rig.outcome(goal).code is Code.SUCCESSFUL
    _, on_belt, is_on = cell.tool()
    low = on_belt[is_on & (on_belt[:, 2] < 0.03) & (on_belt[:, 1] < 0.0)]
    assert np.abs(low[:, :2] - goal.on_belt[:2]).max() < 3e-4


@pytest.mark.parametrize("delay", [0.0, 0.004, 0.012, 0.03])
def test_queued_picks_never_take_over_from_each_other(delay):
    """A pick was once planned to follow one whose revision the controller had yet to accept."""
    cell = Conveyor(0.03)
    cell.rig.simulation.latency, cell.rig.simulation.workers.delay = 0.012, delay
    goals = [cell.pick((-0.04 - 0.06 * n, -0.02, 0.02)) for n in range(3)]
    cell.change_speed(0.08, rate=0.015)
    assert [cell.rig.outcome(goal).code for goal in goals] == [Code.SUCCESSFUL] * 3


def test_a_goal_behind_a_refused_one_is_dropped_until_the_refusal_is_seen():
    robot = at((0.0, 0.0, 0.05)).user
    arch = [Waypoint((-0.06, 0.0, 0.31)), Waypoint((0.06, 0.0, 0.31))]
    paths = ([Waypoint((-0.06, 0.0, 0.01))], arch, [Waypoint((0.06, 0.0, 0.01))], [Waypoint(RIGHT)])
    first, _, *dropped = (robot.queue(path) for path in paths)
    first.result()
    robot.sleep(0.5)
    dropped.append(robot.queue([Waypoint(RIGHT)]))
    for move in dropped:
        with pytest.raises(
            RobotError, match=r"^a goal before it was refused: waypoint 1: c"
        ) as error:
            move.result()
        assert error.value.code == Code.OUTSIDE_WORKSPACE
    assert robot.pins().positions[:, 0].max() < 1e-4
    assert robot.queue([Waypoint(RIGHT)]).result().position == pytest.approx(RIGHT, abs=3e-5)


def test_a_goal_cannot_follow_one_that_is_unknown():
    rig = at(LEFT)
    outcome = rig.outcome(rig.submit(Waypoint(RIGHT), queued=True, after=b"forgotten"))
    assert outcome.code is Code.INVALID_GOAL and "not known" in outcome.message


def test_a_pause_brakes_as_soon_as_a_stop_with_a_goal_queued():
    ends = []
    for order in ("stop", "pause"):
        rig = at((-0.1, 0.0, 0.05))
        goals = rig.submit(Waypoint((0.1, 0.0, 0.05))), rig.queue(Waypoint(LEFT))
        rig.bench.run(0.04)
        getattr(rig.user, order)()
        ends.append(rig.position[0] + 0.1)
    assert ends[0] == ends[1] < 0.025
    rig.user.resume()
    assert [rig.outcome(goal).code for goal in goals] == [Code.SUCCESSFUL] * 2


def cutting():
    rig = at((0.0, 0.0, 0.1))
    program = read_program(LONG_CUT, rig.position, rig.robot.workspace)
    move = rig.user.queue(program)
    rig.bench.run_until(lambda: rig.bench.board.tool)
    rig.bench.run(0.3)
    return rig, move


@pytest.mark.parametrize("scale", [1.0, 0.4])
@pytest.mark.parametrize("how", ["pause", "speed", "hold"])
def test_a_beam_is_off_in_a_pause_and_leaves_no_gap(how, scale):
    rig, _ = cutting()
    robot, began = rig.user, rig.bench.now
    robot.set_speed_scale(scale)
    robot.sleep(0.2)
    {
        "pause": robot.pause,
        "speed": lambda: robot.set_speed_scale(0.0),
        "hold": lambda: robot.set_hold(True),
    }[how]()
    rig.rest()
    robot.sleep(0.3)
    assert not robot.pins(robot.now() - 0.3).tool.any()
    robot.set_hold(False)
    robot.set_speed_scale(scale) if how == "speed" else robot.resume()
    robot.sleep(0.5)
    pins = robot.pins(began)
    dark = pins.positions[~pins.tool]
    assert pins.tool[-1] and np.ptp(dark, axis=0).max() < 3e-5


@pytest.mark.parametrize("how", ["stop", "cancel", "close", "goal", "in_flight"])
def test_a_beam_ends_with_its_goal_and_stays_off(how):
    rig, move = cutting()
    robot, away = rig.user, [Waypoint((0.0, 0.05, 0.05))]
    began, y = robot.now(), rig.position[1]
    {
        "stop": robot.stop,
        "cancel": move.cancel,
        "close": robot._cancel_goals,  # as Ctrl-C does
        "goal": lambda: robot.move(away),
        "in_flight": lambda: robot.move(away, in_flight=True),
    }[how]()
    rig.rest()
    robot.move_to((0.0, 0.0, 0.1))
    robot.home()
    pins = robot.pins(began)
    assert np.abs(pins.positions[pins.tool, 1:] - (y, 0.02)).max() < 3e-5
    assert pins.tool.sum() < 100


def test_a_beam_is_refused_if_a_fault_would_leave_it_on():
    rig = at(LEFT, tool_safe_state="unchanged")
    outcome = rig.move(Waypoint(LEFT, tool=Tool.BEAM), Waypoint(RIGHT))
    assert outcome.code is Code.INVALID_GOAL and "tool_safe_state" in outcome.message
    assert not rig.user.pins().tool.any()


def test_a_beam_that_its_goal_leaves_on_does_not_burn_the_next():
    rig = at(LEFT)
    began, middle = rig.bench.now, Waypoint((0.0, 0.0, 0.03), blend_radius=0.01)
    rig.submit(Waypoint(LEFT, tool=Tool.BEAM), middle)
    assert rig.outcome(rig.queue(Waypoint((0.0, 0.05, 0.03)))).code is Code.SUCCESSFUL
    pins = rig.user.pins(began)
    burnt = pins.positions[pins.tool]
    assert np.ptp(burnt[:, 0]) > 0.0799 and np.abs(burnt[:, 1]).max() < 3e-5
