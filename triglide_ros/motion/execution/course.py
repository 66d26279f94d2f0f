"""All that one stream is to play: trajectories one after another, at a speed scale."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.motion.execution.goals import Goal, Outcome
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.braking import Halt, resume
from triglide_ros.motion.planning.cues import Cue
from triglide_ros.motion.planning.curve import Mask
from triglide_ros.motion.planning.online.time_scale import TimeScale, rescale
from triglide_ros.motion.planning.tracking.cycle import Cycle
from triglide_ros.motion.planning.trajectory import Samples, Trajectory

AT_THE_END = math.inf
"""The place on a piece's curve of a goal that ends with it."""


@dataclass(frozen=True, eq=False)
class Piece:
    """A trajectory that is played from the plan's time `start` until the next piece starts."""

    start: float
    trajectory: Trajectory
    goals: Mapping[Goal, float] = field(default_factory=dict)
    """The goals that it serves, in order, and the parameter s at which each ends."""
    tool: bool | None = None
    """The tool output as it starts; None for the one that the stream started with."""
    halt: Halt | None = None
    """The brake that it is, if it is one."""
    cycle: Cycle | None = None
    """The pick from the belt that it is, if it is one."""
    failure: Outcome | None = None
    """Why it gives its goal up, if it does."""

    @property
    def end(self) -> float:
        return self.start + self.trajectory.duration

    @cached_property
    def ends(self) -> dict[Goal, float]:
        """The plan's time at which each goal ends; infinity if a brake comes first."""
        profile = self.trajectory.profile

        def time_at(place: float) -> float:
            if place > profile.s[-1]:
                return math.inf if self.halt else self.end
            passed = float(np.interp(place, profile.s, profile.t)) + 0.5 * profile.window
            return min(self.start + passed, self.end)

        return {goal: time_at(place) for goal, place in self.goals.items()}


@dataclass(frozen=True, eq=False)
class Course:
    """A `Motion`, in the stream's own time. `scale` turns that into the plan's time.

    It is the same as the course that it was made from, up to the stream's time `changed_at`.
    """

    pieces: tuple[Piece, ...]
    scale: TimeScale
    changed_at: float = 0.0
    linger: float = 0.0
    """How long [s] the stream stays open after the end, for a next target."""

    @classmethod
    def of(cls, piece: Piece, scale: float = 1.0, linger: float = 0.0) -> Course:
        return cls((piece,), TimeScale.steady(scale), linger=linger)

    @cached_property
    def duration(self) -> float:
        end = self.scale.time_of(self.pieces[-1].end) + self.linger
        held = math.inf if self.scale.final else self.scale.settled_at
        return max(min(end, held), self.changed_at + SETPOINT_PERIOD if self.changed_at else 0.0)

    @cached_property
    def ends(self) -> dict[Goal, tuple[float, bool]]:
        """For each goal, the plan's time at which it ends, and whether it has arrived by then."""
        found = {}
        starts = [*(piece.start for piece in self.pieces[1:]), math.inf]
        for piece, replaced_at in zip(self.pieces, starts, strict=True):
            for goal, end in piece.ends.items():
                found[goal] = (min(end, replaced_at), end <= replaced_at + 1e-9)
        return found

    def goal_at(self, tau: float) -> Goal | None:
        """Return the goal that is being served at the plan's time `tau`."""
        return next((goal for goal, (end, _) in self.ends.items() if end > tau), None)

    def piece_at(self, tau: float) -> Piece:
        return next(
            (piece for piece in reversed(self.pieces) if piece.start <= tau), self.pieces[0]
        )

    def tracking(self, tau: float) -> Piece | None:
        """Return the last piece, if it is a pick whose part is on the belt at the time `tau`."""
        last = self.pieces[-1]
        is_tracking = last.cycle and tau - last.start < last.cycle.lifts - last.cycle.start
        return last if is_tracking else None

    def then(self, pieces: Sequence[Piece], now: float) -> Course:
        """Return this course with `pieces` in place of all from their start on.

        Pieces that were over at the stream's time `now`, and whose goals have ended, are let go.
        """
        start, past = pieces[0].start, self.scale.plan_time(now)
        kept = [piece for piece in self.pieces if piece.start <= start] or [self.pieces[0]]
        while len(kept) > 1 and kept[1].start < past and self._is_spent(kept[0], kept[1]):
            del kept[0]
        for piece in pieces:
            times, states = kept[-1].trajectory.switches
            made = np.searchsorted(times, piece.start - kept[-1].start + 1e-9, "right")
            kept.append(replace(piece, tool=bool(states[made - 1]) if made else kept[-1].tool))
        return replace(self, pieces=tuple(kept), changed_at=self.scale.time_of(start))

    def without(self, goal: Goal) -> Course | None:
        """Return the course as it was before `goal` was added, or None if it began with that."""
        first = next(index for index, piece in enumerate(self.pieces) if goal in piece.goals)
        if not first:
            return None
        start = min(self.pieces[first].start, self.pieces[first - 1].end)
        return replace(self, pieces=self.pieces[:first], changed_at=self.scale.time_of(start))

    def held_without(self, goals: Sequence[Goal]) -> Course:
        """Return a paused course without the first of `goals` that has not begun, and all after."""
        for goal in goals:
            shorter = self.without(goal) if goal in self.ends else None
            if shorter and math.isinf(shorter.changed_at):
                return replace(shorter, changed_at=self.changed_at)
        return self

    def remainder(self, limits: Limits) -> Trajectory:
        """Return what is left of the last piece, once the course has been paused."""
        last = self.pieces[-1]
        return resume(last.halt, limits) if last.halt else last.trajectory

    def resumed(self, remainder: Trajectory, scale: float, limits: Limits) -> Course:
        """Return the rest of a paused course, as a new stream's."""
        last = self.pieces[-1]
        if last.halt:
            goals = {goal: place for goal, place in last.goals.items() if not goal.outcome.done()}
            return Course.of(Piece(0.0, remainder, goals), scale).with_room_for_leads()
        held = TimeScale.steady(0.0, self.scale.plan_time(self.duration))
        starting = rescale(self.sample_plan, held, 0.0, scale, limits)
        return Course(self.pieces, starting).with_room_for_leads()

    def with_room_for_leads(self) -> Course:
        """Return a new stream's course, which stands until every cue can have its whole lead."""
        short = [cue.lead - time for cue, time in self.cues(0.0, 0.0) if not cue.is_played]
        if (wait := max(short, default=0.0)) <= 0.0:
            return self
        if self.scale.settled_at:
            return replace(self, scale=self.scale.delayed(wait))
        later = [replace(p, start=p.start + wait * self.scale.final) for p in self.pieces]
        return replace(self, pieces=tuple(later))

    def cues(self, since: float, until: float) -> Iterator[tuple[Cue, float]]:
        """Yield the cues that can be due between these times, and when their places are reached.

        Those that the course does not reach are left out, but a pulse ends where it is cut short.
        """
        scale, ends = self.scale, [*(piece.start for piece in self.pieces[1:]), math.inf]
        for piece, end in zip(self.pieces, ends, strict=True):
            if cues := piece.trajectory.cues:
                first = scale.plan_time(since) if since > 0.0 else -math.inf
                last = min(scale.plan_time(until + cues.longest_lead), end)
                start = int(np.searchsorted(cues.times, first - piece.start - 1e-9))
                for index in range(start, cues.passed(last - piece.start)):
                    tau = min(piece.start + float(cues.times[index]), last)
                    yield cues.cues[index], scale.time_of(tau)
                for cue in cues.owed(self._cuts[piece] - piece.start):
                    if not self._reaches(cue):
                        yield cue, self._cut_time(piece)

    def abandoned(self) -> Iterator[tuple[Cue, float]]:
        """Yield the cues that can be undone and are not reached, and when the course gives up."""
        for piece in self.pieces:
            for cue in piece.trajectory.cues.revocable:
                if not self._reaches(cue):
                    yield cue, self._cut_time(piece)

    def _cut_time(self, piece: Piece) -> float:
        return min(self.scale.time_of(min(self._cuts[piece], piece.end)), self.duration)

    @cached_property
    def _cuts(self) -> dict[Piece, float]:
        """The plan's time at which each piece is replaced, or held by a scale of 0."""
        held = math.inf if self.scale.final else self.scale.plan_time(self.duration)
        ends = [*(min(piece.start, held) for piece in self.pieces[1:]), held]
        return dict(zip(self.pieces, ends, strict=True))

    def _reaches(self, cue: Cue) -> bool:
        return any(
            cue in piece.trajectory.cues.cues[: piece.trajectory.cues.passed(cut - piece.start)]
            for piece, cut in self._cuts.items()
        )

    def sample_plan(self, taus: Array) -> Samples:
        """Return the motion at the plan's times `taus`, at full speed."""
        starts = [piece.start for piece in self.pieces[1:]]
        which, result = np.searchsorted(starts, taus, "right"), np.empty((6, len(taus), 3))
        for index in np.unique(which):
            piece, chosen = self.pieces[index], which == index
            result[:, chosen] = piece.trajectory.sample(taus[chosen] - piece.start)
        return Samples(*result)

    def sample(self, times: Array) -> Samples:
        tau, k, rate, _ = self.scale.at(times)
        if self.scale.final:  # to the last bit, so that the end rounds to the same step
            tau = np.where(times >= self.duration, math.inf, tau)
        k, rate = k[:, None], rate[:, None]
        p, dp, ddp, q, dq, ddq = self.sample_plan(tau)
        return Samples(p, dp * k, ddp * k * k + dp * rate, q, dq * k, ddq * k * k + dq * rate)

    @property
    def switches(self) -> Course:
        return self

    def state_at(self, times: Array, initial: bool) -> Mask:
        """Return the tool output."""
        taus = self.scale.at(times)[0]
        if self.scale.final:
            taus = np.where(times >= self.duration, math.inf, taus)
        which = np.searchsorted([piece.start for piece in self.pieces[1:]], taus, "right")
        states = np.empty(len(times), dtype=bool)
        for index in np.unique(which):
            piece, chosen = self.pieces[index], which == index
            before = initial if piece.tool is None else piece.tool
            states[chosen] = piece.trajectory.switches.state_at(taus[chosen] - piece.start, before)
        return states

    @staticmethod
    def _is_spent(piece: Piece, following: Piece) -> bool:
        return all(goal.outcome.done() or goal in following.goals for goal in piece.goals)
