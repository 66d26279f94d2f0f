"""All that one stream is to play: trajectories one after another, at a speed scale."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from triglide_ros.kinematics import Array
from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.braking import Halt, brake, restart
from triglide_ros.motion.planning.events import OutputEvent
from triglide_ros.motion.planning.online.time_scale import TimeScale, rescale
from triglide_ros.motion.planning.trajectory import Samples, Trajectory

AT_THE_END = math.inf
"""The place on a piece's curve of an owner whose motion ends with it."""

_SLOWEST_BRAKE = 0.7  # below this scale, scaling to 0 is quicker than the plan's own brake


class Owner(Protocol):
    """The source that a piece is played for."""

    has_ended: bool


@dataclass(frozen=True, eq=False)
class Piece:
    """A trajectory that is played from the plan's time `start` until the next piece starts."""

    start: float
    trajectory: Trajectory
    owners: Mapping[Owner, float] = field(default_factory=dict)
    """Those that it serves, in order, and the parameter s at which each ends."""
    detail: object = None
    """What its owner has to know to revise it."""
    halt: Halt | None = None
    """The brake that it is, if it is one."""
    following: tuple[Piece, ...] = ()
    """For a brake, the later pieces of the same motion."""
    _endings: dict[str, OutputEvent] = field(default_factory=dict, init=False)

    @classmethod
    def chain(
        cls, start: float, motions: Sequence[Trajectory], owner: Owner, detail: object = None
    ) -> list[Piece]:
        """Return pieces that play the motions one after another."""
        starts = start + np.cumsum([0.0, *(motion.duration for motion in motions)])
        pairs = zip(starts.tolist(), motions, strict=False)
        return [cls(at, motion, {owner: AT_THE_END}, detail) for at, motion in pairs]

    @property
    def end(self) -> float:
        return self.start + self.trajectory.duration

    @cached_property
    def ends(self) -> dict[Owner, float]:
        """The plan's time at which each owner's motion ends; infinity if a brake comes first."""
        profile = self.trajectory.profile

        def time_at(place: float) -> float:
            if place > profile.s[-1]:
                return math.inf if self.halt else self.end
            passed = float(np.interp(place, profile.s, profile.t)) + 0.5 * profile.window
            return min(self.start + passed, self.end)

        return {owner: time_at(place) for owner, place in self.owners.items()}

    @property
    def owners_if_last(self) -> dict[Owner, float]:
        """With nothing after it, its last owner has to play all of it."""
        return {**self.owners, **dict.fromkeys(list(self.owners)[-1:], AT_THE_END)}

    def left_on(self, tau: float) -> list[OutputEvent]:
        """Return the momentary events that are in force at the plan's time `tau`."""
        events = self.trajectory.events
        return events.left_on(events.passed(tau - self.start)) if events else []

    def ending(self, momentary: OutputEvent) -> OutputEvent:
        return self._endings.setdefault(momentary.name, OutputEvent(momentary.name, False))


@dataclass(frozen=True, eq=False)
class Timeline:
    """`scale` turns the stream's time into the plan's time, which is that of the pieces.

    It is the same as the timeline that it was made from, up to the stream's time `changed_at`.
    """

    pieces: tuple[Piece, ...]
    scale: TimeScale
    changed_at: float = 0.0
    linger: float = 0.0
    """How long [s] the stream stays open after the end, for a next command."""

    @classmethod
    def of(cls, pieces: Sequence[Piece], scale: float, linger: float = 0.0) -> Timeline:
        """Return a new stream's timeline. It stands until every event can have its whole lead."""
        timeline = cls(tuple(pieces), TimeScale.steady(scale), linger=linger)
        short = [event.lead - at for event, at in timeline.events(0.0, 0.0) if not event.is_played]
        if (wait := max(short, default=0.0) * scale) <= 0.0:
            return timeline
        return replace(timeline, pieces=tuple(replace(p, start=p.start + wait) for p in pieces))

    @cached_property
    def duration(self) -> float:
        end = self.scale.time_of(self.pieces[-1].end) + self.linger
        held = math.inf if self.scale.final else self.scale.settled_at
        return max(min(end, held), self.changed_at + SETPOINT_PERIOD if self.changed_at else 0.0)

    @cached_property
    def last_setpoint(self) -> int:
        """The index of the setpoint at which it is at rest. It is never the first."""
        return max(math.ceil(self.duration / SETPOINT_PERIOD), 1)

    @property
    def is_braking(self) -> bool:
        return bool(self.pieces[-1].halt) or not self.scale.final

    @cached_property
    def ends(self) -> dict[Owner, tuple[float, bool]]:
        """For each owner, the plan's time at which it ends, and whether it has arrived by then."""
        found = {}
        starts = [*(piece.start for piece in self.pieces[1:]), math.inf]
        for piece, replaced_at in zip(self.pieces, starts, strict=True):
            for owner, end in piece.ends.items():
                found[owner] = (min(end, replaced_at), end <= replaced_at + 1e-9)
        return found

    def owner_at(self, tau: float) -> Owner | None:
        """Return the one that is served at the plan's time `tau`, or else the last."""
        served = (owner for owner, (end, _) in self.ends.items() if end > tau)
        return next(served, next(reversed(self.ends), None))

    def piece_at(self, tau: float) -> Piece:
        return next(
            (piece for piece in reversed(self.pieces) if piece.start <= tau), self.pieces[0]
        )

    def then(self, pieces: Sequence[Piece], now: float) -> Timeline:
        """Return this timeline with `pieces` in place of all from their start on.

        Pieces that were over at the stream's time `now`, and whose owners have ended, are let go.
        """
        start, past = pieces[0].start, self.scale.plan_time(now)
        kept = [piece for piece in self.pieces if piece.start <= start] or [self.pieces[0]]
        while len(kept) > 1 and kept[1].start < past:
            if not all(owner.has_ended or owner in kept[1].owners for owner in kept[0].owners):
                break
            del kept[0]
        return Timeline((*kept, *pieces), self.scale, self.scale.time_of(start))

    def without(self, owner: Owner) -> Timeline | None:
        """Return the timeline as it was before `owner` was added, or None if it began with that."""
        first = next(index for index, piece in enumerate(self.pieces) if owner in piece.owners)
        if not first:
            return None
        start = min(self.pieces[first].start, self.pieces[first - 1].end)
        return replace(self, pieces=self.pieces[:first], changed_at=self.scale.time_of(start))

    def rescaled(self, time: float, scale: float, limits: Limits) -> Timeline:
        changed = rescale(self.sample_plan, self.scale, time, scale, limits)
        return replace(self, scale=changed, changed_at=time)

    def brakes_as_planned(self, time: float) -> bool:
        """Return whether a brake at the stream's `time` would be that of the plan at full speed."""
        return self.scale.settled_at <= time and self.scale.final >= _SLOWEST_BRAKE

    def braked(self, time: float, now: float, limits: Limits) -> Timeline:
        """Return the timeline that comes to rest on its path, from the stream's `time` on."""
        tau = self.scale.plan_time(time)
        piece = self.piece_at(tau)
        if tau < piece.start or not self.brakes_as_planned(time):
            return self.rescaled(time, 0.0, limits)
        halt = brake(piece.trajectory, tau - piece.start, limits)
        owners = piece.owners_if_last if tau < piece.end else {}
        stopping = Piece(tau, halt.motion, owners, None, halt, self.continuation(piece))
        return replace(self.then([stopping], now), changed_at=time)

    def remainder(self, tau: float, limits: Limits) -> list[Piece]:
        """Return what is left of the motion that has come to rest at the plan's time `tau`."""
        piece = self.piece_at(tau)
        rest, since = piece.trajectory, min(tau - piece.start, piece.trajectory.duration)
        if since >= 0.0:
            position, done = float(rest.profile.sample(np.array([since]))[0, 0]), 0
            if halt := piece.halt:
                done = halt.switches_done - len(rest.events)
            done += rest.events.passed(since)
            original, left_at = (halt.original, halt.time) if halt else (rest, since)
            while done > 0 and not original.events.events[done - 1].is_played:
                done -= 1  # its place was reached, but not its setpoint
            rest = restart(original, position, left_at, done, limits)
        owners = {each: s for each, s in piece.owners_if_last.items() if not each.has_ended}
        pieces = [Piece(0.0, rest, owners)]
        for later in piece.following or self.continuation(piece):
            pieces.append(Piece(pieces[-1].end, later.trajectory, later.owners))
        return pieces

    def events(self, since: float, until: float) -> Iterator[tuple[OutputEvent, float]]:
        """Yield the events that can be due between these times, and when their places are reached.

        Those that it does not reach are left out, and a momentary one ends where it is cut short.
        """
        scale = self.scale
        first = scale.plan_time(since) if since > 0.0 else -math.inf
        for piece, following in zip(self.pieces, (*self.pieces[1:], None), strict=True):
            if not (events := piece.trajectory.events):
                continue
            cut = self._cuts[piece]
            last = min(scale.plan_time(until + events.longest_lead), cut)
            start = int(np.searchsorted(events.times, first - piece.start - 1e-9))
            for index in range(start, events.passed(last - piece.start)):
                tau = min(piece.start + float(events.times[index]), last)
                yield events.events[index], scale.time_of(tau)
            goes_on = following and following.start <= cut
            kept_on = following.left_on(following.start) if following and goes_on else []
            for event in piece.left_on(cut):
                if event not in kept_on:
                    yield piece.ending(event), self._cut_time(piece)

    def abandoned(self) -> Iterator[tuple[OutputEvent, float]]:
        """Yield the events that can be undone and are not reached, and when that is decided."""
        for piece in self.pieces:
            for event in piece.trajectory.events.revocable:
                if not self._reaches(event):
                    yield event, self._cut_time(piece)

    def sample_plan(self, taus: Array) -> Samples:
        """Return the motion at the plan's times `taus`, at full speed."""
        starts = [piece.start for piece in self.pieces[1:]]
        which, result = np.searchsorted(starts, taus, "right"), np.empty((6, len(taus), 3))
        for index in np.unique(which):
            piece, chosen = self.pieces[index], which == index
            result[:, chosen] = piece.trajectory.sample(taus[chosen] - piece.start)
        return Samples(*result)

    def sample(self, times: Array) -> Samples:
        tau, k, rate, _ = self.scale.curve.at(times)
        if self.scale.final:  # to the last bit, so that the end rounds to the same step
            tau = np.where(times >= self.duration, math.inf, tau)
        k, rate = k[:, None], rate[:, None]
        p, dp, ddp, q, dq, ddq = self.sample_plan(tau)
        return Samples(p, dp * k, ddp * k * k + dp * rate, q, dq * k, ddq * k * k + dq * rate)

    def continuation(self, piece: Piece) -> tuple[Piece, ...]:
        """Return the pieces that take its last owner on from where it ends."""
        chain = [piece]
        for later in self.pieces[self.pieces.index(piece) + 1 :]:
            is_same = list(later.owners) == list(piece.owners)[-1:]
            if not is_same or later.halt or later.start < chain[-1].end - 1e-9:
                break
            chain.append(later)
        return tuple(chain[1:])

    def _cut_time(self, piece: Piece) -> float:
        return min(self.scale.time_of(min(self._cuts[piece], piece.end)), self.duration)

    @cached_property
    def _cuts(self) -> dict[Piece, float]:
        """The plan's time at which each piece is replaced, or held by a scale of 0."""
        held = math.inf if self.scale.final else self.scale.plan_time(self.duration)
        ends = [*(min(piece.start, held) for piece in self.pieces[1:]), held]
        return dict(zip(self.pieces, ends, strict=True))

    def _reaches(self, event: OutputEvent) -> bool:
        for piece, cut in self._cuts.items():
            events = piece.trajectory.events
            if (
                event in events.revocable
                and event in events.events[: events.passed(cut - piece.start)]
            ):
                return True
        return False
