"""Keeps a stream's timeline in line with the queue, the speed scale and what its sources want.

Every tick compares what is wanted with the timeline that the controller has accepted, and offers
one change. So a change that comes too late needs no undoing: it is simply found again.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace

from triglide_ros.link.setpoints import Chunk
from triglide_ros.motion.execution.goals import Goal, GoalState
from triglide_ros.motion.execution.outcome import Outcome
from triglide_ros.motion.execution.queue import GoalQueue
from triglide_ros.motion.execution.source import Handover, PlanningTime, Source
from triglide_ros.motion.execution.stream import Stream
from triglide_ros.motion.execution.timeline import Timeline
from triglide_ros.motion.limits import Limits


@dataclass
class _Job:
    """A worker is joining `goal` to `timeline`."""

    goal: Goal
    timeline: Timeline
    result: Future[Timeline | None]
    started: float


class Replanner:
    def __init__(
        self,
        limits: Limits,
        queue: GoalQueue,
        workers: Executor,
        send: Callable[[Chunk], None],
        clock: Callable[[], float],
    ) -> None:
        self._limits, self._queue = limits, queue
        self._workers, self._send, self._clock = workers, send, clock
        self._planning_times: dict[object, PlanningTime] = defaultdict(PlanningTime)
        self._job: _Job | None = None

    def planning_time(self, source: Source, task: str) -> PlanningTime:
        return self._planning_times[type(source), source.takes_over, task]

    def update(self, stream: Stream, now: float, speed_scale: float, *, must_brake: bool) -> None:
        """Offer the most urgent change. A pause is a scale of 0, which a source may put off."""
        timeline = stream.timeline
        if timeline.is_braking or stream.splice_index(now) is None:
            return
        times = stream.earliest_change(now), stream.time_at(now), now
        handover = Handover(timeline, *times, speed_scale, self._limits)
        playing, scale = (
            self._queue.playing(timeline),
            0.0 if self._queue.is_paused else speed_scale,
        )
        for _, source in playing:
            scale = source.time_scale(scale, handover)
        served = timeline.owner_at(handover.tau)
        ending = [source for goal, source in playing if goal.state is GoalState.ENDING]
        if must_brake or not scale or served in ending:
            self._send_revision(stream, handover.braked(), now)
        elif scale != timeline.scale.final:
            self._send_revision(stream, timeline.rescaled(handover.time, scale, self._limits), now)
        elif not self._drop(ending, stream, handover) and not self._revise(stream, handover):
            self._join_next(stream, handover)

    def _drop(self, ending: list[Source], stream: Stream, handover: Handover) -> bool:
        """Take out a goal that has yet to begin. If that is too late, it is braked once it runs."""
        ahead = [source for source in ending if stream.timeline.ends[source][0] > handover.tau]
        shorter = stream.timeline.without(ahead[0]) if ahead else None
        return bool(shorter and self._send_revision(stream, shorter, handover.now))

    def _revise(self, stream: Stream, handover: Handover) -> bool:
        for goal, source in self._queue.playing(stream.timeline)[-1:]:
            planning_time, began = self.planning_time(source, "revise"), self._clock()
            try:
                revised = source.revise(replace(handover, planning_time=planning_time.allowance))
            except Exception as error:
                self._queue.end(goal, Outcome.of_error(error))
                return True
            if revised:
                planning_time.note(self._clock() - began)
                return self._send_revision(stream, revised, handover.now)
        return False

    def _join_next(self, stream: Stream, handover: Handover) -> None:
        timeline, queue = stream.timeline, self._queue
        playing = queue.playing(timeline)
        waiting = [each for each in queue.admitted if each[1] not in timeline.ends]
        taking_over = [each for each in waiting if each[0].state is GoalState.TAKING_OVER]
        if not waiting or queue.is_paused:
            return
        goal, source = taking_over[-1] if taking_over else waiting[0]
        if not taking_over and (
            not goal.queued
            or queue.awaits_resume(goal)
            or any(other.state is GoalState.ENDING for other, _ in playing)
        ):
            return
        if playing and not playing[-1][1].accepts(source, handover):
            return
        planning_time, job = self.planning_time(source, "join"), self._job
        if not job or job.goal is not goal or job.timeline is not timeline:
            handover = replace(handover, planning_time=planning_time.allowance)
            if not source.is_due(handover):
                return
            result = self._workers.submit(source.join, handover)
            job = self._job = _Job(goal, timeline, result, handover.now)
        if not job.result.done():
            return
        self._job = None
        planning_time.note(handover.now - job.started)
        if error := job.result.exception():
            queue.finish(goal, Outcome.of_error(error))
        elif joined := job.result.result():
            self._send_revision(stream, joined, handover.now)
        elif taking_over:
            queue.line_up(goal)

    def _send_revision(self, stream: Stream, timeline: Timeline, now: float) -> bool:
        """Go over to `timeline`. Returns False if it is too late for that."""
        chunks = stream.revise(timeline, now)
        for chunk in chunks or ():
            self._send(chunk)
        return chunks is not None
