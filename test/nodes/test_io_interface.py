"""Named inputs and outputs on a running robot, through the client and the commands."""

import json
import signal

import pytest
from rclpy.qos import QoSProfile
from support.commands import call, robot_up
from support.ros import TIMEOUT, Peer, new_namespace, result_of, start_node, wait_until

from triglide_interfaces.action import Move
from triglide_interfaces.msg import InputWait, IoStates, OutputEvent
from triglide_interfaces.srv import SetIo
from triglide_ros.client import Client, RobotError
from triglide_ros.motion import SetOutput, WaitFor, Waypoint
from triglide_ros.nodes.bringup.processes import Bringup
from triglide_ros.nodes.runtime.node import LATCHED

ROBOT = """/**:
  ros__parameters:
    outputs:
      valve: {pin: A0}
      belt_motor: {pin: A1, active_high: false}
      blow_off: {pin: A2}
    inputs:
      vacuum: {pin: A3}
      barrier: {pin: A4, active_high: false, pull_up: true}
    pick: {output: valve, blow_off: blow_off, vacuum_input: vacuum}
"""
A, B = (0.0, 0.0, 0.1), (0.05, 0.0, 0.1)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("io") / "robot.yaml"
    path.write_text(ROBOT)
    return path


@pytest.fixture(scope="module")
def namespace(config):
    namespace = new_namespace()
    with robot_up("--namespace", namespace, "--config", config):
        with Client(namespace, TIMEOUT) as robot:
            robot.home()
        yield namespace


@pytest.fixture
def robot(namespace):
    with Client(namespace, TIMEOUT) as robot:
        robot.move_to(A)
        for name in robot.outputs():
            robot.set_output(name, False)
        for name in robot.inputs():
            robot.simulate_input(name, False)
        yield robot


def active(states):
    return {name for name, on in states.items() if on}


def test_a_move_switches_and_waits_while_another_output_is_set_by_hand(robot):
    grip = Waypoint(B, outputs=[SetOutput("valve", True, 0.05)], wait=WaitFor("vacuum", True, 60))
    move = robot.queue([grip, Waypoint(A, 0.05, outputs=[SetOutput("valve", False)])])
    wait_until(lambda: active(robot.outputs()) == {"valve"}, "the valve")
    wait_until(lambda: robot.position() == pytest.approx(B), "the wait")
    assert not move.done()
    robot.simulate_input("vacuum", True)
    robot.set_output("belt_motor", True)
    assert move.result(TIMEOUT).position == pytest.approx(A, abs=1e-4)
    wait_until(lambda: active(robot.outputs()) == {"belt_motor"}, "the valve to close")
    assert robot.inputs() == {"barrier": False, "vacuum": True}


def test_a_timeout_and_an_unknown_name_are_clear(robot):
    with pytest.raises(RobotError, match="waypoint 1: the input barrier was not on within") as late:
        robot.move([Waypoint(A, wait=WaitFor("barrier", timeout=0.1)), Waypoint(B)])
    assert late.value.code == Move.Result.TIMED_OUT
    with pytest.raises(RobotError, match="waypoint 2: no output is called 'vacuum'"):
        robot.move([Waypoint(B), Waypoint(B, outputs=[SetOutput("vacuum", True)])])
    with pytest.raises(RobotError, match="no output is called 'horn'; there are: belt_motor, "):
        robot.set_output("horn", True)
    with pytest.raises(RobotError, match="no input is called 'valve'"):
        robot.simulate_input("valve", True)
    assert robot.position() == pytest.approx(A)


def test_a_goal_names_its_waypoints_in_any_order(robot, namespace):
    goal = Move.Goal(table=[*B, *[0.0] * 11, *A, *[0.0] * 11])
    goal.outputs = [OutputEvent(waypoint=at, name="valve", value=bool(at)) for at in (1, 0)]
    with Peer(namespace) as peer:
        action = peer.action_client(Move, "move")
        assert action.wait_for_server(TIMEOUT)

        def result():
            handle = result_of(peer.request(lambda: action.send_goal_async(goal)))
            return result_of(peer.request(handle.get_result_async)).result

        assert result().success
        wait_until(lambda: robot.outputs()["valve"], "the valve")
        goal.waits = [InputWait(waypoint=2, name="vacuum", timeout=1.0)]
        assert "index 2, but the indices are 0 to 1" in result().message


def test_the_commands_show_switch_and_run(robot, namespace, tmp_path):
    def io(*words):
        return call("io", *words, "--namespace", namespace)

    assert io("belt_motor", "ON").stdout == "belt_motor on\n"
    assert io("barrier", "on", "--simulate").returncode == 0
    assert io("barrier").stdout == "input   barrier  on\n"
    program = tmp_path / "grip.csv"
    program.write_text("x,y,z,set_output_valve,wait_for_barrier\n0.02,0,0.1,on,on\n")
    assert call("run", program, "--namespace", namespace).returncode == 0
    states = json.loads(io("--json").stdout)
    assert active(states["inputs"] | states["outputs"]) == {"barrier", "belt_motor", "valve"}
    unknown = io("horn")
    assert unknown.returncode == 2 and "no input or output is called 'horn'" in unknown.stderr


def test_gripper_cmd_grips_and_lets_go(robot, namespace):
    kind = pytest.importorskip("control_msgs.action", reason="needs control_msgs").GripperCommand
    with Peer(namespace) as peer:
        action = peer.action_client(kind, "gripper_cmd")
        states = peer.listen(
            IoStates, "io_states", QoSProfile(depth=100, durability=LATCHED.durability)
        )
        wait_until(lambda: states, "io_states")
        assert action.wait_for_server(TIMEOUT)

        def command(position):
            goal = kind.Goal()
            goal.command.position = position
            handle = result_of(peer.request(lambda: action.send_goal_async(goal)))
            result = result_of(peer.request(handle.get_result_async)).result
            return result.reached_goal, result.position, result.stalled

        assert command(0.0) == (True, 0.0, False)
        robot.simulate_input("vacuum", True)
        assert command(0.005) == (True, 0.0, True)
        assert command(float("nan")) == (False, 0.0, True)
        assert command(0.02) == (True, 0.02, False)
        wait_until(lambda: not active(robot.outputs()), "the blow-off to end")
        assert [False, True, False] in [list(each.outputs) for each in states]
    assert robot.position() == pytest.approx(A)


@pytest.mark.slow
def test_the_outputs_go_safe_when_the_trajectory_node_dies(config):
    namespace, given = new_namespace(), {"config_file": config}
    with (
        start_node("hardware", namespace, given),
        start_node("trajectory", namespace, given) as planner,
        Peer(namespace) as peer,
        Client(namespace, TIMEOUT) as robot,
    ):
        states = peer.listen(IoStates, "io_states", LATCHED)
        robot.home()
        robot.move_to(A)
        assert peer.call(SetIo, "set_output", SetIo.Request(name="valve", value=True)).success
        wait_until(lambda: states and any(states[-1].outputs), "the valve")
        planner.stop(signal.SIGKILL)
        wait_until(lambda: not any(states[-1].outputs), "the safe state")


def test_the_simulated_belt_works_the_vacuum_input(robot, namespace, config):
    given = {"config_file": config, "simulated_belt.lose_every": 2}
    with start_node("belt_simulator", namespace, given):
        robot.set_output("valve", True)
        wait_until(lambda: robot.inputs()["vacuum"], "the grip")
        robot.set_output("valve", False)
        wait_until(lambda: not robot.inputs()["vacuum"], "the release")
        robot.set_output("valve", True)
        wait_until(lambda: robot.inputs()["vacuum"], "the second grip")
        wait_until(lambda: not robot.inputs()["vacuum"], "the part to fall")
        assert robot.outputs()["valve"]


@pytest.mark.slow
def test_another_controller_s_pins_are_simulated_too(tmp_path):
    path, namespace = tmp_path / "robot.yaml", new_namespace()
    path.write_text(ROBOT.replace("pin: A", "pin: PA") + "    hardware: {controller: klipper}\n")
    given = Bringup(str(path), simulated=True).parameters("hardware")
    del given["hardware.port"]
    with start_node("hardware", namespace, given), Client(namespace, TIMEOUT) as robot:
        robot.set_output("belt_motor", True)
        robot.simulate_input("barrier", True)
        wait_until(lambda: active(robot.inputs() | robot.outputs()) == {"barrier", "belt_motor"})


def test_plan_refuses_a_name_that_the_robot_file_lacks(config, tmp_path, triglide):
    program = tmp_path / "grip.csv"
    program.write_text("x,y,z,set_output_valve\n0,0,0.1,on\n")
    assert triglide("plan", program, "--config", config)[0] == 0
    status, _, error = triglide("plan", program)
    assert status == 2 and "line 2: no output is called 'valve'" in error
