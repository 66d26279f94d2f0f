"""Runs the four nodes as child processes, where there is no `ros2 launch`."""

from __future__ import annotations

import ctypes
import json
import signal
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from triglide_ros.config.reader import NODES
from triglide_ros.config.robot import Robot, load_robot
from triglide_ros.errors import InputError

_PR_SET_PDEATHSIG = 1
_EXIT_TIMEOUT = 10.0


@dataclass(frozen=True)
class Bringup:
    """What to start a robot with. `simulated` None means: where no port is given."""

    config_file: str = ""
    shaft_file: str = ""
    port: str = ""
    tf_prefix: str = ""
    simulated: bool | None = None

    def robot(self) -> Robot:
        """Read the files, so that a mistake in one is reported once and starts nothing."""
        overrides = {"tf_prefix": self.tf_prefix, "hardware.port": self.port}
        robot = load_robot(self.config_file, {key: text for key, text in overrides.items() if text})
        if self.simulated is False and not robot.values["hardware.port"]:
            raise InputError("real hardware was asked for, but no port is given")
        if self.shaft_file:
            from triglide_ros.config.shaft import load_design  # slow to import

            load_design(self.shaft_file, robot=robot)
        return robot

    def parameters(self, node: str) -> dict[str, str]:
        """Return the ROS parameters that one of the four nodes is started with."""
        files = {"config_file": self.config_file}
        given = {"tf_prefix": self.tf_prefix}
        if node == "design_check":
            files["shaft_file"], given = self.shaft_file, {}
        if node == "hardware":
            given["hardware.port"] = self.port
        given |= {key: str(Path(path).absolute()) for key, path in files.items() if path}
        given = {key: text for key, text in given.items() if text}
        if node == "hardware" and self.simulated:
            given |= {"hardware.port": "", "hardware.controller": "triglide"}
        return given


def node_command(node: str) -> list[str]:
    """Return the command of a node's executable, for the running Python."""
    return [sys.executable, "-m", "triglide_ros.nodes.entry", node]


class NodeProcesses:
    """The four nodes. Leaving the context ends them, and so does the death of this process."""

    def __init__(self, bringup: Bringup, namespace: str, *, quiet: bool = False) -> None:
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else lambda *_: 0
        for node in NODES:
            arguments = ["--ros-args", "-r", f"__ns:={namespace}"]
            arguments += ["--log-level", "warn"] * quiet
            for key, text in bringup.parameters(node).items():
                arguments += ["-p", f"{key}:={json.dumps(text, ensure_ascii=False)}"]
            self._children[node] = subprocess.Popen(
                [*node_command(node), *arguments],
                stdin=subprocess.DEVNULL,
                stdout=2,
                start_new_session=True,  # Ctrl-C reaches them through `close`, in order
                preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
            )

    def __enter__(self) -> NodeProcesses:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ended(self) -> Mapping[str, int]:
        """Return the exit status of each node that is no longer running."""
        polled = {node: child.poll() for node, child in self._children.items()}
        return {node: status for node, status in polled.items() if status is not None}

    def close(self) -> None:
        """End the nodes. The hardware node goes last, so that a move can brake on its path."""
        previous = [
            signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM)
        ]
        for last in (False, True):
            children = [
                child for node, child in self._children.items() if (node == "hardware") == last
            ]
            for child in children:
                child.terminate()
            for child in children:
                try:
                    child.wait(_EXIT_TIMEOUT)
                except subprocess.TimeoutExpired:
                    child.kill()
                    child.wait()
        signal.signal(signal.SIGINT, previous[0])
        signal.signal(signal.SIGTERM, previous[1])
