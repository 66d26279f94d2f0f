"""What a pick switches to take a part and to let it go."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from triglide_ros.motion.planning.events import TOOL, OutputEvent, OutputEvents
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.motion.program import Tool, Waypoint
from triglide_ros.motion.signals import SetOutput, StartPulse


@dataclass(frozen=True)
class Gripper:
    """Names of outputs and of an input; each may be empty. With no `output`, the tool grips."""

    output: str = ""
    blow_off: str = ""
    vacuum_input: str = ""
    lead: float = 0.0
    """How long [s] before the tool is on the part the `output` is switched on."""

    def is_on(self, tool: bool, active_outputs: Collection[str]) -> bool:
        return self.output in active_outputs if self.output else tool

    def waypoints(self, position: Sequence[float], dwell: float, *, grips: bool) -> list[Waypoint]:
        """Return the waypoints that grip or let go at `position`, and stay for `dwell` [s]."""
        tool = Tool.KEEP if self.output else Tool.ON if grips else Tool.OFF
        outputs = [SetOutput(self.output, grips)] if self.output else []
        if self.blow_off:
            outputs.append(
                SetOutput(self.blow_off, False) if grips else StartPulse(self.blow_off, True)
            )
        if grips or not self.blow_off:
            return [Waypoint(position, tool=tool, dwell=dwell, outputs=outputs)]
        return [
            Waypoint(position, tool=tool, dwell=dwell, outputs=outputs),
            Waypoint(position, outputs=[SetOutput(self.blow_off, False)]),
        ]

    def new_events(self) -> list[OutputEvent]:
        """Return the events of one pick: two to grip, two to let go, and one to leave.

        The blow-off may have been switched on by hand, so the grip switches it off too.
        """
        output, blow_off = self.output or TOOL, self.blow_off
        return [
            OutputEvent(blow_off, False, self.lead),
            OutputEvent(output, True, self.lead, undone_by=OutputEvent(output, False)),
            OutputEvent(output, False),
            OutputEvent(blow_off, True, is_momentary=True),
            OutputEvent(blow_off, False),
        ]

    def working(
        self,
        motion: Trajectory,
        events: list[OutputEvent],
        grips: float,
        lets_go: float,
        leaves: float,
    ) -> Trajectory:
        """Return the motion of a pick with its events, at these times [s]."""
        used = slice(None) if self.blow_off else slice(1, 3)
        times = [grips, grips, lets_go, lets_go, leaves]
        return motion.after(0.0, OutputEvents(times[used], events[used]))

    def letting_go(self, motion: Trajectory) -> Trajectory:
        """Return the motion with the gripper off from its start."""
        return motion.after(0.0, OutputEvents([0.0], [OutputEvent(self.output or TOOL, False)]))
