"""Nodes that die in mid-move, with the real firmware behind them, judged by its pins."""

import signal
import time

import numpy as np
import pytest
from support.controllers import peak_acceleration
from support.ros import TIMEOUT, result_of, wait_until
from support.schedule import all_but

pytest.importorskip("triglide_interfaces", reason="the interfaces are not built")

from geometry_msgs.msg import Point
from std_srvs.srv import Trigger
from support.soak import EVENTS, RiggedRobot, Soak

from triglide_interfaces.action import Move
from triglide_interfaces.msg import ControllerState, Waypoint
from triglide_ros.nodes.runtime.messages import point


class MidMove(RiggedRobot):
    """Both nodes, with the tool on and the carriages at speed on a long journey."""

    def start(self):
        super().start()
        waypoints = [
            Waypoint(position=Point(z=z), tool=Waypoint.TOOL_ON) for z in (0.29, *[0.01, 0.29] * 20)
        ]
        self.ending = self.send(waypoints)
        wait_until(lambda: self.rig.board.tool and self.rig.speed > 20000, "full speed")

    def assert_braked(self):
        self.rig.waits_for_host = False  # there may be none left
        wait_until(lambda: self.rig.still, "rest")
        assert peak_acceleration(self.rig.trace()) <= 5.0
        assert self.rig.board.holding
        assert -0.3 * 80000 < min(self.rig.board.steps) <= max(self.rig.board.steps) <= 0

    def assert_aborted(self, cause):
        result = result_of(self.ending).result
        assert (result.success, result.error_code) == (False, Move.Result.HARDWARE_FAULT)
        assert cause in result.message


@pytest.fixture
def moving(tmp_path, request):
    with MidMove(getattr(request, "param", "uno"), tmp_path) as robot:
        robot.start()
        yield robot


with_klipper_too = pytest.mark.parametrize("moving", all_but(1, ["uno", "klipper"]), indirect=True)


@with_klipper_too
def test_the_hardware_node_is_killed(moving):
    moving.nodes["hardware"].stop(signal.SIGKILL)
    moving.assert_braked()
    moving.assert_aborted("the hardware node has stopped reporting")
    assert not moving.rig.board.tool


@with_klipper_too
def test_the_trajectory_node_is_killed(moving):
    moving.nodes["trajectory"].stop(signal.SIGKILL)
    wait_until(lambda: moving.state.stream_state == ControllerState.ABORTED)
    moving.assert_braked()
    state = moving.state
    assert state.reason == "setpoints stopped arriving, so the controller braked"
    assert (state.ready, list(state.counts)) == (True, moving.rig.board.steps)
    wait_until(lambda: not moving.rig.board.tool, "the tool's safe state")
    wait_until(lambda: state.reason in moving.nodes["hardware"].output, "the log")


@pytest.mark.parametrize("moving", all_but(1, ["klipper", "uno"]), indirect=True)
def test_the_cable_is_pulled(moving):
    moving.rig.unplug(1.05)  # the default hardware.link_timeout, and a last top-up
    moving.assert_aborted("has gone away: check the cable")
    moving.assert_braked()
    assert not moving.rig.board.tool


@pytest.mark.parametrize(
    "number",
    [signal.SIGINT, signal.SIGTERM, signal.SIGHUP],
    ids=lambda number: number.name,
)
@pytest.mark.slow
def test_the_hardware_node_is_told_to_end(moving, number):
    told = time.monotonic()
    assert moving.nodes["hardware"].stop(number) == 0
    at_exit = list(moving.rig.board.steps)
    assert time.monotonic() - told >= 1.0  # a listener that was held up still learns the cause
    moving.assert_aborted("the hardware node is shutting down")
    moving.assert_braked()
    assert (moving.rig.board.steps, moving.rig.board.tool) == (at_exit, False)
    assert "Traceback" not in moving.nodes["hardware"].output


@pytest.mark.parametrize("names", [["trajectory"], ["trajectory", "hardware"]], ids=" and ".join)
@pytest.mark.slow
def test_ctrl_c(moving, names):
    for name in names:
        moving.nodes[name].process.send_signal(signal.SIGINT)
    for name in names:
        assert moving.nodes[name].process.wait(TIMEOUT) == 0
        assert "Traceback" not in moving.nodes[name].output
    moving.assert_braked()
    wait_until(lambda: not moving.rig.board.tool, "the tool's safe state")
    if "hardware" not in names:
        wait_until(lambda: moving.state.reason == "the trajectory node went away", "the cause")
        moving.restart_planner()
        wait_until(lambda: not moving.state.reason, "the end of the warning")


@pytest.mark.slow
def test_the_trajectory_node_is_killed_in_a_pause(moving):
    assert moving.peer.call(Trigger, "pause").success
    assert moving.rig.board.tool
    moving.nodes["trajectory"].stop(signal.SIGKILL)
    killed_at = moving.rig.time
    wait_until(lambda: not moving.rig.board.tool, "the tool's safe state")
    assert moving.rig.time - killed_at < 3.0  # by the board's clock
    wait_until(lambda: moving.state.reason == "the trajectory node went away", "the cause")
    assert (moving.state.ready, list(moving.state.counts)) == (True, moving.rig.board.steps)


@pytest.mark.slow
def test_a_trajectory_node_that_is_restarted_does_not_inherit_the_tool(moving):
    assert moving.peer.call(Trigger, "pause").success
    first = moving.nodes["trajectory"]
    moving.restart_planner()
    first.stop(signal.SIGKILL)
    wait_until(lambda: not moving.rig.board.tool, "the tool's safe state")
    wait_until(lambda: not moving.state.reason, "the end of the warning")


@pytest.mark.parametrize(
    "names", all_but(1, ["hardware trajectory", "trajectory hardware", "hardware"])
)
def test_signals_to_the_nodes_brake_on_the_path_and_further_ones_do_no_harm(
    tmp_path, reference, names
):
    ends = np.array([(-0.09, -0.06, 0.02), (0.09, 0.06, 0.06)])
    with RiggedRobot("uno", tmp_path) as robot:
        robot.start()
        assert result_of(robot.send([Waypoint(position=point(ends[0]))])).result.success
        since = len(robot.rig.history)
        ending = robot.send([Waypoint(position=point(end)) for end in [*ends[::-1]] * 20])
        wait_until(lambda: robot.rig.speed > 24000, "full speed")
        processes = [robot.nodes[name].process for name in names.split()]

        def have_ended():
            for process in processes:
                process.send_signal(signal.SIGINT)
            return all(process.poll() is not None for process in processes)

        wait_until(have_ended, "the nodes to end")
        assert [process.returncode for process in processes] == [0] * len(processes)
        code = Move.Result.STOPPED if "trajectory" in names else Move.Result.HARDWARE_FAULT
        assert result_of(ending).result.error_code == code
        heights = robot.rig.trace()[since:] / 80000 + reference.workspace.switch_heights
    way = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    off_path = np.linalg.norm(np.cross(reference.geometry.forward(heights) - ends[0], way), axis=1)
    assert off_path.max() < 3e-5


@pytest.mark.parametrize("kind", ["ramps", "klipper"])
@pytest.mark.slow
def test_a_short_soak_loses_no_step(tmp_path, kind):
    with Soak(kind, tmp_path, seed=4) as soak:
        soak.start()
        for event in EVENTS:
            soak.rig.waits_for_host = not event.endswith("stall")
            assert soak.round(event) == 0, event
        assert soak.tally["nothing", "arrived"] == soak.tally["new goals", "arrived"] == 1, (
            soak.tally
        )
        assert soak.rig.to_board.faults > 0 and not soak.unhomings
        sizes = soak.memory()
        for name in soak.nodes:
            assert min(sizes[f"{name} node, resident"], sizes[f"{name} node, allocated"]) > 1
