"""Starts a robot, real or simulated: the four nodes, robot_state_publisher and perhaps RViz."""

from triglide_ros.nodes.bringup.launching import describe


def generate_launch_description():
    return describe(
        nodes=["kinematics", "trajectory", "hardware", "design_check"],
        defaults={
            "config_file": "",
            "shaft_file": "",
            "port": "",
            "use_mock_hardware": "",
            "picker": "false",
            "simulated_belt": "false",
            "exit_on_failure": "false",
            "launch_rviz": "false",
            "rviz_config_file": "",
            "use_sim_time": "",
            "namespace": "",
            "tf_prefix": "",
        },
    )
