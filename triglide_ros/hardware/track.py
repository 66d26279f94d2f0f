"""The setpoints of one stream that are still to be played: checked, and turned into targets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.hardware.settings import Settings
from triglide_ros.link.axes import AXES
from triglide_ros.link.names import require_name
from triglide_ros.link.setpoints import (
    CHANGE_WINDOW,
    MAX_CHANGES,
    SETPOINT_PERIOD,
    UNITS_PER_STEP,
    Chunk,
    OutputChange,
)

# The planner's gate keeps to the limits. These margins only catch a planner that has gone wrong.
_SPEED_MARGIN = 1.2
_ACCELERATION_MARGIN = 2.0

CLOSING_SEGMENTS = 2
"""One moves to the middle of the final step, and one stands there."""


class SetpointError(TriglideError):
    """Setpoints that must not reach the motors."""


@dataclass(frozen=True)
class Track:
    """Setpoints from index `start` on. Segment i leads from target i to target i + 1.

    `targets` are absolute, in 1/128 step below the switch, a column per tower.
    `changes` of the named outputs are in order, with at most one for an output at a setpoint.
    """

    settings: Settings
    start: int
    heights: NDArray[np.float64]
    velocities: NDArray[np.float64]
    targets: NDArray[np.int64]
    tool: NDArray[np.bool_]
    complete: bool
    changes: tuple[OutputChange, ...] = ()
    beam: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, dtype=bool))

    @classmethod
    def begin(cls, settings: Settings, counts: Sequence[int], chunk: Chunk) -> Track:
        """Return the track of a stream that starts with the carriages at `counts`."""
        _check_form(chunk)
        if chunk.first != 0:
            raise SetpointError(f"the stream's first {chunk.first} setpoints never arrived")
        stands = np.array(settings.heights(counts))
        _check_joins(settings, chunk, stands, "where it stands", steps=1.0)
        here = np.array([counts], dtype=np.int64) * UNITS_PER_STEP
        seed = cls(settings, 0, chunk.positions[:1], chunk.velocities[:1], here, chunk.tool, False)
        _check_travel(settings, seed.heights, 0)
        return seed._continued(1, chunk, skip=1)

    @property
    def end(self) -> int:
        """The index after the last setpoint."""
        return self.start + len(self.heights)

    @property
    def segments(self) -> int:
        """How many segments the stream has so far, counted from its beginning."""
        return self.start + len(self.targets) - 1

    @property
    def final_counts(self) -> list[int]:
        return (self.targets[-1] // UNITS_PER_STEP).tolist()

    def counts_at(self, setpoint: int) -> list[int]:
        return (
            np.rint(_steps(self.settings, self.heights[setpoint - self.start])).astype(int).tolist()
        )

    def tool_at_rest(self, setpoint: int) -> bool:
        """Return the tool's state for carriages that have stalled at a setpoint."""
        row = setpoint - self.start
        return bool(self.tool[row]) and not self.beam[row : row + 1].any()

    def changes_in(self, first: int, end: int) -> list[OutputChange]:
        """Return the changes at the start of the segments from `first` up to, but not, `end`."""
        return [change for change in self.changes if first <= change.setpoint < end]

    def extended(self, chunk: Chunk) -> Track:
        _check_form(chunk)
        if self.complete:
            raise SetpointError(f"setpoint {chunk.first} arrived after the last one")
        if chunk.first != self.end:
            raise SetpointError(f"setpoint {chunk.first} arrived when {self.end} was due")
        return self._continued(len(self.heights), chunk, skip=0)

    def replaced(self, chunk: Chunk) -> Track:
        """Return this track with everything after setpoint `chunk.first` taken from `chunk`."""
        _check_form(chunk)
        if not self.start <= chunk.first < self.end:
            raise SetpointError(
                f"a replacement starts at setpoint {chunk.first}, but the last is {self.end - 1}"
            )
        row = chunk.first - self.start
        _check_joins(self.settings, chunk, self.heights[row], "the motion it replaces", steps=0.1)
        return self._continued(row + 1, chunk, skip=1)

    def trimmed(self, played: int) -> Track:
        """Return this track without what lies well before segment `played`."""
        rows = min(played, self.end) - 2 - self.start
        if rows <= 0:
            return self
        return replace(
            self,
            start=self.start + rows,
            heights=self.heights[rows:],
            velocities=self.velocities[rows:],
            targets=self.targets[rows:],
            tool=self.tool[rows:],
            beam=self.beam[rows:],
            changes=tuple(self.changes_in(self.start + rows, self.end)),
        )

    def _continued(self, kept: int, chunk: Chunk, skip: int) -> Track:
        """Keep `kept` rows, the last `skip` of which the chunk repeats, and add the chunk."""
        settings = self.settings
        _check_travel(settings, chunk.positions[skip:], chunk.first + skip)
        heights = np.concatenate([self.heights[:kept], chunk.positions[skip:]])
        velocities = np.concatenate([self.velocities[:kept], chunk.velocities[skip:]])
        seam = max(kept - 2, 0)
        from_rest = self.start == 0 and kept == 1
        _check_motion(settings, heights[seam:], self.start + seam, from_rest, chunk.last)

        # A chord lies up to a·T²/8 to one side of the curve. Moving its ends halves that.
        most = settings.acceleration * SETPOINT_PERIOD
        change = np.clip(np.diff(velocities[kept - 1 :], axis=0), -most, most)
        aims = _steps(settings, heights[kept:] - change * SETPOINT_PERIOD / 16)
        aims = np.clip(aims, -np.array(settings.travel), 0.0)
        targets = [self.targets[:kept], np.rint(aims * UNITS_PER_STEP).astype(np.int64)]
        tool = [self.tool[: kept - skip], chunk.tool]
        beam = chunk.beam if chunk.beam.size else np.zeros_like(chunk.tool)
        if chunk.last:
            final = np.rint(_steps(settings, heights[-1:])).astype(np.int64) * UNITS_PER_STEP
            targets += [final] * CLOSING_SEGMENTS
            tool += [chunk.tool[-1:]] * CLOSING_SEGMENTS
        changes = (*self.changes_in(self.start, chunk.first), *_checked_changes(settings, chunk))
        _check_spacing(changes)
        return Track(
            settings,
            self.start,
            heights,
            velocities,
            np.concatenate(targets),
            np.concatenate(tool),
            chunk.last,
            changes,
            np.concatenate([self.beam[: kept - skip], beam]),
        )


def _steps(settings: Settings, heights: NDArray[np.float64]) -> NDArray[np.float64]:
    return (heights - np.array(settings.switch_heights)) * np.array(settings.steps_per_meter)


def _check_form(chunk: Chunk) -> None:
    count = len(chunk.tool)
    if not count or not chunk.positions.shape == chunk.velocities.shape == (count, len(AXES)):
        raise SetpointError(
            f"{chunk.positions.size} positions, {chunk.velocities.size} velocities and {count}"
            " tool states are not three, three and one for each of one or more setpoints"
        )
    if chunk.beam.size not in (0, count):
        raise SetpointError(f"{count} setpoints came with {chunk.beam.size} values of beam")
    finite = np.isfinite(chunk.positions) & np.isfinite(chunk.velocities)
    if not finite.all():
        row, tower = np.argwhere(~finite)[0]
        raise SetpointError(f"setpoint {chunk.first + row}: {AXES[tower].name} is not finite")


def _checked_changes(settings: Settings, chunk: Chunk) -> list[OutputChange]:
    """Of two changes of an output at one setpoint, the later holds."""
    earliest, names = chunk.first, [each.name for each in settings.outputs]
    for setpoint, name, _ in chunk.changes:
        try:
            require_name("output", name, names)
        except InputError as error:
            raise SetpointError(f"setpoint {setpoint}: {error}") from None
        if not earliest <= setpoint < chunk.first + len(chunk.tool):
            raise SetpointError(f"a change of {name} at setpoint {setpoint} is out of its place")
        earliest = setpoint
    return list({change[:2]: change for change in chunk.changes}.values())


def _check_spacing(changes: Sequence[OutputChange]) -> None:
    instants = sorted({change.setpoint for change in changes})
    for first, last in zip(instants, instants[MAX_CHANGES:], strict=False):
        if last - first < CHANGE_WINDOW:
            raise SetpointError(
                f"setpoint {last}: the outputs would switch more than {MAX_CHANGES} times in"
                f" {CHANGE_WINDOW * SETPOINT_PERIOD:g} s"
            )


def _check_joins(
    settings: Settings, chunk: Chunk, heights: NDArray[np.float64], what: str, steps: float
) -> None:
    apart = np.abs(chunk.positions[0] - heights) > (steps + 1e-6) / np.array(
        settings.steps_per_meter
    )
    if apart.any():
        tower = int(np.argmax(apart))
        raise SetpointError(
            f"setpoint {chunk.first}: {AXES[tower].name} would start at"
            f" {chunk.positions[0, tower]:.6g} m, away from {what} at {heights[tower]:.6g} m"
        )


def _check_travel(settings: Settings, heights: NDArray[np.float64], first: int) -> None:
    with np.errstate(over="ignore"):
        counts = np.rint(_steps(settings, heights))
    outside = (counts > 0) | (counts < -np.array(settings.travel))
    if outside.any():
        row, tower = np.argwhere(outside)[0]
        raise SetpointError(
            f"setpoint {first + row}: {AXES[tower].name} would reach {heights[row, tower]:.6g} m,"
            f" outside its travel of {settings.carriage_min:g} to"
            f" {settings.switch_heights[tower]:g} m"
        )


def _check_motion(
    settings: Settings, heights: NDArray[np.float64], first: int, from_rest: bool, to_rest: bool
) -> None:
    padded = np.concatenate([heights[:1]] * from_rest + [heights] + [heights[-1:]] * to_rest)
    speeds = np.diff(padded, axis=0) / SETPOINT_PERIOD
    accelerations = np.diff(speeds, axis=0) / SETPOINT_PERIOD
    for verb, unit, values, limit, margin in (
        ("move", "m/s", speeds, settings.speed, _SPEED_MARGIN),
        ("accelerate", "m/s²", accelerations, settings.acceleration, _ACCELERATION_MARGIN),
    ):
        beyond = np.abs(values) > limit * margin
        if beyond.any():
            row, tower = np.argwhere(beyond)[0]
            raise SetpointError(
                f"setpoint {first + row + 1 - from_rest}: {AXES[tower].name} would {verb} at"
                f" {abs(values[row, tower]):.4g} {unit}, above its limit of {limit:g} {unit}"
            )
