"""Gives each cue of a course its setpoint, so that it plays once however the course changes."""

from __future__ import annotations

import math

from triglide_ros.link.setpoints import SETPOINT_PERIOD, OutputChange
from triglide_ros.motion.execution.course import Course
from triglide_ros.motion.planning.cues import Cue

Schedule = dict[Cue, int]
"""The setpoint of each cue, in the order in which they are played."""

_LOOK_BACK = 0.05  # s: a cue whose place is further behind has surely been sent


class OutputSchedule:
    """The cues that one stream has sent, and that its controller may not have played yet."""

    def __init__(self) -> None:
        self._sent: Schedule = {}
        self._offered: Schedule = {}

    def send(self, motion: object, first: int, end: int) -> list[OutputChange]:
        """Return the changes for the setpoints from `first` to before `end`, which are appended."""
        due = self._due(motion, first, end)
        self._sent |= due
        return _changes(due)

    def offer(self, motion: object, first: int, end: int) -> list[OutputChange]:
        """As `send`, for setpoints that are to replace all from `first` on."""
        self._offered = self._due(motion, first, end)
        return _changes(self._offered)

    def accept(self, first: int) -> None:
        """The controller has taken the last offer."""
        self._sent = {cue: at for cue, at in self._sent.items() if at < first} | self._offered

    def pass_by(self, setpoint: float) -> None:
        """The controller has played all before `setpoint`."""
        for cue in [cue for cue, at in self._sent.items() if at < setpoint]:
            cue.is_played = True
            del self._sent[cue]

    def first_difference(self, motion: object, first: int, end: int) -> int | None:
        """Return the first setpoint from `first` to before `end` that `motion` needs sent again.

        With its lead, a cue can lie well before the instant from which two courses differ.
        """
        sent = {(at, cue) for cue, at in self._sent.items() if at >= first}
        due = {(at, cue) for cue, at in self._due(motion, first, end).items()}
        return min((at for at, _ in sent ^ due), default=None)

    def _due(self, motion: object, first: int, end: int) -> Schedule:
        """A cue that is overdue gets the first setpoint. None overtakes one of its own output."""
        if not isinstance(motion, Course):
            return {}
        last = max(math.ceil(motion.duration / SETPOINT_PERIOD), 1)
        latest: dict[str, int] = {}
        due: Schedule = {}
        cues = [*motion.cues(first * SETPOINT_PERIOD - _LOOK_BACK, end * SETPOINT_PERIOD)]
        for early, time in motion.abandoned():
            if early.undone_by and (early.is_played or self._sent.get(early, first) < first):
                cues.append((early.undone_by, time))
        for cue, time in cues:
            if not cue.is_played and self._sent.get(cue, first) >= first:
                own = min(math.ceil((time - cue.lead) / SETPOINT_PERIOD - 1e-6), last)
                latest[cue.name] = at = max(own, latest.get(cue.name, first))
                if at < end:
                    due[cue] = at
        return dict(sorted(due.items(), key=lambda item: item[1]))


def _changes(schedule: Schedule) -> list[OutputChange]:
    return [OutputChange(at, cue.name, cue.on) for cue, at in schedule.items()]
