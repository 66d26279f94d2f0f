"""Serves the view on loopback and keeps it up to date."""

from __future__ import annotations

import contextlib
import io
import threading
import time
from collections import deque
from functools import partial
from typing import Any

import numpy as np
import viser
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from triglide_interfaces.msg import HardwareStatus, PickCounts, ShaftReport
from triglide_ros.client import Client
from triglide_ros.description import robot_description
from triglide_ros.kinematics.volume import line_segments, outline
from triglide_ros.nodes.runtime.node import LATCHED
from triglide_ros.pictures import BOX_COLOUR
from triglide_ros.viewer.controls import Controls, paragraph
from triglide_ros.viewer.markers import Cubes
from triglide_ros.viewer.model import Model

_FRAME = 1.0 / 30.0  # s
_FRAMES_PER_PLOT = 4
_HISTORY = 6.0  # s
_SILENCE = 1.5  # s
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c")


class _LocalServer(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """Open no public tunnel. Hiding the button alone would leave its message working."""


class View:
    """A context manager. While it is open, `address` shows the robot that `robot` talks to."""

    def __init__(self, robot: Client, port: int, allow_control: bool) -> None:
        machine = robot.configuration()
        with contextlib.redirect_stdout(io.StringIO()):  # viser prints a banner regardless
            self.server = server = _LocalServer("127.0.0.1", port, label="triglide", verbose=False)
        self.address = f"http://127.0.0.1:{server.get_port()}"
        server.gui.configure_theme(show_share_button=False, show_logo=False, control_width="large")
        server.scene.configure_default_lights(cast_shadow=False)
        height = max(machine.workspace.switch_heights)
        server.initial_camera.position = (0.2 * height, -1.2 * height, 0.8 * height)
        server.initial_camera.look_at = (0.0, 0.0, 0.45 * height)
        self._model = Model(server.scene, robot_description(machine))
        edges = line_segments(outline(machine.workspace))
        server.scene.add_line_segments("/workspace", edges, (150, 190, 230), thickness=height / 900)
        for index, box in enumerate(machine.workspace.keep_out.boxes):
            name, top = f"/keep_out/{index}", (0.0, 0.0, 0.5 * box.size[2])
            server.scene.add_box(name, BOX_COLOUR, box.size, opacity=0.45, position=box.center)
            server.scene.add_label(f"{name}/name", box.name, position=top, anchor="bottom-center")
        self.controls = Controls(server, robot, machine.workspace, allow_control)
        self._facts = server.gui.add_html("")
        self._plot = _speed_plot(server.gui, machine.limits.carriage_speed)

        self._geometry = machine.geometry
        self._state: JointState | None = None
        self._status: HardwareStatus | None = None
        self._report: ShaftReport | None = None
        self._speeds: deque[tuple[float, ...]] = deque(maxlen=4000)
        node = robot.node
        node.create_subscription(JointState, "joint_states", self._on_state, 1)
        node.create_subscription(HardwareStatus, "hardware_status", self._on_status, LATCHED)
        node.create_subscription(ShaftReport, "shaft_report", self._on_report, LATCHED)
        self._cubes, self._picker = Cubes(server.scene), dict[str, Any]()
        for kind, topic in ((MarkerArray, "picker_markers"), (PickCounts, "pick_counts")):
            node.create_subscription(kind, topic, partial(self._on_picker, topic), LATCHED)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def __enter__(self) -> View:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        with contextlib.redirect_stdout(io.StringIO()):
            self.server.stop()

    def _on_state(self, state: JointState) -> None:
        self._state, now = state, time.monotonic()
        if not self._speeds or now > self._speeds[-1][0] + 0.01:
            self._speeds.append((now, *state.velocity[:3]))

    def _on_status(self, status: HardwareStatus) -> None:
        self._status = status

    def _on_report(self, report: ShaftReport) -> None:
        self._report = report

    def _on_picker(self, topic: str, message: Any) -> None:
        self._picker[topic] = message

    def _draw(self) -> None:
        frames = 0
        while not self._closing.wait(_FRAME):
            state, frames = self._state, frames + 1
            if state is None:
                continue
            with self.server.atomic():
                self._model.pose(state.name, state.position)
                if markers := self._picker.pop("picker_markers", None):
                    self._cubes.draw(markers)
            if frames % _FRAMES_PER_PLOT == 0 and self._speeds:
                times, *speeds = np.array(self._speeds.copy()).T
                times = times - time.monotonic()
                recent = times > -_HISTORY
                self._plot.data = (times[recent], *(speed[recent] for speed in speeds))
                self._facts.content = self._describe(state, silent=times[-1] < -_SILENCE)

    def _describe(self, state: JointState, *, silent: bool) -> str:
        status, report = self._status, self._report
        lines = []
        if silent:
            lines.append(paragraph("Robot:", "it has stopped reporting", bad=True))
        elif status:
            troubled = status.fault or not status.connected
            lines.append(paragraph("Hardware:", status.message, bad=troubled))
            if status.homed:
                position = 1000.0 * self._geometry.forward(state.position[:3])
                shown = ", ".join(f"{round(value, 1) + 0.0:.1f}" for value in position)
                lines.append(paragraph("Tool:", f"{shown} mm"))
        if counts := self._picker.get("pick_counts"):
            fates = f"{counts.picked} picked, {counts.missed} missed, {counts.dropped} dropped"
            lines.append(paragraph("Parts:", fates))
        if report:
            lines.append(paragraph("Shaft:", report.verdict, bad=not report.passed))
        return "".join(lines)


def _speed_plot(gui: Any, limit: float) -> Any:
    lines = [
        {"label": f"{tower}", "stroke": _COLOURS[tower - 1], "width": 2} for tower in (1, 2, 3)
    ]
    return gui.add_uplot(
        data=(np.array([-_HISTORY, 0.0]), *np.zeros((3, 2))),
        series=({"label": "s"}, *lines),
        title="Carriage speeds, m/s",
        scales={
            "x": {"time": False, "range": (-_HISTORY, 0.0)},
            "y": {"range": (-1.1 * limit, 1.1 * limit)},
        },
        aspect=1.6,
    )
