"""What a user's node can expect of a running robot, however that was started."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from support.ros import Peer, result_of, wait_until

# isort: split
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PoseStamped, TwistStamped, Vector3
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from triglide_interfaces.action import Move
from triglide_interfaces.msg import HardwareStatus, ShaftReport, Waypoint
from triglide_interfaces.srv import ForwardKinematics, InverseKinematics
from triglide_ros.config.robot import load_robot
from triglide_ros.nodes.runtime.messages import point, seconds, xyz
from triglide_ros.nodes.runtime.node import LATCHED


class User(Peer):
    """A peer with the verbs of a robot's user."""

    def __init__(self, namespace):
        super().__init__(namespace)
        self.mover = self.action_client(Move, "move")

    def trigger(self, name):
        response = self.call(Trigger, name)
        assert response.success, response.message

    def send(self, *positions, speed=0.0):
        """Start a move. Returns its goal handle, its future result and its feedback so far."""
        wait_until(self.mover.server_is_ready, "the move action")
        feedback = []
        goal = Move.Goal(waypoints=[Waypoint(position=point(p), speed=speed) for p in positions])
        handle = result_of(
            self.request(
                self.mover.send_goal_async, goal, lambda news: feedback.append(news.feedback)
            )
        )
        answer = self.request(handle.get_result_async)
        return SimpleNamespace(handle=handle, answer=answer, feedback=feedback)

    def move(self, *positions, speed=0.0):
        return result_of(self.send(*positions, speed=speed).answer).result

    def go(self, *positions):
        result = self.move(*positions)
        assert result.success, result.message
        return result


class Scenarios:
    """Mixed into a test class, which starts the reference machine in `namespace` with `prefix`."""

    namespace = ""
    prefix = ""

    def test_1_an_unhomed_robot_refuses_to_move(self):
        with User(self.namespace) as user:
            status = user.listen(HardwareStatus, "hardware_status", LATCHED)
            wait_until(lambda: status and status[-1].connected, "the controller")
            result = user.move((0.0, 0.0, 0.1))
            assert not status[-1].homed
            assert (result.success, result.error_code) == (False, Move.Result.NOT_READY)

    def test_the_services_answer_and_live_through_bad_input(self):
        with User(self.namespace) as user:

            def inverse(**fields):
                request = InverseKinematics.Request(**fields)
                return user.call(InverseKinematics, "inverse_kinematics", request)

            def forward(**fields):
                request = ForwardKinematics.Request(**fields)
                return user.call(ForwardKinematics, "forward_kinematics", request)

            for refusal, reason in (
                (inverse(position=Point(x=0.5)), "tower 1"),
                (inverse(position=Point(x=math.nan)), "not finite"),
                (inverse(velocity=Vector3(z=math.inf)), "not finite"),
                (forward(carriage_positions=[0.0, 0.0, 0.6]), "tower 3"),
            ):
                assert not refusal.success and reason in refusal.message
                assert "nan" not in repr(refusal).replace(refusal.message, "")
            position, velocity = Point(x=0.05, y=-0.03, z=0.1), Vector3(x=0.2, y=0.1, z=-0.05)
            there = inverse(position=position, velocity=velocity)
            assert there.success and there.within_limits
            expected = [0.3142055087994, 0.315312898701, 0.3657223281039]
            assert there.carriage_positions == pytest.approx(expected, abs=1e-12)
            back = forward(
                carriage_positions=there.carriage_positions,
                carriage_velocities=there.carriage_velocities,
            )
            assert xyz(back.position) == pytest.approx(xyz(position), abs=1e-12)
            assert xyz(back.velocity) == pytest.approx(xyz(velocity), abs=1e-12)
            too_high = inverse(position=Point(x=0.01, z=0.299))
            assert too_high.success and not too_high.within_limits and "switch" in too_high.message

    def test_a_move_arrives_and_the_states_tell_of_it(self):
        target, robot = (0.05, -0.03, 0.1), load_robot()
        with User(self.namespace) as user:
            user.trigger("home")
            states = user.listen(JointState, "joint_states")
            poses, twists = (
                user.listen(PoseStamped, "tool_pose", 1),
                user.listen(TwistStamped, "tool_twist", 1),
            )
            steps = user.listen(JointState, "carriage_states")
            wait_until(lambda: states and poses and twists and steps, "the states")
            result = user.move(target, speed=0.15)
            assert result.success and list(result.counts) == list(result.planned_counts)
            expected = robot.geometry.inverse(target)
            wait_until(
                lambda: np.abs(steps[-1].position - expected).max() <= 0.5 / 80000, "the counts"
            )
            wait_until(lambda: xyz(poses[-1].pose.position) == pytest.approx(target), "tool_pose")

            def has_the_rate():
                """A busy computer delays some ticks and bunches others, but never adds any."""
                gaps = np.diff([seconds(state.header.stamp) for state in states[-100:]])
                return np.median(gaps) == pytest.approx(1 / 250, rel=0.1)

            wait_until(has_the_rate, "joint states at 250 Hz")
        assert states[0].name[:3] == [f"{self.prefix}carriage_{tower}" for tower in "123"]
        assert poses[0].header.frame_id == twists[0].header.frame_id == f"{self.prefix}base_link"
        descents = [-twist.twist.linear.z for twist in twists if twist.twist.linear.z]
        assert np.median(descents) == pytest.approx(0.144, rel=0.02)
        times = np.array([seconds(state.header.stamp) for state in states])
        positions, rates = (
            np.array([getattr(s, n) for s in states]) for n in ("position", "velocity")
        )
        assert positions.shape[1] == rates.shape[1] == 18
        assert np.diff(times).mean() >= 0.9 / 250
        slopes = np.diff(positions, axis=0) / np.diff(times)[:, None]
        error = np.abs(slopes - 0.5 * (rates[:-1] + rates[1:]))[rates[1:, 0] != 0.0]
        shares = np.percentile(error, 90, axis=0) / np.abs(rates).max(axis=0)
        assert shares.max() <= 0.03, shares

    def test_a_cancel_brakes_on_the_line_while_services_are_served(self):
        start, end = np.array([-0.08, 0.0, 0.1]), np.array([0.08, 0.04, 0.15])
        with User(self.namespace) as user:
            user.trigger("home")
            user.go(start)
            goal = user.send(end, speed=0.01)
            wait_until(lambda: goal.feedback and goal.feedback[-1].progress > 0.01, "motion")
            assert user.call(InverseKinematics, "inverse_kinematics").success
            user.request(goal.handle.cancel_goal_async)
            answer = result_of(goal.answer)
        assert answer.status == GoalStatus.STATUS_CANCELED
        assert answer.result.error_code == Move.Result.CANCELED
        way, direction = xyz(answer.result.position) - start, (end - start) / math.dist(start, end)
        assert 0.001 < way @ direction < 0.15
        assert np.linalg.norm(np.cross(way, direction)) < 3e-5

    def test_the_shaft_report_is_latched_and_every_node_gives_diagnostics(self):
        with User(self.namespace) as user:
            reports = user.listen(ShaftReport, "shaft_report", LATCHED)
            diagnostics = user.listen(DiagnosticArray, "/diagnostics")
            nodes = ("kinematics", "trajectory", "hardware", "design_check")
            names = {f"{self.namespace}/{node}" for node in nodes}
            wait_until(lambda: names <= {d.status[0].name for d in diagnostics[:]}, "diagnostics")
            report = wait_until(lambda: reports and reports[-1], "the report")
        assert (report.governing, report.passed) == ("twist", True)
        assert report.minimum_diameter == pytest.approx(0.027948, abs=1e-6)
