"""The kinematics node: inverse and forward kinematics as services, and the workspace's outline."""

from visualization_msgs.msg import Marker, MarkerArray

from triglide_interfaces.srv import ForwardKinematics, InverseKinematics
from triglide_ros.kinematics import UnreachableError
from triglide_ros.kinematics.solutions import solve_forward, solve_inverse
from triglide_ros.nodes.runtime.heartbeat import Heartbeats
from triglide_ros.nodes.runtime.markers import keep_out_markers, outline_marker
from triglide_ros.nodes.runtime.messages import fill, xyz
from triglide_ros.nodes.runtime.node import LATCHED, TriglideNode, run_node
from triglide_ros.nodes.runtime.robot_state import StandIn


class KinematicsNode(TriglideNode):
    def __init__(self) -> None:
        super().__init__("kinematics")
        robot = self.load_robot()
        self._workspace, self._limits = robot.workspace, robot.limits
        self.create_service(InverseKinematics, "inverse_kinematics", self._inverse)
        self.create_service(ForwardKinematics, "forward_kinematics", self._forward)
        marker = outline_marker(robot.base_frame, robot.workspace)
        self.create_publisher(Marker, "workspace_outline", LATCHED).publish(marker)
        boxes = keep_out_markers(robot.base_frame, robot.workspace)
        self.create_publisher(MarkerArray, "keep_out_boxes", LATCHED).publish(boxes)
        self.every(0.25, StandIn(self, Heartbeats(self), ["trajectory", "hardware"]).look)

    def _inverse(
        self, request: InverseKinematics.Request, response: InverseKinematics.Response
    ) -> InverseKinematics.Response:
        position, velocity = xyz(request.position), xyz(request.velocity)
        try:
            solution = solve_inverse(self._workspace, self._limits, position, velocity)
        except UnreachableError as error:
            response.message = str(error)
            return response
        response.carriage_positions[:] = solution.carriages
        response.carriage_velocities[:] = solution.carriage_velocities
        response.success, response.within_limits = True, not solution.objection
        response.message = solution.objection
        return response

    def _forward(
        self, request: ForwardKinematics.Request, response: ForwardKinematics.Response
    ) -> ForwardKinematics.Response:
        carriages, rates = request.carriage_positions.tolist(), request.carriage_velocities.tolist()
        try:
            solution = solve_forward(self._workspace, self._limits, carriages, rates)
        except UnreachableError as error:
            response.message = str(error)
            return response
        fill(response.position, solution.position)
        fill(response.velocity, solution.velocity)
        response.success, response.within_limits = True, not solution.objection
        response.message = solution.objection
        return response


def main() -> int:
    return run_node(KinematicsNode)
