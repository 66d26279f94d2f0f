import dataclasses

import numpy as np
import pytest
from support import motion
from support.schedule import all_but
from support.supervised import STEP, Supervised

from triglide_ros.errors import TriglideError
from triglide_ros.link.setpoints import StreamState
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.motion.execution.source import State
from triglide_ros.motion.program import Tool, Waypoint

LEFT, RIGHT = Waypoint((-0.09, -0.07, 0.05)), Waypoint((0.09, 0.07, 0.05))


@pytest.fixture
def rig():
    rig = Supervised()
    assert rig.move(LEFT).code is Code.SUCCESSFUL
    rig.commanded()
    return rig


def jog(rig, velocity, seconds, period=0.05):
    for _ in range(round(seconds / period)):
        rig.control.jog(np.array(velocity))
        rig.bench.run(period)


def test_an_unhomed_robot_refuses_goals_and_jogs():
    rig = Supervised(home=False)
    outcome = rig.move(LEFT)
    assert outcome.code is Code.NOT_READY and "home" in outcome.message
    with pytest.raises(TriglideError, match="home"):
        rig.control.jog(np.array([0.0, 0.0, -0.1]))
    assert rig.bench.history[0] == rig.bench.history[-1]


def test_down_and_back_ends_on_the_starting_counts_with_unequal_switches():
    rig = Supervised(geometry__switch_height=[0.536, 0.540, 0.543])
    home = rig.robot.workspace.home_position
    assert rig.move(Waypoint(home - (0.0, 0.0, 0.1))).code is Code.SUCCESSFUL
    assert list(rig.bench.board.steps) == [-8000] * 3
    assert rig.move(Waypoint(home)).code is Code.SUCCESSFUL
    assert list(rig.bench.board.steps) == [0, 0, 0]


def test_moves_smaller_than_a_step_add_up_exactly():
    rig = Supervised()
    depths = rig.robot.workspace.home_position - np.outer(np.arange(1, 10_001), (0.0, 0.0, 4e-6))
    for point in depths[:50]:
        assert rig.move(Waypoint(point)).code is Code.SUCCESSFUL
    assert list(rig.bench.board.steps) == [-16] * 3
    assert rig.move(*map(Waypoint, depths[50:])).code is Code.SUCCESSFUL
    assert list(rig.bench.board.steps) == [-3200] * 3


@pytest.mark.parametrize("delay", [0.001, 0.04])
@pytest.mark.parametrize("after", [0.012, 0.3, 0.6])
def test_cancel_brakes_on_the_line_even_over_a_slow_link(rig, after, delay):
    rig.simulation.latency = delay
    goal = rig.submit(RIGHT)
    rig.bench.run(after)
    rig.supervisor.cancel(goal)
    assert rig.outcome(goal).code is Code.CANCELED
    positions = rig.assert_smooth()
    assert motion.distance_off_path(positions, LEFT.position, [RIGHT]) < 1e-9
    assert after > 0.5 or positions[-1, 0] < 0.085


def test_a_paused_goal_waits_and_then_carries_on(rig):
    goal = rig.submit(Waypoint(RIGHT.position, tool=Tool.ON))
    for _ in range(2):
        rig.bench.run(0.2)
        rig.bench.run_until(rig.supervisor.pause().done)
        held = list(rig.bench.board.steps)
        rig.bench.run(0.5)
        assert rig.supervisor.state is State.PAUSED and 0.1 < goal.progress < 0.95
        assert list(rig.bench.board.steps) == held and not rig.bench.board.tool
        rig.supervisor.resume()
    assert rig.outcome(goal).code is Code.SUCCESSFUL
    assert goal.counts == goal.planned_counts == list(rig.bench.board.steps)
    assert rig.bench.board.tool
    assert motion.distance_off_path(rig.assert_smooth(), LEFT.position, [RIGHT]) < 1e-9


@pytest.mark.parametrize("jogging", [False, True])
def test_a_pause_holds_a_goal_that_came_just_before_it(rig, jogging):
    if jogging:
        jog(rig, (0.05, 0.0, 0.0), 0.1)
    else:
        rig.submit(RIGHT)
        rig.bench.run(0.2)
    goal = rig.submit(Waypoint((0.0, 0.0, 0.1)))
    rig.bench.run_until(rig.supervisor.pause().done)
    held = list(rig.bench.board.steps)
    rig.bench.run(0.2)
    assert rig.supervisor.state is State.PAUSED and list(rig.bench.board.steps) == held
    rig.supervisor.resume()
    assert rig.outcome(goal).code is Code.SUCCESSFUL


def test_a_pause_ends_with_its_goal(rig):
    goal = rig.submit(RIGHT)
    rig.bench.run(0.2)
    rig.bench.run_until(rig.supervisor.pause().done)
    rig.supervisor.cancel(goal)
    assert rig.move(LEFT).code is Code.SUCCESSFUL


def test_pause_and_resume_need_something_to_act_on(rig):
    for order in (rig.supervisor.pause, rig.supervisor.resume):
        with pytest.raises(TriglideError, match="no move"):
            order()


def test_a_new_goal_takes_over_and_the_old_ones_are_told(rig):
    first = rig.submit(RIGHT)
    rig.bench.run(0.3)
    second, third = rig.submit(LEFT), rig.submit(Waypoint((0.0, 0.0, 0.2)))
    assert rig.outcome(third).code is Code.SUCCESSFUL
    assert [rig.outcome(goal).code for goal in (first, second)] == [Code.PREEMPTED] * 2
    assert rig.assert_smooth()[-1] == pytest.approx((0.0, 0.0, 0.2))


def test_a_bad_goal_leaves_the_running_one_alone(rig):
    running = rig.submit(RIGHT)
    rig.bench.run(0.1)
    assert rig.move(Waypoint((0.5, 0.0, 0.0))).code is Code.OUTSIDE_WORKSPACE
    assert rig.move(Waypoint((np.nan, 0.0, 0.0))).code is Code.INVALID_GOAL
    midway = rig.move(Waypoint((-0.06, 0.1, 0.267)), Waypoint((0.06, 0.1, 0.267)))
    assert midway.message.startswith("waypoint 2: carriage 1 would reach 0.5421 m")
    lopsided = rig.move(LEFT, RIGHT, Waypoint((0.0, 0.0, 0.05), arc_axis=(0.0, 0.0, 1.0)))
    assert lopsided.message.startswith("waypoint 3: the arc starts")
    assert "more than the limit of 48 h" in rig.move(Waypoint(LEFT.position, dwell=2e5)).message
    # Each first corner is rounded by far less than is asked for.
    low, rim = (0.0, 0.0, 0.002), (0.1, 0.0, 0.05)
    for first, centre, axis in (
        (Waypoint(low, blend_radius=0.1, dwell=0.1), (0.003, 0.0, 0.002), (0.0, 1.0, 0.0)),
        (Waypoint(rim, blend_radius=1.0), (0.12, 0.0, 0.05), (0.0, 0.0, 1.0)),
    ):
        circle = Waypoint(first.position, arc_center=centre, arc_axis=axis)
        assert rig.move(first, circle).code is Code.OUTSIDE_WORKSPACE
    assert rig.outcome(running).code is Code.SUCCESSFUL


def test_the_tool_output_switches_when_the_tool_passes_its_waypoint(rig):
    goal = rig.submit(Waypoint((0.0, 0.0, 0.05), 0.1, blend_radius=0.01, tool=Tool.ON), RIGHT)
    rig.bench.run_until(lambda: rig.bench.board.tool)
    assert rig.position == pytest.approx((0.0, 0.0, 0.05), abs=4e-4)
    assert rig.outcome(goal).code is Code.SUCCESSFUL


def test_an_emergency_stop_aborts_the_goal_and_the_shown_position_is_the_true_one(rig):
    goal = rig.submit(RIGHT)
    rig.bench.run(0.3)
    assert rig.supervisor.tool_state()[0] == pytest.approx(rig.position, abs=2e-3)
    rig.bench.driver.emergency_stop()
    outcome = rig.outcome(goal)
    assert outcome.code is Code.HARDWARE_FAULT and "emergency stop" in outcome.message
    rig.bench.run(0.1)
    assert rig.supervisor.tool_state() == (pytest.approx(rig.position, abs=STEP), [0.0] * 3)


def test_a_silent_hardware_node_aborts_the_goal(rig):
    goal = rig.submit(Waypoint(RIGHT.position, speed=0.02))
    rig.bench.run(0.2)
    rig.simulation.carries_reports = False
    outcome = rig.outcome(goal)
    assert outcome.code is Code.HARDWARE_FAULT and "stopped reporting" in outcome.message
    rig.bench.run(0.1)
    assert not rig.bench.seen.moving


@pytest.mark.parametrize("reports", [False, True])
def test_a_hardware_node_that_was_held_up_does_not_play_an_aborted_goal(rig, reports):
    before = list(rig.bench.board.steps)
    rig.simulation.carries_setpoints, rig.simulation.carries_reports = False, reports
    assert rig.move(RIGHT).code is Code.HARDWARE_FAULT
    rig.simulation.carries_setpoints = rig.simulation.carries_reports = True
    rig.bench.run(1.0)
    assert list(rig.bench.board.steps) == before
    assert "too late" in rig.bench.seen.reason  # so it never began, not even for an instant
    assert rig.move(RIGHT).code is Code.SUCCESSFUL


def test_homing_ends_a_paused_goal(rig):
    goal = rig.submit(RIGHT)
    rig.bench.run(0.2)
    rig.bench.run_until(rig.supervisor.pause().done)
    rig.bench.outcome(rig.bench.driver.home())
    assert rig.outcome(goal).code is Code.HARDWARE_FAULT


@pytest.mark.parametrize("seed", all_but(2, range(12)))
def test_any_order_of_commands_keeps_the_limits_and_answers_every_goal(rig, seed):
    rng, supervisor, goals = np.random.default_rng(seed), rig.supervisor, []
    rig.simulation.latency = rng.choice([0.001, 0.015])
    orders = [
        lambda: goals.append(rig.submit(Waypoint(motion.random_point(rng, rig.robot.workspace)))),
        lambda: goals and supervisor.cancel(goals[-1]),
        lambda: supervisor.stop("stop"),
        lambda: rig.control.jog(rng.uniform(-0.5, 0.5, 3)),
        supervisor.pause,
        supervisor.resume,
    ]
    for choice in rng.choice(6, 50, p=[0.22, 0.05, 0.05, 0.28, 0.18, 0.22]):
        try:
            orders[choice]()
        except TriglideError:
            continue
        rig.bench.run(rng.choice([0.0, 0.004, 0.02, 0.1, 0.3]))
    assert rig.move(RIGHT).code is Code.SUCCESSFUL or rig.move(LEFT).code is Code.SUCCESSFUL
    assert all(goal.outcome.result(0).code is not Code.HARDWARE_FAULT for goal in goals)
    rig.assert_smooth()


def test_a_jog_follows_its_velocity_and_brakes_when_commands_cease(rig):
    jog(rig, (0.05, 0.02, 0.01), 0.5)
    assert rig.supervisor.tool_state()[1] == pytest.approx((0.05, 0.02, 0.01))
    rig.bench.run(0.1)  # 0.15 s after the last command
    assert rig.supervisor.tool_state()[1] == pytest.approx((0.05, 0.02, 0.01))
    rig.bench.run(0.06)
    assert rig.supervisor.tool_state()[1][0] < 0.049
    rig.rest()
    rig.assert_smooth()


@pytest.mark.parametrize("velocity", [(5, 0, 0), (0, -0.2, 0), (0, 0, -0.3), (0.1, 0.1, 0.4)])
def test_a_jog_stops_just_short_of_the_edge_and_can_leave_it(rig, velocity):
    direction = np.array(velocity) / np.linalg.norm(velocity)
    jog(rig, velocity, 3.0)
    assert not rig.robot.workspace.contains(rig.position + 0.002 * direction)
    edge = rig.position
    jog(rig, -0.05 * direction, 0.3)
    rig.rest()
    assert np.linalg.norm(rig.position - edge) > 0.01
    assert np.abs(np.cross(rig.assert_smooth() - LEFT.position, direction)).max() < 1e-9


def test_a_jog_from_home_goes_down_but_not_up():
    rig = Supervised()
    jog(rig, (0.0, 0.0, 0.1), 0.2)
    assert list(rig.bench.board.steps) == [0, 0, 0]
    jog(rig, (0.0, 0.0, -0.1), 0.2)
    assert rig.bench.board.steps[0] < -1000


def test_a_stick_held_through_a_stop_does_not_drive_on(rig):
    jog(rig, (0.05, 0.0, 0.0), 0.2)
    rig.supervisor.stop("stop")
    for _ in range(10):
        with pytest.raises(TriglideError, match="let go"):
            jog(rig, (0.05, 0.0, 0.0), 0.05)
        rig.bench.run(0.05)
    assert rig.supervisor.state is State.IDLE
    jog(rig, (0.0, 0.0, 0.0), 0.05)
    jog(rig, (0.05, 0.0, 0.0), 0.1)
    assert rig.supervisor.state is State.JOGGING


def test_a_stop_keeps_the_tool_output_and_an_emergency_stop_makes_it_safe(rig):
    rig.submit(Waypoint(LEFT.position, tool=Tool.ON), RIGHT)
    rig.bench.run(0.3)
    rig.bench.run_until(rig.supervisor.stop("stop").done)
    assert rig.bench.board.tool
    rig.bench.outcome(rig.bench.driver.emergency_stop())
    rig.bench.run(0.02)
    assert not rig.bench.board.tool


def test_an_aborted_goal_keeps_the_first_cause(rig):
    goal = rig.submit(RIGHT)
    rig.bench.run(0.2)
    running = rig.supervisor.hardware.report
    for reason in ("the cable was pulled", "the port is missing"):
        changes = {"ready": False, "stream_state": StreamState.ABORTED, "reason": reason}
        rig.supervisor.on_report(dataclasses.replace(running, **changes))
    assert rig.outcome(goal).message == "the cable was pulled"
