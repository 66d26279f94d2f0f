"""Nodes that die in mid-move, with the real firmware behind them, judged by its pins."""

import signal
from contextlib import ExitStack

import pytest
from support.controllers import make_board, peak_acceleration, settings
from support.rig import Rig
from support.ros import TIMEOUT, Peer, new_namespace, result_of, start_node, wait_until

pytest.importorskip("triglide_interfaces", reason="the interfaces are not built")

from geometry_msgs.msg import Point
from std_srvs.srv import Trigger
from support.soak import EVENTS, Soak

from triglide_interfaces.action import Move
from triglide_interfaces.msg import ControllerState, Waypoint


class MidMove(ExitStack):
    """Both nodes, with the tool on and the carriages at speed on a long journey."""

    def start(self, folder):
        namespace = new_namespace()
        self.rig = self.enter_context(Rig(make_board("uno", settings()), folder / "port"))
        self.nodes = {
            name: self.enter_context(start_node(name, namespace, {"hardware.port": self.rig.link}))
            for name in ("hardware", "trajectory")
        }
        peer = self.enter_context(Peer(namespace))
        self.states = peer.listen(ControllerState, "controller_state")
        client = peer.action_client(Move, "move")
        assert client.wait_for_server(TIMEOUT)
        wait_until(lambda: self.states and self.states[-1].reason == "not homed")
        assert peer.call(Trigger, "home").success
        waypoints = [
            Waypoint(position=Point(z=z), tool=Waypoint.TOOL_ON) for z in (0.29, *[0.01, 0.29] * 20)
        ]
        goal = result_of(client.send_goal_async(Move.Goal(waypoints=waypoints)))
        self.ending = goal.get_result_async()
        wait_until(lambda: self.rig.board.tool and self.rig.speed > 20000, "full speed")

    def assert_braked(self):
        wait_until(lambda: self.rig.still, "rest")
        assert peak_acceleration(self.rig.trace()) <= 5.0
        assert self.rig.board.holding
        assert -0.3 * 80000 < min(self.rig.board.steps) <= max(self.rig.board.steps) <= 0

    def assert_aborted(self, cause):
        result = result_of(self.ending).result
        assert (result.success, result.error_code) == (False, Move.Result.HARDWARE_FAULT)
        assert cause in result.message


@pytest.fixture
def moving(tmp_path):
    with MidMove() as robot:
        robot.start(tmp_path)
        yield robot


def test_the_hardware_node_is_killed(moving):
    moving.nodes["hardware"].stop(signal.SIGKILL)
    moving.assert_aborted("the hardware node has stopped reporting")
    moving.assert_braked()
    assert not moving.rig.board.tool


def test_the_trajectory_node_is_killed(moving):
    moving.nodes["trajectory"].stop(signal.SIGKILL)
    wait_until(lambda: moving.states[-1].stream_state == ControllerState.ABORTED)
    moving.assert_braked()
    state = moving.states[-1]
    assert state.reason == "setpoints stopped arriving, so the controller braked"
    assert (state.ready, list(state.counts)) == (True, moving.rig.board.steps)
    assert not moving.rig.board.tool
    assert state.reason in moving.nodes["hardware"].output


def test_the_cable_is_pulled(moving):
    moving.rig.unplug(0.7)
    moving.assert_aborted("has gone away: check the cable")
    moving.assert_braked()
    assert not moving.rig.board.tool


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_the_hardware_node_is_told_to_end(moving, number):
    assert moving.nodes["hardware"].stop(number) == 0
    at_exit = list(moving.rig.board.steps)
    moving.assert_aborted("the hardware node is shutting down")
    moving.assert_braked()
    assert (moving.rig.board.steps, moving.rig.board.tool) == (at_exit, False)
    assert "Traceback" not in moving.nodes["hardware"].output


@pytest.mark.parametrize("names", [["trajectory"], ["trajectory", "hardware"]], ids=" and ".join)
def test_ctrl_c(moving, names):
    for name in names:
        moving.nodes[name].process.send_signal(signal.SIGINT)
    for name in names:
        assert moving.nodes[name].process.wait(TIMEOUT) == 0
        assert "Traceback" not in moving.nodes[name].output
    moving.assert_braked()


def test_a_short_soak_loses_no_step(tmp_path):
    with Soak("ramps", tmp_path, seed=4) as soak:
        soak.start()
        assert [soak.round(event) for event in EVENTS] == [0] * len(EVENTS)
        assert soak.tally["nothing", "arrived"] == 1
        assert soak.rig.to_board.faults > 0
