"""The hardware node alone, as a process, spoken to as the trajectory node and a user would."""

import pytest
from support.controllers import make_board, move, settings
from support.rig import Rig
from support.ros import Peer, new_namespace, result_of, start_node, wait_until

pytest.importorskip("triglide_interfaces", reason="the interfaces are not built")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger

from triglide_interfaces.msg import ControllerState, HardwareStatus, Setpoints
from triglide_interfaces.srv import Probe
from triglide_ros.nodes.runtime.node import LATCHED


class Hardware:
    def __init__(self, peer):
        self.peer = peer
        self.states = peer.listen(ControllerState, "controller_state")
        self.statuses = peer.listen(HardwareStatus, "hardware_status", LATCHED)
        self.setpoints = peer.node.create_publisher(Setpoints, "setpoints", 100)
        wait_until(lambda: self.states and self.statuses and self.statuses[-1].connected)
        wait_until(self.setpoints.get_subscription_count)

    def home(self):
        assert self.peer.call(Trigger, "home").success
        state = self.fresh_state()
        assert (state.ready, list(state.counts)) == (True, [0, 0, 0])

    def fresh_state(self):
        """Wait out the reports that are still on their way: a service's answer overtakes them."""
        asked = self.peer.node.get_clock().now()
        wait_until(lambda: Time.from_msg(self.states[-1].header.stamp) > asked, "a fresh report")
        return self.states[-1]

    def send(self, by, drop=0, **options):
        plan = move(self.states[-1].positions, by, **options)
        message = Setpoints(
            stream=plan.stream,
            positions=plan.positions.ravel().tolist()[drop:],
            velocities=plan.velocities.ravel().tolist(),
            tool=plan.tool.tolist(),
            last=True,
        )
        self.setpoints.publish(message)
        wait_until(lambda: self.states[-1].stream == plan.stream)

    def ending(self):
        wait_until(lambda: self.states[-1].stream_state != ControllerState.RUNNING)
        return self.states[-1]


@pytest.fixture(scope="module")
def running():
    namespace = new_namespace()
    with start_node("hardware", namespace, {"tf_prefix": "left_"}) as node, Peer(namespace) as peer:
        hardware = Hardware(peer)
        assert (hardware.statuses[-1].homed, hardware.statuses[-1].message) == (False, "not homed")
        yield hardware
        assert node.stop() == 0
        assert "Traceback" not in node.output


@pytest.fixture
def hardware(running):
    running.home()
    return running


def test_a_stream_is_played_and_reported(hardware):
    carriages = hardware.peer.listen(JointState, "carriage_states")
    wait_until(lambda: carriages)
    hardware.send((-0.02, -0.04, -0.01), speed=0.1, tool=True)
    state = hardware.ending()
    assert (state.stream_state, state.tool) == (ControllerState.DONE, True)
    assert list(state.counts) == [-1600, -3200, -800]
    wait_until(lambda: list(carriages[-1].position) == pytest.approx([0.52, 0.5, 0.53]))
    assert carriages[-1].name == ["left_carriage_1", "left_carriage_2", "left_carriage_3"]
    assert min(each.velocity[1] for each in carriages) == pytest.approx(-0.1, abs=1e-3)


def test_a_malformed_message_is_refused_and_the_node_lives(hardware):
    hardware.send(-0.01, drop=1)
    state = hardware.ending()
    assert (state.stream_state, state.ready) == (ControllerState.ABORTED, True)
    assert "are not three, three and one" in state.reason
    assert not any(state.counts)


def test_an_emergency_stop_is_served_while_home_waits(hardware):
    hardware.send(-0.25)  # 3 s of homing
    hardware.ending()
    homing = hardware.peer.call_async(Trigger, "home")
    wait_until(lambda: hardware.states[-1].reason == "homing")
    assert hardware.peer.call(Trigger, "emergency_stop").success
    assert result_of(homing).message == "emergency stop"
    wait_until(lambda: hardware.statuses[-1].fault)
    assert not hardware.peer.call(Trigger, "home").success
    assert hardware.peer.call(Trigger, "reset").success
    wait_until(lambda: hardware.statuses[-1].message == "not homed")


def test_probing_finds_the_bed_and_keeps_to_its_allowance(hardware, reference):
    hardware.send(-0.297)
    start = list(hardware.ending().counts)
    deep = hardware.peer.call(Probe, "probe", Probe.Request(distance=0.02, speed=0.01))
    assert not deep.success
    assert "hardware.probe_allowance" in deep.message
    found = hardware.peer.call(Probe, "probe", Probe.Request(distance=0.005, speed=0.01))
    assert found.success
    assert -1 / 80000 < reference.geometry.forward(found.carriage_positions)[2] <= 0
    assert list(found.counts) == [-23987] * 3
    state = hardware.fresh_state()
    assert (state.ready, list(state.counts)) == (True, start)
    hardware.send(0.29)
    hardware.ending()


def test_a_feed_hold_is_for_grbl_only(running):
    answer = running.peer.call(SetBool, "feed_hold", SetBool.Request(data=True))
    assert (answer.success, answer.message) == (False, "only GRBL has a feed hold; use pause")


def test_without_its_port_the_node_stays_up_and_says_why(tmp_path):
    namespace, port = new_namespace(), {"hardware.port": tmp_path / "absent"}
    with start_node("hardware", namespace, port) as node, Peer(namespace) as peer:
        reports = peer.listen(DiagnosticArray, "/diagnostics")
        states = peer.listen(ControllerState, "controller_state")
        ours = f"{namespace}/hardware"
        status = wait_until(lambda: [r.status[0] for r in reports if r.status[0].name == ours])[0]
        assert status.level == DiagnosticStatus.ERROR
        assert "does not exist: plug the board in" in status.message
        assert "does not exist" in peer.call(Trigger, "home").message
        assert not wait_until(lambda: states)[-1].ready
        assert node.stop() == 0


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"limits.carriage_speed": 0.6}, "set it to 0.5 m/s or less"),
        ({"hardware.controller": "grbl"}, "needs a hardware.port"),
    ],
)
def test_what_cannot_work_is_refused_at_start(parameters, message):
    with start_node("hardware", new_namespace(), parameters) as node:
        assert node.process.wait(30) == 2
        assert message in node.output
        assert "Traceback" not in node.output


def test_home_at_the_start_waits_for_a_board_that_is_still_booting(tmp_path):
    namespace, rig = new_namespace(), Rig(make_board("embedded", settings()), tmp_path / "port")
    rig.to_board = lambda _: b""
    with (
        rig,
        start_node("hardware", namespace, {"hardware.port": rig.link}),
        Peer(namespace) as peer,
    ):
        answer = peer.call_async(Trigger, "home")
        assert not peer.call(SetBool, "feed_hold").success  # so the node is serving requests
        rig.to_board = bytes
        assert result_of(answer).success


def test_a_hold_is_published_and_refuses_a_stream(hardware):
    hardware.home()
    assert hardware.peer.call(SetBool, "set_hold", SetBool.Request(data=True)).success
    wait_until(lambda: hardware.statuses[-1].held)
    hardware.send(-0.01)
    state = hardware.ending()
    assert (state.stream_state, list(state.counts)) == (ControllerState.ABORTED, [0, 0, 0])
    assert "the robot is held" in state.hold
    assert hardware.peer.call(SetBool, "set_hold", SetBool.Request(data=False)).success
    wait_until(lambda: not hardware.statuses[-1].held)
