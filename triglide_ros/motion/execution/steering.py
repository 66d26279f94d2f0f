"""Keeps a stream's course in line with the queue, the speed scale and the latest target.

Every tick compares what is wanted with the course that the controller has accepted, and offers one
change. So a change that comes too late needs no undoing: it is simply found again.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Workspace
from triglide_ros.link.setpoints import Chunk
from triglide_ros.motion.execution.course import AT_THE_END, Course, Piece
from triglide_ros.motion.execution.goals import Outcome
from triglide_ros.motion.execution.queue import PREEMPTED, Entry, GoalQueue
from triglide_ros.motion.execution.stream import Stream
from triglide_ros.motion.execution.target_input import TargetInput
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.braking import brake
from triglide_ros.motion.planning.carriage_path import CarriageState
from triglide_ros.motion.planning.online.join import join
from triglide_ros.motion.planning.online.time_scale import rescale
from triglide_ros.motion.planning.shape.path import Path

START_NOTICE = 0.15
"""How long [s] before its stamp a goal is put in a course, where the speed scale can move it."""

_PIECES_AHEAD = 32
_PLANNING_TIME = 0.012  # s that a worker is first given
_SLOWEST_BRAKE = 0.7  # below this scale, scaling to 0 is quicker than the plan's own brake
_CHASING_TIME = 0.008  # s to plan in; a change that comes too late makes the tool falter
_RETRY_TARGET = 0.03  # s


def course_of(stream: Stream) -> Course:
    """Return the course that the controller has accepted."""
    assert isinstance(stream.leg.motion, Course)
    return stream.leg.motion


@dataclass
class _Job:
    """A worker is adding `entry` to `course`. A result of None: it has to start from rest."""

    entry: Entry
    course: Course
    result: Future[Course | None]
    started: float


class Steering:
    def __init__(
        self,
        workspace: Workspace,
        limits: Limits,
        queue: GoalQueue,
        workers: Executor,
        send: Callable[[Chunk], None],
    ) -> None:
        self._workspace, self._limits = workspace, limits
        self._queue, self._workers, self._send = queue, workers, send
        self._job: _Job | None = None
        self._next_attempt = 0.0

    def halt(self, stream: Stream, now: float, *, for_good: bool) -> None:
        """Bring the course to rest on its path."""
        course, time = course_of(stream), stream.earliest_change(now)
        scale, tau = course.scale, course.scale.plan_time(time)
        if stream.splice_index(now) is None or course.pieces[-1].halt or not scale.final:
            return
        piece = course.piece_at(tau)
        # A brake leaves out the pieces that follow, so a pause can use one only on the last.
        can_brake = tau >= piece.start and (for_good or piece is course.pieces[-1])
        if can_brake and scale.settled_at <= time and scale.final >= _SLOWEST_BRAKE:
            halt = brake(piece.trajectory, tau - piece.start, self._limits)
            # With no pick after it, a pick ends only when the tool has risen.
            goals = dict.fromkeys(piece.goals, AT_THE_END) if piece.cycle else piece.goals
            stopping = course.then([Piece(tau, halt.motion, goals, halt=halt)], time)
            self.offer(stream, replace(stopping, linger=0.0, changed_at=time), now)
        else:
            self.rescale(stream, 0.0, now)

    def rescale(self, stream: Stream, scale: float, now: float) -> None:
        course, time = course_of(stream), stream.earliest_change(now)
        if course.scale.final != scale and stream.splice_index(now) is not None:
            changed = rescale(course.sample_plan, course.scale, time, scale, self._limits)
            self.offer(stream, replace(course, scale=changed, changed_at=time), now)

    def chase(self, stream: Stream, targets: TargetInput, now: float) -> None:
        """Make for the pending target."""
        course = course_of(stream)
        time = max(stream.earliest_change(now) + _CHASING_TIME, course.scale.settled_at)
        if not targets.pending or now < self._next_attempt or stream.splice_index(now) is None:
            return
        tau = course.scale.plan_time(time)
        state = CarriageState.of(course.sample_plan(np.array([tau])))
        motion = targets.chase(state, now + time - stream.time_at(now), course.scale.final)
        if motion:
            chasing = course.then([Piece(tau, motion)], stream.time_at(now))
            if self.offer(stream, replace(chasing, changed_at=time), now):
                targets.sent()
        elif state.is_moving:
            self._next_attempt = now + _RETRY_TARGET
        else:
            targets.pending = None

    def follow_queue(self, stream: Stream, now: float) -> None:
        """Take out a goal that has been dropped, or add the next one."""
        course = course_of(stream)
        if stream.splice_index(now) is None:
            return
        dropped = [entry for entry in self._queue.entries if entry.ending]
        if gone := next((entry.goal for entry in dropped if entry.goal in course.ends), None):
            if shorter := course.without(gone):  # if it is too late, it is braked once it runs
                self.offer(stream, shorter, now)
            return
        waiting = [self._queue.taking_over, *self._queue.runnable]
        entry = next((e for e in waiting if e and e.goal not in course.ends), None)
        is_open = course.tracking(course.scale.plan_time(stream.earliest_change(now)))
        if not entry or entry.goal.paused or is_open or course.pieces[-1].halt:
            return
        if self._queue.waits_in(course) and not entry.in_flight:
            return
        job = self._job
        if not job or job.entry is not entry or job.course is not course:
            self._start(entry, stream, now, _PLANNING_TIME)
        if (job := self._job) and job.entry is entry and job.course is course and job.result.done():
            self._conclude(job, stream, now)

    def _start(self, entry: Entry, stream: Stream, now: float, allowance: float) -> None:
        course, played = course_of(stream), stream.time_at(now)
        time = max(stream.earliest_change(now) + allowance, course.scale.settled_at)
        if entry.in_flight:
            start = stream.time_at(entry.goal.start_time or entry.arrived)
            if start > time + START_NOTICE:
                return
            time = max(time, start)
            elapsed = (time - start) * course.scale.final
            result = self._workers.submit(self._take_over, entry, course, time, elapsed, played)
        elif entry.goal.queued and entry.planned:
            tau = course.scale.plan_time(played)
            is_far_ahead = sum(piece.start > tau for piece in course.pieces) >= _PIECES_AHEAD
            if is_far_ahead or not entry.starts_at(course.pieces[-1].trajectory.end):
                return
            result = self._workers.submit(self._append, entry, course, time, played)
        else:
            return
        self._job = _Job(entry, course, result, now)

    def _conclude(self, job: _Job, stream: Stream, now: float) -> None:
        entry, self._job = job.entry, None
        if error := job.result.exception():
            self._queue.finish(entry, Outcome.of_error(error))
        elif (course := job.result.result()) is None:
            entry.in_flight = None
            for earlier in self._queue.before(entry):
                earlier.ending = earlier.ending or PREEMPTED
        elif not self.offer(stream, course, now):
            self._start(entry, stream, now, 1.5 * (now - job.started) + _PLANNING_TIME)

    def _take_over(
        self, entry: Entry, course: Course, time: float, elapsed: float, played: float
    ) -> Course | None:
        """On a worker. A goal that would fail from rest too raises that error."""
        planner, goal, tau = entry.in_flight, entry.goal, course.scale.plan_time(time)
        assert planner is not None
        there = course.sample_plan(np.array([tau]))
        try:
            motions = planner.take_over(CarriageState.of(there), elapsed, goal.keep_going)
        except TriglideError:
            entry.from_rest(there.position[0], goal.keep_going)
            return None
        starts = tau + np.cumsum([0.0, *(motion.duration for motion in motions[:-1])])
        pieces = [Piece(s, m, {goal: AT_THE_END}) for s, m in zip(starts, motions, strict=True)]
        return replace(course.then(pieces, played), linger=0.0, changed_at=time)

    def _append(self, entry: Entry, course: Course, time: float, played: float) -> Course:
        """On a worker: blend into the entry's plan, or else start that where the course ends."""
        last, goal, own = course.pieces[-1], entry.goal, entry.planned
        tau = course.scale.plan_time(time)
        assert own is not None
        if isinstance(own.curve, Path) and isinstance(path := last.trajectory.curve, Path):
            job = (last.trajectory, max(tau - last.start, 0.0), own.curve.program)
            if found := join(*job, self._workspace, self._limits, goal.keep_going):
                start = last.start + found.time
                goals = {
                    other: min(place, path.knots[-1]) - found.shift
                    for other, place in last.goals.items()
                    if last.ends[other] > start
                }
                return course.then([Piece(start, found.motion, goals | {goal: AT_THE_END})], played)
        start = max(last.end, tau + own.cues.notice(course.scale.final))
        return course.then([Piece(start, own, {goal: AT_THE_END})], played)

    def offer(self, stream: Stream, course: Course, now: float) -> bool:
        """Go over to `course`. Returns False if it is too late for that."""
        chunks = stream.revise(course, course.changed_at, now)
        for chunk in chunks or ():
            self._send(chunk)
        return chunks is not None
