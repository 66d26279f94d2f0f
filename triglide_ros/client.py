"""A small blocking client for a running robot.

```python
with Client() as robot:
    robot.home()
    robot.move_to((0.05, 0.0, 0.1))
```
"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from geometry_msgs.msg import PoseStamped, TwistStamped
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.time import Time
from std_srvs.srv import SetBool, Trigger

from triglide_interfaces import msg
from triglide_interfaces.action import Move, Pick
from triglide_interfaces.msg import HardwareStatus, IoStates, ShaftReport
from triglide_interfaces.srv import InverseKinematics, MoveCarriage, SetIo
from triglide_ros.config import robot as robot_config
from triglide_ros.config.parameters import find
from triglide_ros.control.commands import Arrival, Commands, MoveRequest, QueuedMove
from triglide_ros.control.state import RobotState, offline
from triglide_ros.errors import RobotError
from triglide_ros.hardware.nudging import check_nudge
from triglide_ros.kinematics import Triple
from triglide_ros.motion.signals import require_signal
from triglide_ros.nodes.calling.caller import Caller
from triglide_ros.nodes.calling.move_goal import SentGoal
from triglide_ros.nodes.runtime.messages import fill, goal_fields, point, xyz
from triglide_ros.nodes.runtime.node import LATCHED
from triglide_ros.nodes.runtime.robot_state import state_from

__all__ = ["Arrival", "Client", "QueuedMove", "RobotError", "RobotState"]

_HOMING_TIMEOUT = 600.0
_BRAKING_TIMEOUT = 60.0
_ACCEPTANCE_TIMEOUT = 5.0  # and as much again for every 100,000 waypoints, or 20 goals ahead
_NUDGE_TIMEOUT = 60.0


class Client(Caller, Commands):
    """Talks to the robot in `namespace`, waiting up to `timeout` [s] for it to appear.

    It has a ROS context and a thread of its own, so it needs no `rclpy.init` and no spinning.
    Any method may be called from any thread; `stop` from a second one ends a `move`.
    """

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wait_until_up(self, check: Callable[[], None] = lambda: None) -> None:
        """Wait until all four nodes answer. `check` is called meanwhile, and may raise."""
        services = [
            self._service(Trigger, "home"),
            self._service(InverseKinematics, "inverse_kinematics"),
        ]
        self._listen(ShaftReport, "shaft_report", LATCHED)
        self._listen(PoseStamped, "tool_pose", 1)  # flows once hardware and trajectory have met

        def is_up() -> bool:
            check()
            heard = {"shaft_report", "tool_pose"} <= self._latest.keys()
            return (
                heard
                and self._move.server_is_ready()
                and all(s.service_is_ready() for s in services)
            )

        self._await(is_up, "all four nodes")

    def home(self) -> None:
        """Run the carriages up to their switches. Ctrl-C or SIGTERM is an emergency stop."""
        self._seek(Trigger, "home", Trigger.Request(), _HOMING_TIMEOUT)

    def move_carriage(self, tower: int, distance: float) -> None:
        """Slowly raise the carriage of `tower`, 1 to 3, by up to ±0.01 m, homed or not."""
        check_nudge(tower, distance)
        request = MoveCarriage.Request(tower=int(tower), distance=float(distance))
        self._seek(MoveCarriage, "move_carriage", request, _NUDGE_TIMEOUT)

    def set_motors(self, on: bool) -> None:
        """Switch the motors' power. Off unhomes the robot, and the effector may fall."""
        self._order(SetBool, "set_motors", SetBool.Request(data=bool(on)))

    def set_output(self, name: str, value: bool) -> None:
        """Switch a named output now, whatever is moving, and return when its pin has changed."""
        require_signal(name, value)
        self._order(SetIo, "set_output", SetIo.Request(name=name, value=bool(value)))

    def simulate_input(self, name: str, value: bool) -> None:
        """Switch a named input of the simulated robot."""
        require_signal(name, value)
        self._order(SetIo, "simulate_input", SetIo.Request(name=name, value=bool(value)))

    def inputs(self) -> dict[str, bool]:
        """Return whether each named input is on."""
        states = self._io_states()
        return dict(zip(states.input_names, map(bool, states.inputs), strict=True))

    def outputs(self) -> dict[str, bool]:
        states = self._io_states()
        return dict(zip(states.output_names, map(bool, states.outputs), strict=True))

    def stop(self) -> None:
        """Brake on the path, and return at rest."""
        self._trigger("stop", _BRAKING_TIMEOUT)

    def pause(self) -> None:
        self._trigger("pause", _BRAKING_TIMEOUT)

    def resume(self) -> None:
        self._trigger("resume")

    def emergency_stop(self) -> None:
        """Stop stepping at once. `reset` and `home` have to follow."""
        self._trigger("emergency_stop")

    def reset(self) -> None:
        self._trigger("reset")

    def set_hold(self, on: bool) -> None:
        """Brake, and let nothing move until released. Releasing starts nothing: call `resume`."""
        self._order(SetBool, "set_hold", SetBool.Request(data=bool(on)), _BRAKING_TIMEOUT)

    def now(self) -> float:
        """Return ROS's time [s], as `pick_from_belt` takes it."""
        return self.node.get_clock().now().nanoseconds * 1e-9

    def sleep(self, seconds: float) -> None:
        """Wait. A program that waits this way runs on a `SimulatedRobot` too."""
        time.sleep(seconds)

    def set_speed_scale(self, scale: float) -> None:
        """Run everything at this share of its speed, from 0, which holds, to 1."""
        value = find(robot_config.PARAMETERS, "speed_scale").convert(float(scale))
        change = Parameter("speed_scale", value=value).to_parameter_msg()
        request = SetParameters.Request(parameters=[change])
        (result,) = self.call(SetParameters, "trajectory/set_parameters", request).results
        if not result.successful:
            raise RobotError(result.reason)

    def speed_scale(self) -> float:
        request = GetParameters.Request(names=["speed_scale"])
        (value,) = self.call(GetParameters, "trajectory/get_parameters", request).values
        return float(parameter_value_to_python(value))

    def follow(self, position: Sequence[float], *, frame: str = "") -> None:
        """Make for `position` [m] without stopping, and return at once."""
        self._await(self._target.get_subscription_count, "the target_pose topic")
        target = PoseStamped()
        target.header.stamp = self.node.get_clock().now().to_msg()
        target.header.frame_id = frame
        fill(target.pose.position, [float(value) for value in position])
        self._target.publish(target)

    def jog(self, velocity: Sequence[float]) -> None:
        """Move the tool at `velocity` [m/s] for the next 0.2 s. Call it again to keep going."""
        self._await(self._jog.get_subscription_count, "the jog topic")
        command = TwistStamped()
        command.header.stamp = self.node.get_clock().now().to_msg()
        fill(command.twist.linear, [float(value) for value in velocity])
        self._jog.publish(command)

    def position(self) -> Triple:
        """Return where the tool is [m]."""
        self._latest.pop("tool_pose", None)
        return xyz(self._message(PoseStamped, "tool_pose", 1).pose.position)

    def status(self) -> HardwareStatus:
        return self._message(HardwareStatus, "hardware_status", LATCHED)

    def state(self) -> RobotState:
        """Return what the robot is doing, and what it needs.

        A latched message outlives its sender, so this waits about 0.3 s to hear from the nodes.
        """
        self._listen(msg.RobotState, "robot_state", LATCHED)
        heard = self._heartbeats.latest
        self._await(lambda: heard or "robot_state" in self._latest, "the robot_state topic")
        silent = self._heartbeats.silent_among(("trajectory", "hardware"))
        if "trajectory" in silent:
            return offline(silent)
        state = state_from(self._message(msg.RobotState, "robot_state", LATCHED))
        # One that DDS has yet to show us may be well. By now the trajectory node would miss it.
        return offline(silent, state.speed_scale) if silent and "hardware" in heard else state

    def shaft_report(self) -> ShaftReport:
        return self._message(ShaftReport, "shaft_report", LATCHED)

    def configuration(self) -> robot_config.Robot:
        """Return the geometry and limits that the robot is running with."""
        listed = self.call(ListParameters, "trajectory/list_parameters", ListParameters.Request())
        names = [n for n in listed.result.names if n.startswith(robot_config.MOTION_GROUPS)]
        request = GetParameters.Request(names=names)
        values = self.call(GetParameters, "trajectory/get_parameters", request).values
        given = dict(zip(names, map(parameter_value_to_python, values), strict=True))
        return robot_config.load_robot(overrides=given)

    def port(self) -> str:
        """Return the controller's serial port, or nothing if the controller is simulated."""
        request = GetParameters.Request(names=["hardware.port"])
        values = self.call(GetParameters, "hardware/get_parameters", request).values
        port = parameter_value_to_python(values[0]) if values else None
        if not isinstance(port, str):
            raise RobotError("the hardware node does not tell its port")
        return port

    def _io_states(self) -> IoStates:
        """A latched message outlives its sender, so that has to be heard from too."""
        self._await(lambda: self._heartbeats.is_fresh("hardware"), "the io_states topic")
        states = self._message(IoStates, "io_states", LATCHED)
        if not states.connected:
            raise RobotError(f"the inputs and outputs are not known: {self.status().message}")
        return states

    def _send_move(self, request: MoveRequest) -> SentGoal:
        program = request.program
        goal = Move.Goal(**goal_fields(program), frame_id=request.frame)
        goal.queued, goal.in_flight = request.queued, bool(request.in_flight)
        goal.after = list(request.after or bytes(16))
        line = self._line("move", self._move.server_is_ready, "the move action")
        patience = _ACCEPTANCE_TIMEOUT * (1.0 + len(program) / 100_000 + len(self._goals) / 20)
        sent = SentGoal(self._move, self._spinner, line, goal, request.on_progress, patience)
        return self._watch(sent)

    def _send_pick(
        self,
        position: Sequence[float],
        seen_at: float,
        place: Sequence[float],
        frame: str,
        place_frame: str,
    ) -> SentGoal:
        goal = Pick.Goal(position=point(position), place=point(place), place_frame_id=place_frame)
        goal.header.stamp, goal.header.frame_id = Time(seconds=seen_at).to_msg(), frame
        line = self._line("pick", self._pick.server_is_ready, "the pick action")
        sent = SentGoal(self._pick, self._spinner, line, goal, None, _ACCEPTANCE_TIMEOUT)
        return self._watch(sent)
