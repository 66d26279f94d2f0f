"""The baseline for nodes.py: an empty service and, on request, 18 joint states at 250 Hz."""

import sys

import rclpy

rclpy.init()
node = rclpy.create_node("bare")
if "serve" in sys.argv:
    from triglide_interfaces.srv import InverseKinematics

    node.create_service(InverseKinematics, "empty", lambda _, response: response)
if "publish" in sys.argv:
    from sensor_msgs.msg import JointState

    publisher = node.create_publisher(JointState, "bare_states", 10)
    names = [f"joint_{number}" for number in range(18)]

    def publish():
        state = JointState(name=names, position=[0.1] * 18, velocity=[0.2] * 18)
        state.header.stamp = node.get_clock().now().to_msg()
        publisher.publish(state)

    node.create_timer(1 / 250, publish)
print("ready", flush=True)
try:
    rclpy.spin(node)
except (KeyboardInterrupt, rclpy.executors.ExternalShutdownException):
    sys.exit(0)
