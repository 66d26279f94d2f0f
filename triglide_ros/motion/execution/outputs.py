"""Gives each output event its setpoint, so that it plays once however the timeline changes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from triglide_ros.link.setpoints import SETPOINT_PERIOD, OutputChange
from triglide_ros.motion.execution.timeline import Timeline
from triglide_ros.motion.planning.curve import Mask
from triglide_ros.motion.planning.events import TOOL, OutputEvent

Schedule = dict[OutputEvent, int]
"""The setpoint of each event, in the order in which they are played."""

_LOOK_BACK = 0.05  # s: an event whose place is further behind has surely been sent


class Outputs(NamedTuple):
    """Events as a chunk carries them: the tool's state at each setpoint, and other changes."""

    tool: Mask
    beam: Mask
    changes: list[OutputChange]


class OutputSchedule:
    """The events that one stream has sent, and that its controller may not have played yet."""

    def __init__(self, tool: bool) -> None:
        self.tool = OutputEvent(TOOL, tool)
        """The last of the tool's events that has been played."""
        self._sent: Schedule = {}
        self._offered: Schedule = {}

    def send(self, timeline: Timeline, first: int, end: int) -> Outputs:
        """Return the outputs of the setpoints from `first` to before `end`, which are appended."""
        due = self._due(timeline, first, end)
        self._sent |= due
        return self._outputs(due, first, end)

    def revise(self, timeline: Timeline, first: int, end: int) -> Outputs:
        """As `send`, for setpoints that are to replace all from `first` on."""
        self._offered = self._due(timeline, first, end)
        return self._outputs(self._offered, first, end)

    def accept(self, first: int) -> None:
        """The controller has taken the last revision."""
        self._sent = {event: at for event, at in self._sent.items() if at < first} | self._offered

    def pass_by(self, setpoint: float) -> None:
        """The controller has played all before `setpoint`."""
        for event in [event for event, at in self._sent.items() if at < setpoint]:
            event.is_played = True
            self.tool = event if event.name == TOOL else self.tool
            del self._sent[event]

    def first_difference(self, timeline: Timeline, first: int, end: int) -> int | None:
        """Return the first setpoint from `first` to before `end` that has to be sent again.

        With its lead, an event can lie well before the instant from which two timelines differ.
        """
        sent = {(at, event) for event, at in self._sent.items() if at >= first}
        due = {(at, event) for event, at in self._due(timeline, first, end).items()}
        return min((at for at, _ in sent ^ due), default=None)

    def _due(self, timeline: Timeline, first: int, end: int) -> Schedule:
        """An overdue event gets the first setpoint. None overtakes one of its own output."""
        latest: dict[str, int] = {}
        due: Schedule = {}
        events = [*timeline.events(first * SETPOINT_PERIOD - _LOOK_BACK, end * SETPOINT_PERIOD)]
        for early, time in timeline.abandoned():
            if early.undone_by and (early.is_played or self._sent.get(early, first) < first):
                events.append((early.undone_by, time))
        for event, time in events:
            if not event.is_played and self._sent.get(event, first) >= first and event not in due:
                own = math.ceil((time - event.lead) / SETPOINT_PERIOD - 1e-6)
                at = max(min(own, timeline.last_setpoint), latest.get(event.name, first))
                latest[event.name] = at
                if at < end:
                    due[event] = at
        return dict(sorted(due.items(), key=lambda item: item[1]))

    def _outputs(self, due: Schedule, first: int, end: int) -> Outputs:
        earlier = [event for event, at in self._sent.items() if at < first and event.name == TOOL]
        of_tool = [event for event in due if event.name == TOOL]
        states = np.array([(e.on, e.is_beam) for e in ([self.tool, *earlier][-1], *of_tool)])
        which = np.searchsorted([due[event] for event in of_tool], np.arange(first, end), "right")
        named = [OutputChange(at, e.name, e.on) for e, at in due.items() if e.name != TOOL]
        return Outputs(states[which, 0], states[which, 1], named)
