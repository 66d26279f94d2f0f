"""A pick with a named valve, a blow-off and a vacuum switch, judged by the pins."""

import numpy as np
import pytest
from support.conveyor import PLACE, Conveyor
from support.io import record_edges, wired

from triglide_ros.config import load_robot
from triglide_ros.errors import InputError
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.picking.simulated import SimulatedVacuum

PART = (-0.08, -0.02, 0.02)
NAMED = {"pick__output": "valve", "pick__blow_off": "belt", "pick__output_lead": 0.06}


def cell_with(vacuum=None, **changes):
    cell = Conveyor(0.04, **wired(pick__vacuum_input="vacuum", **changes))
    bench, vacuum = cell.rig.bench, vacuum or SimulatedVacuum(0, 0, 0.0)
    cell.edges = record_edges(bench)
    observe = bench.observe

    def suck():
        is_gripping = bench.board.tool or bench.board.outputs["valve"]
        bench.board.inputs["vacuum"] = vacuum.is_on(is_gripping, bench.now)
        observe()

    bench.observe = suck
    return cell


def test_the_valve_opens_early_and_the_blow_off_follows_it_at_the_place():
    with_tool, cell = cell_with(), cell_with(**NAMED)
    for each in (with_tool, cell):
        goals = [each.pick(PART), each.pick((-0.13, -0.02, 0.02))]
        each.change_speed(0.06, rate=0.02)  # so that the picks are revised all the time
        assert [each.rig.outcome(goal).code for goal in goals] == [Code.SUCCESSFUL] * 2
    one_pick = [("valve", True), ("belt", True), ("valve", False), ("belt", False)]
    assert [edge[1:3] for edge in cell.edges] == one_pick * 2
    times, _, is_on = with_tool.tool()
    opens, blows, closes, ends = (edge[0] for edge in cell.edges[:4])
    assert times[is_on.argmax()] - opens == pytest.approx(0.06, abs=0.002)
    assert blows == closes and ends - blows == pytest.approx(0.1, abs=0.003)
    robot = cell.rig.robot
    heights = np.divide(cell.edges[2][3], robot.steps_per_meter) + robot.workspace.switch_heights
    assert robot.geometry.forward(heights) == pytest.approx(PLACE, abs=1e-4)
    assert not cell.tool()[2].any()


@pytest.mark.parametrize("gripper", [{}, NAMED], ids=["tool", "valve"])
@pytest.mark.parametrize(
    ("vacuum", "reason"), [((1, 0, 0.0), "was not gripped"), ((0, 1, 0.5), "was lost on the way")]
)
def test_a_pick_without_its_vacuum_ends_as_dropped(gripper, vacuum, reason):
    cell = cell_with(SimulatedVacuum(*vacuum), **gripper)
    outcome = cell.rig.outcome(cell.pick(PART))
    assert outcome.code is Code.DROPPED and reason in outcome.message
    assert not cell.rig.bench.board.tool and not cell.rig.bench.board.outputs["valve"]


def test_a_part_that_falls_during_a_pause_is_noticed():
    cell = cell_with(SimulatedVacuum(0, 1, 1.5), **NAMED)
    goal = cell.pick(PART)
    cell.rig.bench.run_until(lambda: goal.source and goal.source.gripped)
    cell.rig.supervisor.pause()
    cell.rig.bench.run(2.0)
    cell.rig.supervisor.resume()
    assert "lost on the way" in cell.rig.outcome(goal).message
    assert [edge[2] for edge in cell.edges] == [True, True, False, False]


def let_go(cell):
    """Order what `gripper_cmd` does to let go."""
    return cell.rig.control.grip(1.0)


@pytest.mark.parametrize("order", [lambda cell: cell.pick(PART), let_go], ids=["pick", "let_go"])
@pytest.mark.parametrize("scale", [1.0, 0.6])
@pytest.mark.parametrize("how", ["stop", "cancel", "pause", "hold"])
def test_a_blow_off_that_is_cut_short_ends(order, scale, how):
    cell = cell_with(pick__release_time=0.5, **NAMED)
    supervisor, bench = cell.rig.supervisor, cell.rig.bench
    supervisor.set_speed_scale(scale)
    goal = order(cell)
    bench.run_until(lambda: bench.board.outputs["belt"])
    {
        "stop": lambda: supervisor.stop("stopped"),
        "cancel": lambda: supervisor.cancel(goal),
        "pause": supervisor.pause,
        "hold": lambda: supervisor.set_speed_scale(0.0),
    }[how]()
    bench.run(0.4)
    assert not bench.board.outputs["belt"]
    if how in ("pause", "hold"):
        supervisor.resume() if how == "pause" else supervisor.set_speed_scale(1.0)
        assert cell.rig.outcome(goal).code is Code.SUCCESSFUL
    assert [edge[2] for edge in cell.edges if edge[1] == "belt"] == [True, False]


@pytest.mark.parametrize("early", [0.02, 0.05, 0.08, 0.12])
def test_a_stop_on_the_way_down_to_the_place_leaves_no_blow_off_on(early):
    whole, cell = cell_with(**NAMED), cell_with(**NAMED)
    whole.rig.outcome(whole.pick(PART))
    goal = cell.pick(PART)
    cell.rig.bench.run_until(lambda: cell.now >= whole.edges[1][0] - early)
    cell.rig.supervisor.stop("stopped")
    assert cell.rig.outcome(goal).code is Code.STOPPED
    assert not cell.rig.bench.board.outputs["belt"]


@pytest.mark.parametrize(
    ("how", "scale", "code"),
    [("jump", 1.0, Code.MISSED), ("stop", 1.0, Code.STOPPED), ("stop", 0.6, Code.STOPPED)],
)
def test_a_valve_that_opened_early_closes_if_the_part_is_not_reached(how, scale, code):
    cell = cell_with(**NAMED | {"pick__output_lead": 0.7})
    cell.rig.supervisor.set_speed_scale(scale)
    goal = cell.pick(PART)
    cell.rig.bench.run_until(lambda: cell.edges)
    if how == "jump":
        cell.belt.offset = 1.0
    else:
        cell.rig.supervisor.stop("stopped")
    assert cell.rig.outcome(goal).code is code and not goal.source.gripped
    assert [edge[1:3] for edge in cell.edges] == [("valve", True), ("valve", False)]


@pytest.mark.parametrize("scale", [1.0, 0.6])
def test_a_stop_keeps_hold_of_a_part(scale):
    cell = cell_with(**NAMED)
    cell.rig.supervisor.set_speed_scale(scale)
    goal = cell.pick(PART)
    cell.rig.bench.run_until(lambda: goal.source and goal.source.gripped)
    cell.rig.supervisor.stop("stopped")
    assert cell.rig.outcome(goal).code is Code.STOPPED
    assert [edge[1:3] for edge in cell.edges] == [("valve", True)]


def test_lifting_clear_closes_the_valve():
    cell = cell_with(pick__grip_time=0.5, **NAMED)
    goal = cell.pick(PART)
    cell.rig.bench.run_until(lambda: goal.source and goal.source.gripped)
    cell.belt.is_read = False
    assert cell.rig.outcome(goal).code is Code.MISSED
    assert [edge[1:3] for edge in cell.edges] == [("valve", True), ("valve", False)]


def test_the_picker_counts_a_dropped_part_and_gives_its_place_to_a_later_one():
    tray = {"picker__tray_counts": (3, 2), "picker__tray_pitch": (0.015, 0.015)}
    cell = cell_with(SimulatedVacuum(2, 3, 0.5), **NAMED, **tray)
    picker, _ = cell.run_picker(spacing=0.08, count=7)
    assert picker.parts.counts == (7, 3, 0, 4, 0)
    # The last pick had its place before the one ahead of it was known to have failed.
    assert picker.tray.filled == {0, 2, 3} and picker.tray.next_free == 1


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"pick.output": "vlave"}, "pick.output: no output is called 'vlave'; there are: valve"),
        ({"pick.vacuum_input": "valve"}, "the robot file has no inputs"),
        ({"pick.output_lead": 0.1}, "needs a pick.output"),
        ({"pick.output": "valve", "pick.blow_off": "valve"}, "an output of its own"),
    ],
)
def test_a_gripper_that_makes_no_sense_is_refused(given, reason):
    with pytest.raises(InputError, match=reason):
        load_robot(overrides={"outputs.valve.pin": "A0", **given})
