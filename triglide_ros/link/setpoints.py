"""Timed carriage setpoints: what a planner hands to a driver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SETPOINT_PERIOD = 0.002
"""Seconds between setpoints.

The controller joins setpoints with straight lines, which miss the plan by a·T²/8:
a fifth of a step on the reference machine.
"""

UNITS_PER_STEP = 128
"""Targets are kept to this fraction of a step."""

MAX_CHANGES, CHANGE_WINDOW = 16, 128
"""Named outputs change at no more than so many setpoints, out of any so many in a row."""


class StreamState(IntEnum):
    """How far one motion from rest has come."""

    NONE = 0
    RUNNING = 1
    DONE = 2
    ABORTED = 3
    STALLED = 4
    """The setpoints stopped coming, and the carriages have braked to rest on their track."""


class OutputChange(NamedTuple):
    """Sets the output `name` as the setpoint with this index in its stream falls due."""

    setpoint: int
    name: str
    on: bool


@dataclass(frozen=True)
class Chunk:
    """Consecutive setpoints of one stream; setpoint i is due i periods after it starts.

    A `revision` higher than any before replaces the stream from `first` on. Otherwise the
    chunk appends. `positions` [m] and `velocities` [m/s] have shape (n, 3), `tool` (n,).
    A chunk with no setpoints withdraws a running stream, and the controller brakes.
    `based_on` repeats the `clock` of the snapshot that the stream was planned from, or is 0.
    `changes` are in order, and belong to this chunk's setpoints.
    `beam`, of shape (n,) or empty, is true where the tool is a beam, which a stall switches off.
    """

    stream: int
    revision: int
    first: int
    positions: NDArray[np.float64]
    velocities: NDArray[np.float64]
    tool: NDArray[np.bool_]
    last: bool
    based_on: float = 0.0
    changes: Sequence[OutputChange] = ()
    beam: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, dtype=bool))
