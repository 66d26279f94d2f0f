"""What a timed motion does with its outputs. The tool is the output named `TOOL`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array
from triglide_ros.motion.planning.curve import Mask
from triglide_ros.motion.signals import MAX_SWITCHES, SWITCH_WINDOW

TOOL = ""


@dataclass(eq=False, slots=True)
class OutputEvent:
    """One switch. It stays the same object however its motion is braked, resumed or joined."""

    name: str
    on: bool
    lead: float = 0.0
    """How long [s] before its place is reached, by the clock and not by the plan's time."""
    is_momentary: bool = False
    """The output goes off again where the motion ends or is cut short."""
    is_beam: bool = False
    """It is momentary, and comes on again when the motion is resumed."""
    undone_by: OutputEvent | None = None
    """What is played if its lead has played it, and the motion then stops short of its place."""
    is_played: bool = False

    @classmethod
    def beam(cls) -> OutputEvent:
        return cls(TOOL, True, is_momentary=True, is_beam=True)


class Switches(NamedTuple):
    """When [s] one output is set, in order, and to what."""

    times: Array = np.zeros(0)
    states: Mask = np.zeros(0, dtype=bool)

    def state_at(self, times: Array, initial: bool) -> Mask:
        return np.append(initial, self.states)[np.searchsorted(self.times, times + 1e-9, "right")]


class OutputEvents:
    """`times` [s] are when the motion reaches the place of each of the `events`, in order."""

    def __init__(self, times: Sequence[float] | Array = (), events: Sequence[OutputEvent] = ()):
        self.times, self.events = np.array(times, dtype=float), events
        self.longest_lead = max((event.lead for event in events), default=0.0)
        self.revocable = [event for event in events if event.undone_by]
        self._of_momentary_outputs = [
            np.flatnonzero([event.name == name for event in events])
            for name in sorted({event.name for event in events if event.is_momentary})
        ]

    def __len__(self) -> int:
        return len(self.events)

    def __add__(self, other: OutputEvents) -> OutputEvents:
        """Return the events of both, in the order of their times."""
        times, events = np.append(self.times, other.times), [*self.events, *other.events]
        order = np.argsort(times, kind="stable")
        return OutputEvents(times[order], [events[index] for index in order.tolist()])

    def passed(self, time: float) -> int:
        """Return how many have their place at or before `time`."""
        return int(np.searchsorted(self.times, time + 1e-9, "right"))

    def left_on(self, count: int) -> list[OutputEvent]:
        """Return the momentary events that are in force after the first `count`."""
        latest = [own[own.searchsorted(count) - 1] for own in self._of_momentary_outputs]
        events = [self.events[index] for index in latest if index < count]
        return [event for event in events if event.is_momentary]

    def notice(self, scale: float) -> float:
        """Return how long before the motion starts an event is due, at a speed scale."""
        near = zip(self.times[: self.passed(self.longest_lead)].tolist(), self.events, strict=False)
        return max([0.0, *(event.lead * scale - time for time, event in near)])

    def switches(self, name: str) -> Switches:
        own = [index for index, event in enumerate(self.events) if event.name == name]
        return Switches(self.times[own], np.array([self.events[i].on for i in own], dtype=bool))

    def check_spacing(self) -> None:
        """Refuse more switches in a short time than a controller holds."""
        due = self.times - [event.lead for event in self.events]
        instants = np.unique(np.round(due, 9))
        crowded = instants[MAX_SWITCHES:] - instants[:-MAX_SWITCHES] < SWITCH_WINDOW
        if crowded.any():
            raise InputError(
                f"{max(instants[crowded.argmax()], 0.0):.2f} s into the move, the outputs would"
                f" switch more than {MAX_SWITCHES} times in {SWITCH_WINDOW:g} s"
            )


NO_EVENTS = OutputEvents()
