"""What the user asks for: a list of waypoints, checked once and held as one table."""

from __future__ import annotations

import enum
import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from triglide_ros.errors import InputError
from triglide_ros.kinematics import Array
from triglide_ros.kinematics.frames import BASE, Frame
from triglide_ros.link.names import require_name
from triglide_ros.motion.signals import SetOutput, WaitFor

if TYPE_CHECKING:
    from numpy.typing import NDArray

Signal = TypeVar("Signal", SetOutput, WaitFor)

MAX_WAYPOINTS = 2_000_000
MAX_DURATION = 48 * 3600.0
MAX_LENGTH = 100_000.0
MIN_SPEED = 1e-6
PATH_TOLERANCE = 2e-5
"""How far [m] the tool may be from the chords of a curve in a program file, unless it is set."""

# The table's columns, in the order of the move action's `table`.
POSITION, SPEED, BLEND = slice(0, 3), 3, 4
CENTER, AXIS, TURNS = slice(5, 8), slice(8, 11), 11
TOOL, DWELL = 12, 13
COLUMNS = 14

_NAMES = (
    *"xyz",
    *("speed", "blend_radius"),
    *("arc_center",) * 3,
    *("arc_axis",) * 3,
    *("arc_turns", "tool", "dwell"),
)


class Tool(enum.IntEnum):
    """What happens to the tool output at a waypoint."""

    KEEP = 0
    ON = 1
    OFF = 2
    BEAM = 4
    """On, but only while the goal cuts: not during a pause, nor once the goal has ended."""


@dataclass(frozen=True)
class Waypoint:
    """Where the tool goes next, how, and what it does there.

    The fields are `Waypoint.msg`'s, and the named outputs to switch and an input to wait for.
    """

    position: Sequence[float]
    speed: float = 0.0
    blend_radius: float = 0.0
    arc_center: Sequence[float] = (0.0, 0.0, 0.0)
    arc_axis: Sequence[float] = (0.0, 0.0, 0.0)
    arc_turns: int = 0
    tool: Tool = Tool.KEEP
    dwell: float = 0.0
    outputs: Sequence[SetOutput] = ()
    wait: WaitFor | None = None

    def row(self) -> tuple[float, ...]:
        if any(len(point) != 3 for point in (self.position, self.arc_center, self.arc_axis)):
            raise InputError(
                "a waypoint's position, arc_center and arc_axis are three numbers each"
            )
        arc = (*self.arc_center, *self.arc_axis, self.arc_turns)
        return (*self.position, self.speed, self.blend_radius, *arc, self.tool, self.dwell)


class Pause(NamedTuple):
    """Before the waypoint in `row`, the robot waits for its operator."""

    row: int
    reason: str


@dataclass(frozen=True, eq=False)
class Program:
    """Waypoints as the rows of `table`; `lines` are their line numbers if they came from a file."""

    table: Array
    lines: Sequence[int] | None = None
    warnings: tuple[str, ...] = ()
    homes_first: bool = False
    """The file asks for homing before its first move."""
    skipped: int = 0
    """How many of its author's waypoints come before the table's first."""
    tolerances: Array | None = None
    """By waypoint, how far [m] a curve through it may be from its chords. None: exact lines."""
    pauses: tuple[Pause, ...] = ()
    placed: NDArray[np.bool_] | None = None
    """Which waypoints move with the program's origin. None: all."""
    outputs: tuple[tuple[int, SetOutput], ...] = ()
    """What the waypoints switch, each with its row, in order."""
    waits: tuple[tuple[int, WaitFor], ...] = ()
    """Likewise, with at most one for a row."""
    name: str = ""
    """Its file, for the robot's log."""

    def __post_init__(self) -> None:
        table = self.table
        if table.ndim != 2 or table.shape[1] != COLUMNS:
            raise InputError(f"a waypoint table has rows of {COLUMNS} numbers")
        if not len(table):
            raise InputError("there are no waypoints")
        refuse_too_many(len(table))
        for column, name in enumerate(_NAMES):
            self._require(column, np.abs(table[:, column]) < 1e9, f"{name} must be a finite number")
        speed, turns = table[:, SPEED], table[:, TURNS]
        slowest = f"speed must be 0 or at least {MIN_SPEED:g} m/s"
        self._require(SPEED, (speed == 0.0) | (speed >= MIN_SPEED), slowest)
        self._require(BLEND, table[:, BLEND] >= 0.0, "blend_radius must be at least 0")
        self._require(DWELL, table[:, DWELL] >= 0.0, "dwell must be at least 0")
        self._require(TURNS, (turns >= 0.0) & (turns % 1.0 == 0.0), "arc_turns must be a count")
        self._require(TOOL, np.isin(table[:, TOOL], list(Tool)), "tool must be 0, 1, 2 or 4")
        if self.tolerances is not None:
            if self.tolerances.shape != (len(table),):
                raise InputError("give one path tolerance, or one for each waypoint")
            if not ((self.tolerances >= 0.0) & (self.tolerances <= 1.0)).all():
                raise InputError("a path tolerance must be from 0 to 1 m")
        if self.lines is not None and len(self.lines) < self.skipped + len(table):
            raise InputError("give no line numbers, or one for each waypoint")
        self._check_signals(self.outputs, apart=0)
        self._check_signals(self.waits, apart=1)
        rows = [pause.row for pause in self.pauses]
        if rows != sorted(rows) or not all(0 <= row < len(self) for row in rows):
            raise InputError(f"pauses come in order, at the waypoints 0 to {len(self) - 1}")

    @classmethod
    def of(cls, waypoints: Iterable[Waypoint]) -> Program:
        rows, outputs, waits = [], [], []
        for row, waypoint in enumerate(waypoints):
            rows.append(waypoint.row())
            given = waypoint.outputs
            outputs += [(row, each) for each in (given if isinstance(given, Sequence) else [given])]
            waits += [] if waypoint.wait is None else [(row, waypoint.wait)]
        if not all(isinstance(each, SetOutput) for _, each in outputs):
            raise InputError("a waypoint's outputs are a list of SetOutput")
        if not all(isinstance(each, WaitFor) for _, each in waits):
            raise InputError("a waypoint's wait is one WaitFor")
        table = np.array(rows, dtype=float).reshape(-1, COLUMNS)
        return cls(table, outputs=tuple(outputs), waits=tuple(waits))

    @classmethod
    def from_flat(cls, numbers: Sequence[float] | Array) -> Program:
        """Return the program whose rows stand one after another in `numbers`."""
        if len(numbers) % COLUMNS:
            raise InputError(f"the table's {len(numbers)} numbers are not rows of {COLUMNS}")
        return cls(np.asarray(numbers, dtype=float).reshape(-1, COLUMNS))

    def __len__(self) -> int:
        return len(self.table)

    def after_first(self) -> Program:
        """Return the program without its first waypoint. The others keep their names."""
        return self.between(1, len(self))

    def in_frame(self, frame: Frame) -> Program:
        """Return the program in base_link, if it was given in `frame`."""
        if frame is BASE:
            return self
        table = self.table.copy()
        for points in (POSITION, CENTER):
            table[:, points] = frame.to_base(table[:, points])
        table[:, AXIS] = table[:, AXIS] @ frame.rotation.T
        return replace(self, table=table)

    def with_tolerance(self, tolerances: float | Sequence[float] | Array) -> Program:
        """Return the program with one path tolerance [m] for all waypoints, or one for each."""
        given = np.array(tolerances, dtype=float).ravel()
        return replace(self, tolerances=np.repeat(given, len(self)) if len(given) == 1 else given)

    def parts(self) -> list[tuple[str, Program]]:
        """Return the stretches between its pauses, each with the reason to wait before it."""
        starts = {0: "", **dict(self.pauses)}
        ends = [*list(starts)[1:], len(self)]
        return [
            (starts[row], self.between(row, end)) for row, end in zip(starts, ends, strict=True)
        ]

    def between(self, first: int, end: int) -> Program:
        """Return the rows from `first` to before `end`. They keep their names."""
        tolerances = None if self.tolerances is None else self.tolerances[first:end]
        table, skipped = self.table[first:end], self.skipped + first
        return replace(
            self,
            table=table,
            skipped=skipped,
            tolerances=tolerances,
            pauses=(),
            placed=None,
            outputs=_between(self.outputs, first, end),
            waits=_between(self.waits, first, end),
        )

    def require_names(self, outputs: Collection[str], inputs: Collection[str]) -> None:
        """Refuse a program that uses any but these."""
        for kind, signals, known in (
            ("output", self.outputs, outputs),
            ("input", self.waits, inputs),
        ):
            for row, signal in signals:
                try:
                    require_name(kind, signal.name, known)
                except InputError as error:
                    raise InputError(f"{self.place(row)}: {error}") from None

    def place(self, row: int) -> str:
        """Name a row as its author knows it."""
        row += self.skipped
        return f"waypoint {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def in_own_terms(self, message: str) -> str:
        """Return the robot's message about a waypoint with the place as its author knows it."""
        return re.sub(r"^waypoint (\d+)", lambda found: self.place(int(found[1]) - 1), message)

    def _check_signals(self, signals: Iterable[tuple[int, Signal]], apart: int) -> None:
        earliest = 0
        for row, signal in signals:
            if not 0 <= row < len(self):
                raise InputError(
                    f"{signal.name} is for the waypoint with index {row}, but the indices are 0 to"
                    f" {len(self) - 1}"
                )
            try:
                signal.check()
                if row < earliest:
                    raise InputError("outputs and waits come in order, with one wait to a waypoint")
            except InputError as error:
                raise InputError(f"{self.place(row)}: {error}") from None
            earliest = row + apart

    def _require(self, column: int, holds: Array, rule: str) -> None:
        if not holds.all():
            row = int(np.argmin(holds))
            raise InputError(f"{self.place(row)}: {rule}, not {self.table[row, column]:g}")


def _between(
    signals: tuple[tuple[int, Signal], ...], first: int, end: int
) -> tuple[tuple[int, Signal], ...]:
    start, stop = (bisect_left(signals, row, key=lambda each: each[0]) for row in (first, end))
    return tuple((row - first, signal) for row, signal in signals[start:stop])


def refuse_too_many(count: int) -> None:
    if count > MAX_WAYPOINTS:
        raise InputError(f"the program has more than the limit of {MAX_WAYPOINTS:,} waypoints")


def refuse_too_long(seconds: float) -> None:
    if seconds > MAX_DURATION:
        raise InputError(
            f"the program would take at least {seconds / 3600:.1f} h, more than the limit of"
            f" {MAX_DURATION / 3600:g} h"
        )


def pick_and_place(
    pick: Sequence[float],
    place: Sequence[float],
    *,
    lift: float = 0.03,
    dwell: float = 0.1,
    speed: float = 0.0,
) -> list[Waypoint]:
    """Return the waypoints that descend on `pick`, grip, arch over to `place`, let go and rise.

    The arch's top is `lift` [m] above the higher of the two, and the lower half of that lift is
    vertical at both ends. The tool waits `dwell` [s] after each switch of its output.
    """
    if not lift > 0.0:
        raise InputError(f"lift must be positive, not {lift:g}")
    if len(pick) != 3 or len(place) != 3:
        raise InputError("pick and place are three numbers each")
    top = max(pick[2], place[2]) + lift
    over_pick = Waypoint((pick[0], pick[1], top), speed, blend_radius=lift / 2)
    over_place = Waypoint((place[0], place[1], top), speed, blend_radius=lift / 2)
    return [
        over_pick,
        Waypoint(pick, speed, tool=Tool.ON, dwell=dwell),
        over_pick,
        over_place,
        Waypoint(place, speed, tool=Tool.OFF, dwell=dwell),
        over_place,
    ]
