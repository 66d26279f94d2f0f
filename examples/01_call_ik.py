"""Calls the inverse kinematics from a node of your own, with plain rclpy."""

import rclpy
from geometry_msgs.msg import Point, Vector3

from triglide_interfaces.srv import InverseKinematics

rclpy.init()
node = rclpy.create_node("ik_example")
service = node.create_client(InverseKinematics, "inverse_kinematics")
if not service.wait_for_service(timeout_sec=20.0):
    raise SystemExit("no robot is running: start one with `triglide up`")

request = InverseKinematics.Request(
    position=Point(x=0.05, y=-0.03, z=0.1), velocity=Vector3(x=0.2, y=0.1, z=-0.05)
)
answer = service.call_async(request)
rclpy.spin_until_future_complete(node, answer, timeout_sec=20.0)
response = answer.result()
if not response.success:
    raise SystemExit(response.message)
print("carriage heights:", response.carriage_positions.round(4).tolist(), "m")
print("carriage speeds: ", response.carriage_velocities.round(4).tolist(), "m/s")
rclpy.shutdown()
