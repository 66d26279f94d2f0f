"""Starts a robot, real or simulated: the four nodes, robot_state_publisher and perhaps RViz."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchDescription
from triglide_ros.config.reader import NODES
from triglide_ros.nodes.launching import robot_node, rviz, state_publisher, switch
from triglide_ros.nodes.network import checked_namespace
from triglide_ros.nodes.processes import Bringup

ARGUMENTS = {
    "config_file": ("", "A robot file. Empty: the reference machine."),
    "shaft_file": ("", "A shaft file. Empty: the worked example."),
    "port": ("", "The controller's serial port, in place of the robot file's."),
    "use_mock_hardware": ("", "Simulate the controller. Empty: true when no port is given."),
    "launch_rviz": ("false", "Start RViz."),
    "rviz_config_file": ("", "An RViz configuration. Empty: the shipped one."),
    "namespace": ("", "The namespace of every node."),
    "tf_prefix": ("", "Put before the name of every link and joint."),
}


def start(context):
    given = context.launch_configurations
    namespace = checked_namespace(given["namespace"])
    bringup = Bringup(
        config_file=given["config_file"],
        shaft_file=given["shaft_file"],
        port=given["port"],
        tf_prefix=given["tf_prefix"],
        simulated=switch(context, "use_mock_hardware"),
    )
    robot = bringup.robot()
    actions = [robot_node(name, bringup, namespace) for name in NODES]
    actions.append(state_publisher(robot, namespace))
    if switch(context, "launch_rviz"):
        actions += rviz(robot, namespace, given["rviz_config_file"])
    return actions


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])
