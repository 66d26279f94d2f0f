"""The edges on the step, direction and output pins for a stretch of motion."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from triglide_ros.hardware.klipper.steps.compression import Lane, compress
from triglide_ros.hardware.klipper.steps.curves import Curve
from triglide_ros.hardware.klipper.steps.writes import Turns
from triglide_ros.link.axes import AXES, EACH_AXIS, per_axis

DIRECTION, SWITCHED = len(AXES), 2 * len(AXES)
"""The lanes are each axis's step pin, then each one's direction pin, and then the outputs."""

# Rounding to a step takes up half a step of the promised one step or 25 µs.
_SLACK = 0.28  # steps
_SLACK_TIME = 23e-6  # s
_TURN = 20e-6  # s between a change of direction and a step


class Pins(NamedTuple):
    """Where the edges so far have left the machine, by tower."""

    counts: Sequence[int]
    rising: Sequence[bool]
    """Whether the direction pin says up."""
    raised: Sequence[bool]
    """With two edges a step: whether the step pin has to be lowered before the next."""
    on: tuple[bool, ...]
    """The tool, and then each named output."""


class Stepping(NamedTuple):
    """How a board makes steps."""

    frequency: int
    edges_per_step: int
    least: int
    """Ticks between two edges on a pin."""


@dataclass(frozen=True)
class Piece:
    """Edges within `duration` ticks. One with no `curve` only switches outputs."""

    before: Pins
    duration: int
    lanes: Sequence[Lane]
    curve: Curve | None = None
    runs: Sequence[Sequence[int]] = per_axis(())
    """By tower: the signed steps between one change of direction and the next."""
    edges_per_step: int = 1
    is_timer: bool = False
    """It makes the outputs safe, unless the host keeps putting it off."""

    @property
    def moves(self) -> int:
        """How many slots of the board's queue it may take."""
        return sum(len(lane.moves) + 1 for lane in self.lanes if lane.moves)

    @property
    def after(self) -> Pins:
        return self.pins_after([lane.edges for lane in self.lanes])

    def edges_before(self, clock: int) -> list[int]:
        return [lane.edges_before(clock) for lane in self.lanes]

    def between_edges(self, clock: int) -> int:
        """Return the last clock up to this one that has no edge, so that a cut there is certain."""
        while self.edges_before(clock) != self.edges_before(clock + 1):
            clock -= 1
        return clock

    def pins_after(self, edges: Sequence[int]) -> Pins:
        """Return the state once each lane has made so many of its edges."""
        before = self.before
        counts, rising, raised = list(before.counts), list(before.rising), list(before.raised)
        for tower, runs in enumerate(self.runs):
            steps = edges[tower]
            if self.edges_per_step == 2:
                steps, lowered = divmod(steps + 1 - raised[tower], 2)
                raised[tower] = not lowered
            for run in runs:
                taken = min(steps, abs(run))
                counts[tower] += taken if run > 0 else -taken
                steps -= taken
            rising[tower] ^= edges[DIRECTION + tower] % 2 == 1
        turned = zip(before.on, edges[SWITCHED:], strict=True)
        return Pins(counts, rising, raised, tuple(on ^ (n % 2 == 1) for on, n in turned))


def switching(stepping: Stepping, before: Pins, switches: Turns, is_timer: bool = False) -> Piece:
    """Return a piece that only turns outputs over."""
    lanes = [*[Lane()] * SWITCHED, *_switched(stepping, switches)]
    duration = max(lane.last for lane in lanes) + stepping.least
    return Piece(before, duration, lanes, is_timer=is_timer)


def following(
    stepping: Stepping,
    before: Pins,
    curve: Curve,
    switches: Turns = (),
    slack: float = _SLACK,
) -> Piece:
    """Return the piece that follows `curve`, and turns the outputs over at `switches`.

    A step may be as early or as late as keeps the carriage within `slack` steps of its time.
    """
    clocks = curve.times * stepping.frequency
    steps, turns, runs = zip(
        *(_tower(stepping, before, tower, clocks, curve, slack) for tower in EACH_AXIS), strict=True
    )
    lanes = [*steps, *turns, *_switched(stepping, switches or [()] * len(before.on))]
    duration = max(round(clocks[-1]), *(lane.last + 1 for lane in lanes))
    return Piece(before, duration, lanes, curve, runs, stepping.edges_per_step)


def _switched(stepping: Stepping, switches: Turns) -> list[Lane]:
    frequency, least = stepping.frequency, stepping.least
    return [Lane.at(round(time * frequency) + least for time in times) for times in switches]


def _tower(
    stepping: Stepping,
    before: Pins,
    tower: int,
    clocks: NDArray[np.float64],
    curve: Curve,
    slack: float,
) -> tuple[Lane, Lane, list[int]]:
    """Return a tower's step lane, direction lane and runs."""
    steps, least = curve.steps[:, tower], stepping.least
    counts = _counts(steps, before.counts[tower])
    rising, raised = before.rising[tower], before.raised[tower]
    windows, turns, runs = [], [], []
    for first, last in _runs(steps, counts):
        run = int(counts[last] - counts[first])
        opens, closes, sign = clocks[first], clocks[last], np.sign(run)
        if (run > 0) != rising:
            turn = _TURN * stepping.frequency
            turns.append(round(opens + turn / 2))
            opens, rising = opens + 1.5 * turn, run > 0
        levels = sign * counts[first] + 0.5 + np.arange(abs(run))
        part = slice(first, last + 1)
        window = _window(stepping, clocks[part], sign * steps[part], levels, slack)
        if stepping.edges_per_step == 2:
            window, raised = _with_lowering(window, opens)[:, int(not raised) :], True
        # Every edge keeps to its run, with room for those before and after it.
        room = least * np.arange(1.0, window.shape[1] + 1)
        np.maximum(window[1], opens + room, out=window[1])
        np.minimum(window[1], closes - room[::-1], out=window[1])
        np.minimum(window[0], window[1] - 1, out=window[0])
        np.maximum(window[0], opens + least, out=window[0])
        windows.append(window)
        runs.append(run)
    if not runs:
        return Lane(), Lane(), runs
    earliest, latest = np.hstack(windows)
    return compress(earliest, latest, least), Lane.at(turns), runs


def _counts(steps: NDArray[np.float64], count: int) -> NDArray[np.float64]:
    """Return the count that is due at each knot. Steps that were made early are waited for."""
    counts = np.floor(steps + 0.5)
    if counts[0] != count:
        behind = (count - steps) * np.sign(count - counts[0])
        nearing = (behind[1:-1] > 0.5) & (np.diff(behind)[:-1] < 0)
        counts[: 1 + int(np.argmin(np.append(nearing, False)))] = count
    return counts


def _runs(steps: NDArray[np.float64], counts: NDArray[np.float64]) -> Iterator[tuple[int, int]]:
    """Yield the first and last knot of each stretch in which the count goes one way."""
    changes = np.diff(counts)
    moving = np.flatnonzero(changes)
    if moving.size:
        signs, bounds = np.sign(changes[moving]), [0]
        for turn in np.flatnonzero(np.diff(signs)):
            resting = slice(moving[turn] + 1, moving[turn + 1] + 1)
            bounds.append(resting.start + int(np.argmax(signs[turn] * steps[resting])))
        yield from pairwise([*bounds, len(counts) - 1])


def _window(
    stepping: Stepping,
    clocks: NDArray[np.float64],
    steps: NDArray[np.float64],
    levels: NDArray[np.float64],
    slack: float,
) -> NDArray[np.float64]:
    """Return the earliest and latest clock, in two rows, for rising `steps` to pass each level."""
    # Carried on at both ends, so that the steps there have their true windows.
    clocks = np.concatenate([2 * clocks[:1] - clocks[1], clocks, 2 * clocks[-1:] - clocks[-2]])
    steps = np.concatenate([2 * steps[:1] - steps[1], steps, 2 * steps[-1:] - steps[-2]])
    rates = np.diff(steps) / np.diff(clocks) * stepping.frequency
    slowest = np.minimum(np.append(rates, rates[-1]), np.append(rates[0], rates))
    leeway = np.maximum(slowest * _SLACK_TIME - 0.6, slack)
    bounds = (np.maximum.accumulate(steps + side * leeway) for side in (1, -1))
    return np.array([np.interp(levels, bound, clocks) for bound in bounds])


def _with_lowering(window: NDArray[np.float64], opens: float) -> NDArray[np.float64]:
    """Put an edge midway before each step, so that even steps make one even square wave."""
    doubled = np.repeat(window, 2, axis=1)
    doubled[:, 2::2] = (window[:, :-1] + window[:, 1:]) / 2
    doubled[:, 0] = opens, (opens + window[1, 0]) / 2
    return doubled
