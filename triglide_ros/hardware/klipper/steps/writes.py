"""Turns writes to the tool and the named outputs into the times at which their pins turn over."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from triglide_ros.hardware.braking_tail import BrakingTail
from triglide_ros.hardware.track import Track
from triglide_ros.link.setpoints import SETPOINT_PERIOD

Turns = Sequence[Sequence[float]]
"""For the tool, and then each named output: when [s] it turns over."""


class Write(NamedTuple):
    """Sets an output, by its place in `Pins.on`, at the start of a segment."""

    segment: int
    output: int
    on: bool


def writes_of(track: Track, first: int, end: int, tool: bool) -> list[Write]:
    """Return a track's writes in the segments from `first` up to, but not, `end`."""
    places = {each.name: place for place, each in enumerate(track.settings.outputs, 1)}
    tools = [tool, *track.tool[first - track.start : end - track.start].tolist()]
    writes = [Write(first + int(n), 0, tools[n + 1]) for n in np.flatnonzero(np.diff(tools))]
    return writes + [Write(n, places[name], on) for n, name, on in track.changes_in(first, end)]


def turns_in_tail(track: Track, tail: BrakingTail, before: Sequence[bool]) -> Turns:
    """Return the track's writes as the tail passes them. A beam goes off as it comes to rest."""
    writes = writes_of(track, tail.first, tail.stop + 1, before[0])
    writes.append(Write(tail.stop, 0, track.tool_at_rest(tail.stop)))
    planned = turns_of(writes, tail.first, before)
    return [[tail.times[round(time / SETPOINT_PERIOD)] for time in times] for times in planned]


def turns_of(writes: Iterable[Write], first: int, before: Sequence[bool]) -> Turns:
    """The times count from segment `first`. Of two writes in one segment, the later holds."""
    state, turns = list(before), [list[float]() for _ in before]
    for segment, output, on in sorted({write[:2]: write for write in writes}.values()):
        if state[output] != on:
            state[output] = on
            turns[output].append((segment - first) * SETPOINT_PERIOD)
    return turns
