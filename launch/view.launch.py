"""Shows a geometry and its workspace in RViz, with no hardware. `goal_pose` poses it."""

from triglide_ros.nodes.bringup.launching import describe


def generate_launch_description():
    return describe(
        nodes=["kinematics", "preview"],
        defaults={
            "config_file": "",
            "launch_rviz": "true",
            "rviz_config_file": "",
            "use_sim_time": "",
            "namespace": "",
            "tf_prefix": "",
        },
    )
