"""Random moves, stops and faults, through both nodes to a simulated board, in real time."""

import os
import random
import re
import signal
import socket
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.time import Time
from std_srvs.srv import Trigger

from support import weighed
from support.controllers import make_board, settings, unhomed
from support.klipper import DRIFT, is_klipper, noisy_wire
from support.klipper import parameters as klipper_parameters
from support.rig import Rig
from support.ros import TIMEOUT, Peer, new_namespace, result_of, start_node, wait_until
from triglide_interfaces.action import Move
from triglide_interfaces.msg import ControllerState, Waypoint
from triglide_interfaces.srv import SetIo
from triglide_ros.config.writer import format_parameters

EVENTS = {  # and their weights
    "nothing": 10,
    "stop": 4,
    "pause": 3,
    "short stall": 3,
    "long stall": 2,
    "tool on, stall": 0.5,
    "unplug": 1,
    "emergency stop": 0.2,
    "new goals": 1,
    "queue": 2,
    "in flight": 1,
    "speed": 1,
    "targets": 1,
}
_MORE_GOALS = {"new goals": {}, "queue": {"queued": True}, "in flight": {"in_flight": True}}
_STALLS = {"short stall": (0.05, 0.4), "long stall": (0.4, 1.9), "tool on, stall": (0.4, 1.9)}  # s
UNDISTURBED = ("nothing", "pause", "speed", "targets", "short stall", "long stall", *_MORE_GOALS)
"""The events after which the last goal should arrive."""
_UNHOMED = "call reset|not homed"


class RiggedRobot(ExitStack):
    """The hardware and trajectory nodes on a rig. `state` is the controller's last report."""

    def __init__(self, kind, folder, keep_history=True):
        super().__init__()
        board = make_board(kind, settings(kind), drift=DRIFT)
        self.rig = Rig(board, Path(folder, "port"), keep_history)
        self.kind, self.state = kind, None
        self._file = Path(folder, "robot.yaml")
        self._diagnoses = {}

    def start(self):
        """Start the nodes and home. Return when a goal would be run."""
        namespace, port = new_namespace(), {"hardware.port": self.rig.link}
        if is_klipper(self.kind):
            self._file.write_text(format_parameters(klipper_parameters(self.kind)))
            port["config_file"] = self._file
        self.enter_context(self.rig)
        self.nodes = {
            name: self.enter_context(self._start_node(name, namespace, port))
            for name in ("hardware", "trajectory")
        }
        self.peer = self.enter_context(Peer(namespace))
        self.peer.node.create_subscription(
            ControllerState, "controller_state", lambda state: setattr(self, "state", state), 10
        )
        self.peer.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnosis, 10)
        self._move = self.peer.action_client(Move, "move")
        assert self._move.wait_for_server(TIMEOUT)
        wait_until(lambda: self.state and self.state.reason == unhomed(self.kind), "the connection")
        self.home()
        # It is idle, as opposed to held back, once it has heard that the hardware is ready.
        planner = f"{namespace}/trajectory"
        wait_until(lambda: self._diagnoses.get(planner) == "idle", "the trajectory node")

    def restart_planner(self):
        namespace = self.peer.node.get_namespace()
        self.nodes["trajectory"] = self.enter_context(self._start_node("trajectory", namespace, {}))

    def home(self):
        answer = self.peer.call(Trigger, "home")
        assert answer.success, answer.message

    def stall(self, names, seconds):
        for name in names:
            self.nodes[name].process.send_signal(signal.SIGSTOP)
        time.sleep(seconds)
        for name in names:
            self.nodes[name].process.send_signal(signal.SIGCONT)

    def send(self, waypoints, **options):
        """Start a move, and return the future of its result."""
        goal = result_of(
            self.peer.request(self._move.send_goal_async, Move.Goal(waypoints=waypoints, **options))
        )
        return self.peer.request(goal.get_result_async)

    def _start_node(self, name, namespace, parameters):
        return start_node(name, namespace, parameters)

    def _on_diagnosis(self, report):
        self._diagnoses.update({status.name: status.message for status in report.status})


class Soak(RiggedRobot):
    """The line is noisy throughout. `tally` counts what was done and how it ended."""

    def __init__(self, kind, folder, seed):
        super().__init__(kind, folder, keep_history=False)
        self.tally, self.unhomings = Counter(), Counter()
        self._scales = {}
        self._chance = random.Random(seed)
        self.rig.to_board, self.rig.to_host = (noisy_wire(kind, 0.01, seed + n) for n in (0, 1))

    def memory(self):
        """Return each node's resident and allocated memory [MB], by name."""
        sizes = {}
        for name, node in self.nodes.items():
            sizes[f"{name} node, resident"] = weighed.resident(node.process.pid) / 1e6
            self._scales[name].send(b"?")
            sizes[f"{name} node, allocated"] = int(self._scales[name].recv(32)) / 1e6
        return sizes

    def round(self, event=None):
        """Make one move with an event in it. Return by how many steps the count is then wrong."""
        event = event or self._chance.choices(list(EVENTS), list(EVENTS.values()))[0]
        self._tools = [Waypoint.TOOL_KEEP, Waypoint.TOOL_BEAM, Waypoint.TOOL_OFF]
        if event in ("short stall", "long stall"):  # one that switches a spindle off has to fail
            self.peer.call(SetIo, "set_output", SetIo.Request(name="tool", value=False))
        else:
            self._tools.append(Waypoint.TOOL_ON)
        ending = self._send_any()
        time.sleep(self._chance.uniform(0.0, 0.5))  # the event comes at a random moment
        self._inject(event)
        if event in _MORE_GOALS:
            *_, ending = [self._send_any(**_MORE_GOALS[event]) for _ in range(3)]
        result = result_of(ending, "the move's end").result
        if event == "targets":
            self._stream_targets(result.position)
        if event == "emergency stop":
            self._recover()
        while (rest := wait_until(self._at_rest, f"rest after {event}")) == _UNHOMED:
            self.unhomings[event, self.state.reason] += 1
            self._recover()
            result.success = False
        reported, steps = rest
        self.tally[event, "arrived" if result.success else result.message[:100]] += 1
        arrived = result.success and event not in ("emergency stop", "targets")
        counts = result.planned_counts if arrived else reported
        return sum(abs(int(a) - b) for a, b in zip(counts, steps, strict=True))

    def _start_node(self, name, namespace, parameters):
        ours, theirs = socket.socketpair()
        ours.settimeout(TIMEOUT)
        self._scales[name] = self.enter_context(ours)
        with theirs:
            options = {"stdin": theirs, "env": os.environ | {"PYTHONMALLOC": "malloc"}}
            return start_node(name, namespace, parameters, entry=[weighed.__file__], **options)

    def _recover(self):
        answer = self.peer.call(Trigger, "reset")
        assert answer.success, answer.message
        self.home()

    def _at_rest(self):
        """Return the reported counts and the true steps, if both are of the same standstill."""
        moved_at = self.rig.moved_at
        if not self.rig.still:
            return None
        asked = self.peer.node.get_clock().now()  # older reports may still be on their way
        wait_until(lambda: Time.from_msg(self.state.header.stamp) > asked, "a fresh report")
        state, steps = self.state, list(self.rig.board.steps)
        if state.stream_state != ControllerState.RUNNING and re.search(_UNHOMED, state.reason):
            return _UNHOMED
        idle = state.ready and state.stream_state != ControllerState.RUNNING
        return (state.counts, steps) if idle and self.rig.moved_at == moved_at else None

    def _send_any(self, **options):
        return self.send([self._waypoint() for _ in range(self._chance.randint(1, 4))], **options)

    def _stream_targets(self, start):
        """Lead the tool along a line for half a second."""
        wait_until(self._targets.get_subscription_count, "a listener for targets")
        for count in range(15):
            target = PoseStamped()
            target.pose.position = Point(x=start.x, y=start.y, z=start.z + 0.002 * count)
            self._targets.publish(target)
            time.sleep(1 / 30)

    def start(self):
        super().start()
        self._targets = self.peer.node.create_publisher(PoseStamped, "target_pose", 1)

    def _waypoint(self):
        x, y, z = (self._chance.uniform(-0.07, 0.07) for _ in range(3))
        return Waypoint(
            position=Point(x=x, y=y, z=z + 0.15),
            blend_radius=self._chance.choice([0.0, 0.01]),
            tool=self._chance.choice(self._tools),
        )

    def _inject(self, event):
        if event in ("stop", "pause", "emergency stop"):
            self.peer.call(Trigger, event.replace(" ", "_"))
        if event == "pause":
            self.peer.call(Trigger, "resume")
        if event == "speed":
            for scale in (self._chance.choice([0.0, self._chance.random()]), 1.0):
                change = Parameter("speed_scale", value=scale).to_parameter_msg()
                request = SetParameters.Request(parameters=[change])
                self.peer.call(SetParameters, "trajectory/set_parameters", request)
                time.sleep(self._chance.uniform(0.0, 0.2))
        if event in _STALLS:
            names = self._chance.choice([["hardware"], ["trajectory"], list(self.nodes)])
            self.stall(names, self._chance.uniform(*_STALLS[event]))
        if event == "unplug":
            self.rig.unplug(0.6)
            wait_until(lambda: not self.state.ready, "the loss of the port")
            self.rig.plug()
