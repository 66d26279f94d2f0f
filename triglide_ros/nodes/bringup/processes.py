"""Runs the four nodes as child processes, where there is no `ros2 launch`."""

from __future__ import annotations

import ctypes
import json
import multiprocessing
import os
import signal
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from triglide_ros.config.cell import make_belt, make_picker
from triglide_ros.config.io import named_pins
from triglide_ros.config.reader import NODES
from triglide_ros.config.robot import Robot, load_robot
from triglide_ros.errors import InputError
from triglide_ros.hardware.simulated.io import SPARE_PINS
from triglide_ros.nodes.entry import start

RESTARTABLE = {"picker.start_halted": True}
"""Overrides for nodes that a service may restart: a board can stay homed through that."""

_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15
_EXIT_TIMEOUT = 10.0


@dataclass(frozen=True)
class Bringup:
    """What to start a robot with. `simulated` None means: where no port is given."""

    config_file: str = ""
    shaft_file: str = ""
    port: str = ""
    tf_prefix: str = ""
    simulated: bool | None = None
    picker: bool = False
    simulated_belt: bool = False
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def further_nodes(self) -> list[str]:
        return ["picker"] * self.picker + ["belt_simulator"] * self.simulated_belt

    def robot(self) -> Robot:
        """Read the files, so that a mistake in one is reported once and starts nothing."""
        overrides = {"tf_prefix": self.tf_prefix, "hardware.port": self.port}
        given = {key: text for key, text in overrides.items() if text}
        robot = load_robot(self.config_file, {**given, **self.overrides})
        if self.simulated:
            _simulated_pins(robot)
        if self.picker:
            make_picker(robot, make_belt(robot))
        if self.simulated_belt and robot.values["hardware.port"] and not self.simulated:
            raise InputError("a simulated belt is for a simulated robot, but a port is given")
        if self.simulated is False and not robot.values["hardware.port"]:
            raise InputError("real hardware was asked for, but no port is given")
        if self.shaft_file:
            from triglide_ros.config.shaft import load_design  # slow to import

            load_design(self.shaft_file, robot=robot)
        return robot

    def parameters(self, node: str) -> dict[str, str]:
        """Return a node's ROS parameters. All four get the same robot, so their dumps agree."""
        files = {"config_file": self.config_file}
        if node == "design_check":
            files["shaft_file"] = self.shaft_file
        given = {"tf_prefix": self.tf_prefix, "hardware.port": self.port}
        given |= {key: str(Path(path).absolute()) for key, path in files.items() if path}
        given = {key: text for key, text in given.items() if text}
        if self.simulated:
            given |= {"hardware.port": "", "hardware.controller": "triglide"}
            given |= _simulated_pins(load_robot(self.config_file, self.overrides))
        return given


def _simulated_pins(robot: Robot) -> dict[str, str]:
    """Give another controller's named inputs and outputs pins that the simulated one has."""
    if robot.values["hardware.controller"] == "triglide":
        return {}
    named = [each.parameter for pins in named_pins(robot.values) for each in pins]
    if len(named) > len(SPARE_PINS):
        raise InputError(
            f"the simulated robot has {len(SPARE_PINS)} inputs and outputs, not {len(named)}: use"
            " `triglide sim-controller --board klipper` with this file"
        )
    return dict(zip(named, SPARE_PINS, strict=False))


class NodeProcesses:
    """The four nodes. Leaving the context ends them, and so does the death of this process.

    They are forks, which share the time that ROS takes to import. So this has to be made before
    any thread or ROS context.
    """

    def __init__(self, bringup: Bringup, namespace: str, *, quiet: bool = False) -> None:
        fork = multiprocessing.get_context("fork")
        self._children = {}
        for node in (*NODES, *bringup.further_nodes):
            arguments = ["--ros-args", "-r", f"__ns:={namespace}"]
            arguments += ["--log-level", "warn"] * quiet
            for key, text in {**bringup.parameters(node), **bringup.overrides}.items():
                arguments += ["-p", f"{key}:={json.dumps(text, ensure_ascii=False)}"]
            self._children[node] = fork.Process(target=_become, args=(node, arguments))
            self._children[node].start()

    def __enter__(self) -> NodeProcesses:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ended(self) -> Mapping[str, int]:
        """Return the exit status of each node that is no longer running."""
        polled = {node: child.exitcode for node, child in self._children.items()}
        return {node: status for node, status in polled.items() if status is not None}

    def close(self) -> None:
        """End the nodes. The hardware node goes last, so that a move can brake on its path."""
        numbers = (signal.SIGINT, signal.SIGTERM)
        handlers = [signal.signal(number, signal.SIG_IGN) for number in numbers]
        for nodes in ({"picker"}, set(self._children) - {"picker", "hardware"}, {"hardware"}):
            children = [child for node, child in self._children.items() if node in nodes]
            for child in children:
                child.terminate()
            for child in children:
                child.join(_EXIT_TIMEOUT)
                child.kill()
                child.join()
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


def _become(node: str, arguments: list[str]) -> None:
    os.setsid()  # Ctrl-C reaches the nodes through `close`, in order
    os.dup2(2, 1)  # standard output is for the command's result
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
        prctl(_PR_SET_NAME, node.encode())
    sys.argv = [f"{node}_node", *arguments]
    sys.exit(start(node))
