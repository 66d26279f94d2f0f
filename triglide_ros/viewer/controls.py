"""The view's buttons and its draggable target, and the rule on who may start motion."""

import html
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from std_msgs.msg import Float64

from triglide_ros.client import Client, RobotError
from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Workspace
from triglide_ros.kinematics.volume import largest_cylinder
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.nodes.runtime.node import LATCHED

GREEN, RED = (40, 170, 90), (220, 40, 40)

_WATCH_ONLY = "This is a real machine. To move it from here, start the view with --allow-control."


def paragraph(label: str, text: str, *, bad: bool = False) -> str:
    """Return a line of the panel as HTML."""
    colour = f"color:rgb{RED}" if bad else ""
    style = f"margin:0.3em 0.8em;font-size:0.85em;{colour}"
    return f'<p style="{style}"><b>{html.escape(label)}</b> {html.escape(text)}</p>'


class Controls:
    """Stopping is always allowed. Starting motion needs a simulated machine or `allow_control`."""

    def __init__(
        self, server: Any, robot: Client, workspace: Workspace, allow_control: bool
    ) -> None:
        self._robot, self._workspace, self._allow_control = robot, workspace, allow_control
        gui, (radius, bottom, top) = server.gui, largest_cylinder(workspace)
        start, locked = (0.0, 0.0, round(0.5 * (bottom + top), 2)), not self._may_move()
        for label, order, moves, colour in (
            ("Emergency stop", robot.emergency_stop, False, "red"),
            ("Stop", robot.stop, False, "orange"),
            ("Home", self._reset_and_home, True, None),
        ):
            button = gui.add_button(label, color=colour, disabled=moves and locked)
            button.on_click(lambda _, order=order, moves=moves: self._give(order, moves=moves))
        self.speed = gui.add_slider("Speed, %", min=0, max=100, step=1, initial_value=100)
        self.speed.on_update(self._slid)
        self._scale = self._wanted_scale = robot.speed_scale()
        self._scale_lock = threading.Lock()
        robot.node.create_subscription(Float64, "speed_scale", self._on_scale, LATCHED)
        self._millimetres = gui.add_vector3("Target, mm", 1000.0 * np.array(start), step=0.1)
        self.go_button = gui.add_button("Go to target", disabled=locked)
        self.go_button.on_click(lambda _: self.go())
        self._note = gui.add_html(paragraph("Watching only.", _WATCH_ONLY) if locked else "")
        self._handle = server.scene.add_transform_controls(
            "/target", scale=0.6 * radius, disable_rotations=True, position=start
        )
        self.ball = server.scene.add_icosphere("/target/ball", 0.05 * radius, color=GREEN)
        self._handle.on_update(self._dragged)
        self._millimetres.on_update(self._typed)

    @property
    def target(self) -> list[float]:
        return self._handle.position.tolist()

    def go(self) -> None:
        target = self.target
        self._give(lambda: self._robot.move_to(target), moves=True)

    # viser runs a coroutine's events in order; those of a plain function could overtake each other.
    async def _dragged(self, event: Any) -> None:
        self._millimetres.value = tuple(round(1000.0 * float(v), 1) for v in self._handle.position)
        if self._judge(self.target) and event.phase == "end":
            self.go()

    async def _typed(self, event: Any) -> None:
        if event.client is not None:
            self._handle.position = np.array(self._millimetres.value) / 1000.0
            self._judge(self.target)

    async def _slid(self, event: Any) -> None:
        if event.client is not None:
            self._wanted_scale = self.speed.value / 100.0
            self._give(self._set_scale, moves=False)

    def _set_scale(self) -> None:
        """Whichever thread comes last sets the latest value. Slowing down is always allowed."""
        with self._scale_lock:
            wanted = self._wanted_scale
            if wanted > self._scale and not self._may_move():
                self.speed.value = round(100 * self._scale)
                raise RobotError(_WATCH_ONLY)
            self._robot.set_speed_scale(wanted)

    def _on_scale(self, message: Float64) -> None:
        self._scale = message.data
        if not self._scale_lock.locked():  # or it would pull the slider from under the hand
            self.speed.value = round(100 * message.data)

    def _judge(self, position: Sequence[float]) -> bool:
        try:
            self._workspace.check(position)
        except TriglideError as error:
            self._tell(str(error))
            return False
        self._tell("")
        return True

    def _reset_and_home(self) -> None:
        if self._robot.status().fault:
            self._robot.reset()
        self._robot.home()

    def _may_move(self) -> bool:
        return self._allow_control or not self._robot.port()

    def _give(self, order: Callable[[], object], *, moves: bool) -> None:
        """Carry out an order on a thread of its own, so that a stop never waits behind a move."""

        def carry_out() -> None:
            try:
                # Asked anew each time: a disabled button stops nobody who speaks to the socket,
                # and the robot may have been restarted on a real port.
                if moves and not self._may_move():
                    raise RobotError(_WATCH_ONLY)
                self._tell("")
                order()
            except TriglideError as error:
                if getattr(error, "code", None) not in (Code.PREEMPTED, Code.STOPPED):
                    self._tell(str(error))

        threading.Thread(target=carry_out, daemon=True).start()

    def _tell(self, reason: str) -> None:
        self.ball.color = RED if reason else GREEN
        self._note.content = paragraph("Refused:", reason, bad=True) if reason else ""
