"""One pick from the belt as a source of motion. It is revised as the encoder reads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array, WorkspaceError
from triglide_ros.link.report import Report
from triglide_ros.motion.execution.outcome import ARRIVED, Code, Outcome
from triglide_ros.motion.execution.source import Handover, Source, Standstill
from triglide_ros.motion.execution.timeline import AT_THE_END, Piece, Timeline
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.picking.cycle import Cycle, NotYetError, Pick, plan_cycle
from triglide_ros.picking.lift import lift_clear
from triglide_ros.picking.slide import Travel

_PLANNING_TIME = 0.03  # s that a worker is given at least
_REVISING_TIME = 0.008  # s
_REVISION_PERIOD = 0.015  # s
_PLANNED_AHEAD = 0.35  # s before a pick can start
_NEGLIGIBLE = 2e-5  # m
_NEGLIGIBLE_EARLIER = 0.002  # m more, for each second before the tool is low
_BRAKING_ROOM = 0.15  # s before the tool is low; after that, a brake could end on the belt


class _Job(NamedTuple):
    """A worker plans the pick from rest, to start at the host's time `at`."""

    at: float
    scale: float
    asked: float
    result: Future[Cycle | None]


class PickSource(Source):
    """`travel` gives, from the present time and another, how far the part has come by then."""

    kind = "a pick"

    def __init__(self, pick: Pick, travel: Callable[[float, float], Travel]) -> None:
        self._pick, self._travel = pick, travel
        self._job: _Job | None = None
        self._not_before = self._next_revision = 0.0
        self._reached = -np.inf  # the furthest that the tool has come, by its cycle's clock
        self._cycle: Cycle | None = None
        self._was_held = False
        self._failure: Outcome | None = None
        self._is_giving_up = False

    @property
    def gripped(self) -> bool:
        """Whether the gripper has been switched on at the part."""
        return self._cycle is not None and self._reached >= self._cycle.grips

    @property
    def _is_clear(self) -> bool:
        """Whether the part is off the belt, so that it comes to no harm if the tool stands."""
        return self._cycle is not None and self._reached >= self._cycle.clears

    @property
    def can_resume(self) -> bool:
        return self._is_clear or self._is_giving_up

    @property
    def result(self) -> Outcome:
        return self._failure or ARRIVED

    def start(self, at: Standstill) -> Timeline | Outcome | None:
        pick, job = self._pick, self._job
        if self._cycle and (self._failure or self._reached >= self._cycle.approach.low):
            self._failure = self._failure or Outcome(Code.MISSED, "it was braked over the part")
            still = Trajectory.standing(at.position, pick.workspace.geometry, pick.limits.smoothing)
            return Timeline.of(self._lifting(still, 0.0, 0.0, self._failure), at.speed_scale)
        if not job or job.scale != at.speed_scale:
            time = at.now + at.delay + max(at.planning_time.allowance, _PLANNING_TIME)
            if time < self._not_before:
                return None
            result = at.workers.submit(self._plan, at.position, at.now, time, at.speed_scale, False)
            job = self._job = _Job(time, at.speed_scale, at.now, result)
        if not job.result.done():
            return None
        self._job = None
        at.planning_time.note(at.now - job.asked)
        cycle, wait = job.result.result(), (job.at - at.now - at.delay) * job.scale
        return Timeline.of([self._piece(cycle, wait)], job.scale) if cycle and wait >= 0.0 else None

    def is_due(self, handover: Handover) -> bool:
        time = handover.timeline.scale.time_of(self._start_after(handover)[0])
        is_near = time < handover.time + _PLANNING_TIME + _PLANNED_AHEAD
        return is_near and handover.host_time(time) >= self._not_before

    def join(self, handover: Handover) -> Timeline | None:
        timeline, (start, rises) = handover.timeline, self._start_after(handover)
        origin = timeline.sample_plan(np.array([start])).position[0]
        at = handover.host_time(timeline.scale.time_of(start))
        cycle = self._plan(origin, handover.now, at, timeline.scale.final, rises)
        return handover.then([self._piece(cycle, start)]) if cycle else None

    def revise(self, handover: Handover) -> Timeline | None:
        later, piece = handover.after_planning(_REVISING_TIME), handover.timeline.pieces[-1]
        cycle, scale, now = piece.detail, handover.timeline.scale, handover.now
        if (
            not isinstance(cycle, Cycle)
            or now < self._next_revision
            or scale.settled_at > later.time
        ):
            return None
        tau = max(later.tau, piece.start)
        if (time := _cycle_time(piece, tau)) >= cycle.lifts:
            return None
        try:
            belt = self._belt(now, later.host_time(scale.time_of(tau)), scale.final)
            early = max(cycle.approach.low - time, 0.0)
            if cycle.deviation(time, belt) <= _NEGLIGIBLE + _NEGLIGIBLE_EARLIER * early:
                return None
            self._next_revision = now + _REVISION_PERIOD
            return later.then([self._piece(cycle.revised(time, belt), tau)])
        except TriglideError as error:
            return self._give_up(later, piece, tau, error)

    def time_scale(self, wanted: float, handover: Handover) -> float:
        """Until the part is clear of the belt a change has to wait, and near the belt a pause."""
        for piece in handover.timeline.pieces[::-1]:
            cycle, time = piece.detail, _cycle_time(piece, handover.tau)
            if self not in piece.owners:
                continue
            is_fixed = isinstance(cycle, Outcome) and not wanted  # it is lifting clear
            if isinstance(cycle, Cycle) and time < cycle.clears:
                is_fixed = bool(wanted) or time >= cycle.approach.low - _BRAKING_ROOM
            return handover.timeline.scale.final if is_fixed else wanted
        return wanted

    def accepts(self, successor: Source, handover: Handover) -> bool:
        piece = handover.timeline.pieces[-1]
        if isinstance(cycle := piece.detail, Cycle):
            needed = cycle.clears if successor.takes_over else cycle.lifts
            return _cycle_time(piece, handover.tau) >= needed
        return not (successor.takes_over and isinstance(cycle, Outcome))

    def on_progress(self, timeline: Timeline, played: float) -> None:
        starts = [*(piece.start for piece in timeline.pieces[1:]), np.inf]
        for piece, replaced_at in zip(timeline.pieces, starts, strict=True):
            if self not in piece.owners or piece.start > played:
                continue
            if isinstance(piece.detail, Outcome):
                self._failure, self._is_giving_up = piece.detail, True
            elif isinstance(piece.detail, Cycle):
                self._cycle = piece.detail
            if self._cycle and piece.trajectory.curve is self._cycle.motion.curve:
                # Braked or resumed too, that curve's parameter is the time from the cycle's start.
                since = min(min(played, replaced_at) - piece.start, piece.trajectory.duration)
                if piece.detail is None:
                    since = float(piece.trajectory.profile.sample(np.array([since]))[0, 0])
                self._reached = self._cycle.start + since

    def on_stall(self) -> None:
        if self._cycle and not self._is_clear:  # one that has not begun is planned afresh
            self._failure = self._failure or Outcome(Code.MISSED, "the computer stalled")

    def on_report(self, report: Report) -> None:
        """From half way up until the gripper lets go, the vacuum input has to be on."""
        gripper = self._pick.gripper
        grips = gripper.is_on(report.tool, report.active_outputs)
        if not (gripper.vacuum_input and grips and self._cycle) or self._failure:
            return
        if gripper.vacuum_input in report.active_inputs:
            self._was_held = self._is_clear
        elif self._is_clear:
            what = "was lost on the way" if self._was_held else "was not gripped"
            self._failure = Outcome(
                Code.DROPPED, f"the part {what}: {gripper.vacuum_input} was off"
            )

    def _start_after(self, handover: Handover) -> tuple[float, bool]:
        """Return the plan's time at which it can start, and whether the tool has just let go."""
        last = handover.timeline.pieces[-1]
        tau = handover.after_planning(_PLANNING_TIME).once_settled().tau
        if isinstance(cycle := last.detail, Cycle):
            released = last.start + cycle.released - cycle.start
            if released >= tau:
                return released, True
        return max(last.end, tau), False

    def _plan(
        self, origin: Array, now: float, at: float, scale: float, rises: bool
    ) -> Cycle | None:
        try:
            return plan_cycle(self._pick, origin, 0.0, self._belt(now, at, scale), rises=rises)
        except NotYetError as error:  # the belt may speed up, so it is asked again in time
            wait = error.wait / scale
            self._not_before = at + (wait if wait < 0.1 else min(0.5 * wait, 0.2))
            return None

    def _give_up(self, handover: Handover, piece: Piece, tau: float, why: Exception) -> Timeline:
        """Near the belt, lift clear. Before that, stop, so that the pick is planned afresh."""
        cycle, timeline = piece.detail, handover.timeline
        assert isinstance(cycle, Cycle)
        if _cycle_time(piece, tau) < cycle.approach.low - _BRAKING_ROOM:
            first = next(each for each in timeline.pieces if self in each.owners)
            shorter = timeline.without(self) if first.start > handover.tau else None
            return shorter or handover.braked()
        message = str(why)
        if isinstance(why, WorkspaceError):
            message = f"the belt would carry the tool out of the workspace: {why}"
        try:
            failure = Outcome(Code.MISSED, message)
            return handover.then(self._lifting(piece.trajectory, tau - piece.start, tau, failure))
        except TriglideError:  # once it is at rest, it lifts from there
            self._failure = failure
            return handover.braked()

    def _lifting(self, running: Trajectory, since: float, tau: float, why: Outcome) -> list[Piece]:
        motions = lift_clear(self._pick, running, since)
        return [Piece(tau + delay, motion, {self: AT_THE_END}, why) for delay, motion in motions]

    def _piece(self, cycle: Cycle, start: float) -> Piece:
        return Piece(start, cycle.motion, {self: cycle.released - cycle.start}, cycle)

    def _belt(self, now: float, at: float, scale: float) -> Travel:
        """Return the belt's state at `at` in the plan's time: a slowed robot sees it faster."""
        distance, velocity, acceleration = self._travel(now, at)
        return Travel(distance, velocity / scale, acceleration / scale**2)


def _cycle_time(piece: Piece, tau: float) -> float:
    """Return the plan's time `tau` by the clock of the piece's cycle."""
    return tau - piece.start + (piece.detail.start if isinstance(piece.detail, Cycle) else 0.0)
