"""The hold, `robot_state` and the beam on real nodes, with a board whose pins the test can see."""

import json
import signal
from contextlib import ExitStack, closing

import pytest
from rclpy.qos import QoSProfile
from support.commands import TRIGLIDE, call, robot_up
from support.ros import TIMEOUT, Peer, Process, new_namespace, start_node, wait_until

from triglide_interfaces.action import Move
from triglide_interfaces.msg import RobotState
from triglide_ros.client import Client, RobotError
from triglide_ros.config import load_robot
from triglide_ros.control.hardware import make_simulated_board
from triglide_ros.hardware.simulated.terminal import Terminal
from triglide_ros.motion import Waypoint
from triglide_ros.nodes.runtime.node import LATCHED
from triglide_ros.nodes.runtime.robot_state import state_from

A, B = (0.0, 0.0, 0.1), (0.05, 0.0, 0.1)
HISTORY = QoSProfile(depth=100, durability=LATCHED.durability)


def status(namespace):
    done = call("status", "--namespace", namespace, "--timeout", TIMEOUT, "--json")
    return done.returncode, json.loads(done.stdout)


class TestWithADoor:
    @pytest.fixture(scope="class")
    def namespace(self, tmp_path_factory):
        namespace, config = new_namespace(), tmp_path_factory.mktemp("cell") / "robot.yaml"
        config.write_text("/**:\n  ros__parameters:\n    inputs: {door: {pin: A3, action: hold}}\n")
        with robot_up("--namespace", namespace, "--config", config):
            with Client(namespace, TIMEOUT) as robot:
                assert robot.state().remedy == "home"
                robot.home()
                assert robot.state().ready
            yield namespace

    @pytest.fixture
    def robot(self, namespace):
        with Client(namespace, TIMEOUT) as robot:
            robot.move_to(A)
            yield robot

    def test_the_hold_command_holds_and_the_state_is_sent_only_on_change(self, robot, namespace):
        with Peer(namespace) as peer:
            states = peer.listen(RobotState, "robot_state", HISTORY)
            wait_until(lambda: states and states[-1].activity == "idle", "the state")
            first = len(states) - 1
            assert call("hold", "on", "--namespace", namespace).stdout == "held\n"
            code, shown = status(namespace)
            assert (code, shown["held"], shown["robot_state"]["remedy"]) == (0, True, "release")
            with pytest.raises(RobotError, match="triglide hold off"):
                robot.move_to(B)
            assert call("hold", "off", "--namespace", namespace).stdout == "released\n"
            assert robot.state().ready and robot.position() == pytest.approx(A)
            wait_until(lambda: states[-1].ready, "the release")
            assert [state.activity for state in states[first:]] == ["idle", "held", "idle"]

    @pytest.mark.parametrize("by_door", [False, True])
    def test_resume_or_a_move_may_follow_a_release_at_once(self, robot, by_door):
        def hold(on):
            robot.simulate_input("door", on) if by_door else robot.set_hold(on)

        move = robot.queue([Waypoint(B, 0.002)])
        wait_until(lambda: robot.state().activity == "moving", "the move")
        for _ in range(5):
            hold(True)
            wait_until(lambda: robot.state().activity == "held", "the hold")
            hold(False)
            robot.resume()
        move.cancel()
        hold(True)
        hold(False)
        assert robot.move_to(B).position == pytest.approx(B, abs=1e-4)

    def test_a_goal_queued_behind_a_refused_one_is_dropped_with_its_reason(self, robot):
        refused, behind = robot.queue([Waypoint((0.5, 0.0, 0.1))]), robot.queue([Waypoint(B)])
        for move in (behind, refused):
            with pytest.raises(RobotError, match="tower") as error:
                move.result(TIMEOUT)
        assert error.value.code == Move.Result.OUTSIDE_WORKSPACE
        assert robot.position() == pytest.approx(A)
        assert robot.queue([Waypoint(B)]).result(TIMEOUT).position == pytest.approx(B, abs=1e-4)


def test_ctrl_c_of_a_program_leaves_the_beam_off_at_the_pins(tmp_path):
    (tmp_path / "burn.nc").write_text("G21\nG0 X0 Y0 Z250\nM4 S1000\nG1 X30 F30\nM5\n")
    board, namespace, lit = make_simulated_board(load_robot()), new_namespace(), []
    with closing(Terminal(board, lambda _: lit.append(board.tool))) as terminal:
        terminal.start()
        with (
            robot_up("--namespace", namespace, "--port", terminal.path),
            Client(namespace, TIMEOUT) as robot,
        ):
            robot.home()
            with Process(*TRIGLIDE, "run", tmp_path / "burn.nc", "--namespace", namespace) as run:
                wait_until(lambda: board.tool, "the beam")
                assert run.stop() == 1
            ended = len(lit) - 1
            robot.move_to(A)
            assert len(lit) > ended + 100 and not any(lit[ended:])


@pytest.mark.parametrize(
    "dead",
    [
        ("trajectory",),
        pytest.param(("hardware",), marks=pytest.mark.slow),
        pytest.param(("trajectory", "hardware"), marks=pytest.mark.slow),
    ],
)
def test_the_state_is_right_when_nodes_are_killed_and_when_they_are_back(dead):
    namespace = new_namespace()

    def late_joiner_gets():
        with Peer(namespace) as late:
            got = late.listen(RobotState, "robot_state", HISTORY)
            return state_from(wait_until(lambda: got, "the latched state")[0])

    with ExitStack() as stack:
        names = ("kinematics", "hardware", "trajectory")
        nodes = {name: stack.enter_context(start_node(name, namespace)) for name in names}
        robot = stack.enter_context(Client(namespace, TIMEOUT))
        states = stack.enter_context(Peer(namespace)).listen(RobotState, "robot_state", HISTORY)
        robot.home()
        wait_until(lambda: states and states[-1].ready and robot.state().ready, "ready")
        for name in dead:
            nodes[name].stop(signal.SIGKILL)
        state = robot.state()
        assert (state.activity, state.ready, state.silent_nodes) == ("offline", False, dead)
        wait_until(lambda: state_from(states[-1]) == state, "the topic to agree")
        assert late_joiner_gets() == state
        code, shown = status(namespace)
        assert (code, shown["message"], shown["position"]) == (1, state.message, None)
        for name in dead:
            stack.enter_context(start_node(name, namespace))
        wait_until(lambda: not robot.state().silent_nodes, "the restart")
        robot.home()
        wait_until(lambda: states[-1].ready and late_joiner_gets().ready, "ready again")


@pytest.mark.slow
def test_a_trajectory_node_that_was_only_stalled_has_the_last_word():
    namespace = new_namespace()
    with (
        start_node("hardware", namespace),
        start_node("trajectory", namespace) as planner,
        Peer(namespace) as peer,
    ):
        states = peer.listen(RobotState, "robot_state", HISTORY)
        wait_until(lambda: states and states[-1].remedy == "home", "the state")
        planner.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: states[-1].silent_nodes == ["trajectory"], "the stand-in")
        planner.process.send_signal(signal.SIGCONT)
        wait_until(lambda: states[-1].remedy == "home", "the state again")
