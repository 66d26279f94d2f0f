"""The launch actions that the launch files share."""

import os
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription
from triglide_ros.config.robot import Robot
from triglide_ros.description import robot_description
from triglide_ros.errors import InputError, MissingDependencyError, TriglideError
from triglide_ros.nodes.bringup.processes import RESTARTABLE, Bringup
from triglide_ros.nodes.bringup.rviz import rviz_configuration
from triglide_ros.nodes.runtime.network import checked_namespace, middleware_settings

MakeNode = Callable[..., Node]

ARGUMENTS = {
    "config_file": "A robot file. Empty: the reference machine.",
    "shaft_file": "A shaft file. Empty: the worked example.",
    "port": "The controller's serial port, in place of the robot file's.",
    "use_mock_hardware": "Simulate the controller. Empty: true when no port is given.",
    "picker": "Start the picker node.",
    "simulated_belt": "Start a simulated belt and camera.",
    "exit_on_failure": "End with an error when a node dies. The picker then starts halted.",
    "launch_rviz": "Start RViz.",
    "rviz_config_file": "An RViz configuration. Empty: the shipped one.",
    "use_sim_time": "Stamp messages by /clock. Empty: as an including file has set it.",
    "namespace": "The namespace of every node.",
    "tf_prefix": "Put before the name of every link and joint.",
}


def describe(nodes: Sequence[str], defaults: Mapping[str, str]) -> LaunchDescription:
    """Return a launch of `nodes` with their description. It takes the arguments in `defaults`."""

    def start(context: LaunchContext) -> list[Any]:
        given = dict.fromkeys(ARGUMENTS, "")
        given |= {name: context.launch_configurations[name] for name in defaults}
        exits = bool(_switch(given, "exit_on_failure"))
        bringup = Bringup(
            config_file=given["config_file"],
            shaft_file=given["shaft_file"],
            port=given["port"],
            tf_prefix=given["tf_prefix"],
            simulated=_switch(given, "use_mock_hardware"),
            picker=bool(_switch(given, "picker")),
            simulated_belt=bool(_switch(given, "simulated_belt")),
            overrides=RESTARTABLE if exits else {},
        )
        checked_namespace(given["namespace"])
        # Left as it is given: an absolute one would undo an including file's PushRosNamespace.
        robot, namespace = bringup.robot(), given["namespace"] or None
        sim_time = _switch(given, "use_sim_time")
        shared = [] if sim_time is None else [{"use_sim_time": sim_time}]
        everywhere = {"namespace": namespace, "additional_env": middleware_settings(os.environ)}

        def make_node(parameters: Sequence[dict[str, Any]] = (), **options: Any) -> Node:
            return Node(parameters=[*shared, *parameters], **everywhere, **options)

        actions = [
            _robot_node(make_node, name, bringup, exits=exits)
            for name in (*nodes, *bringup.further_nodes)
        ]
        actions.append(_state_publisher(make_node, robot))
        if _switch(given, "launch_rviz"):
            actions += _rviz(make_node, robot, given["rviz_config_file"])
        return actions

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=ARGUMENTS[name])
        for name, default in defaults.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _switch(given: Mapping[str, str], name: str) -> bool | None:
    """Return a launch argument that is true or false, or None where it is empty."""
    text = given[name].lower()
    if text not in ("true", "1", "false", "0", ""):
        raise InputError(f"{name} must be true or false, not {text!r}")
    return text in ("true", "1") if text else None


def _robot_node(make_node: MakeNode, name: str, bringup: Bringup, *, exits: bool) -> Node:
    """Return one of our nodes, run by the Python that has imported this package."""

    def fail(event: Any, context: LaunchContext) -> None:
        """Launch ends with status 1 for an exception, but with 0 for a Shutdown action."""
        if not context.is_shutdown:
            raise TriglideError(f"the {name} node has ended with status {event.returncode}")

    return make_node(
        executable=sys.executable,
        arguments=["-m", "triglide_ros.nodes.entry", name],
        exec_name=f"{name}_node",
        parameters=[*_as_text(bringup.parameters(name)), *filter(None, [dict(bringup.overrides)])],
        on_exit=fail if exits else None,
        output="screen",
    )


def _is_installed(package: str) -> bool:
    try:
        return bool(get_package_prefix(package))
    except (PackageNotFoundError, OSError):
        return False


def _state_publisher(make_node: MakeNode, robot: Robot) -> Any:
    name = "robot_state_publisher"
    if not _is_installed(name):
        return LogInfo(
            msg=f"{name} is not installed, so there is no TF and nothing for RViz to draw"
        )
    parameters = _as_text({"robot_description": robot_description(robot)})
    parameters.append({"publish_frequency": 60.0})
    return make_node(package=name, executable=name, parameters=parameters)


def _rviz(make_node: MakeNode, robot: Robot, config_file: str) -> list[Any]:
    """Return the actions that run RViz, by default with the shipped configuration."""
    if not _is_installed("rviz2"):
        raise MissingDependencyError("no RViz: run `sudo apt install ros-$ROS_DISTRO-rviz2`")
    actions = []
    if not config_file:
        folder = tempfile.TemporaryDirectory(prefix="triglide_")
        config_file = str(Path(folder.name, "triglide.rviz"))
        Path(config_file).write_text(rviz_configuration(robot))
        tidy = OpaqueFunction(function=lambda _: folder.cleanup())
        actions.append(RegisterEventHandler(OnShutdown(on_shutdown=[tidy])))
    window = make_node(package="rviz2", executable="rviz2", arguments=["-d", config_file])
    return [*actions, window]


def _as_text(parameters: dict[str, str]) -> list[dict[str, Any]]:
    """Keep launch from reading text as YAML, which makes a number of `7` and a list of `[a]`."""
    if not parameters:
        return []
    return [{key: ParameterValue(text, value_type=str) for key, text in parameters.items()}]
