"""Decides which goal moves the robot next, and when the robot brakes."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array, Triple, Workspace
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk, StreamState
from triglide_ros.link.timeouts import UNANSWERED
from triglide_ros.motion.execution.goals import Goal, GoalState
from triglide_ros.motion.execution.monitor import HardwareMonitor
from triglide_ros.motion.execution.outcome import Code, Outcome
from triglide_ros.motion.execution.queue import GoalQueue
from triglide_ros.motion.execution.replanner import Replanner
from triglide_ros.motion.execution.source import Source, Standstill, State, Wait
from triglide_ros.motion.execution.stream import Stream, start_delay
from triglide_ros.motion.execution.timeline import Owner, Piece, Timeline
from triglide_ros.motion.limits import Limits

_READY_GRACE = 0.25  # s: the answer to `home` can overtake the state that says so
_SLOWEST_SCALE = 1e-3  # a smaller one holds
_ASKED_FOR = (Code.SUCCESSFUL, Code.CANCELED, Code.STOPPED, Code.PREEMPTED)


class _Remainder(NamedTuple):
    """What is left of a motion that was braked, and those whose motion it is."""

    pieces: Future[list[Piece]]
    owners: list[Owner]


class Supervisor:
    """Knows neither ROS nor threads: call `tick` every few milliseconds, one call at a time.

    `workers` needs two threads, so that a new goal is validated while a long one is being planned.
    """

    def __init__(
        self,
        workspace: Workspace,
        limits: Limits,
        steps_per_meter: Triple,
        *,
        send: Callable[[Chunk], None],
        workers: Executor,
        clock: Callable[[], float],
    ) -> None:
        self.hardware = HardwareMonitor(workspace, steps_per_meter)
        self.last_error = ""
        self.speed_scale = 1.0
        self.interruptions = 0
        """How many stops, pauses, holds and faults there have been."""
        self.stalls = 0
        """How often the controller has had to brake for want of setpoints."""
        self._limits, self._send, self._workers, self._clock = limits, send, workers, clock
        self._queue = GoalQueue(workers, self._answer)
        self._replanner = Replanner(limits, self._queue, workers, send, clock)
        self._stream: Stream | None = None
        self._last_stream: Stream | None = None
        self._remainder: _Remainder | None = None
        self._standing_at: Array | None = None  # where the first goal is to start, or to go on
        self._numbers = random.randrange(1 << 30)  # a restarted node must not repeat a stream's
        self._waiting_for_rest: list[Future[None]] = []
        self._ticked_at = clock()

    @property
    def state(self) -> State:
        goal = self.goal
        if stream := self._stream:
            is_ending = goal is not None and goal.state is GoalState.ENDING
            if (
                is_ending
                or self._is_held
                or (stream.pending_revision or stream.timeline).is_braking
            ):
                return State.BRAKING
            return goal.source.activity if goal and goal.source else State.MOVING
        if goal and (self._is_held or self._queue.awaits_resume(goal)):
            return State.PAUSED
        if goal and goal.state is GoalState.WAITING:
            return State.WAITING
        return State.PLANNING if self.goals else State.IDLE

    @property
    def goals(self) -> list[Goal]:
        """All that have no outcome yet, in order."""
        return self._queue.goals

    @property
    def goal(self) -> Goal | None:
        """The goal that is being planned, run or braked."""
        found = self._queue.playing(self._stream.timeline) if self._stream else self._queue.admitted
        return found[0][0] if found else None

    @property
    def wait(self) -> Wait | None:
        """What the goal stands and waits for, if it does."""
        return self._queue.wait_of(goal) if (goal := self.goal) else None

    @property
    def awaits_resume(self) -> bool:
        return self._queue.is_paused or any(map(self._queue.awaits_resume, self._queue.live))

    @property
    def not_ready_reason(self) -> str:
        """Why the machine cannot move, or nothing if it can."""
        return self.hardware.not_ready_reason(self._clock()) or self.hardware.hold

    @property
    def is_cut_off(self) -> bool:
        """The hardware node was there, and is no longer."""
        return self.hardware.report is not None and self.hardware.is_silent(self._clock())

    def submit(self, goal: Goal, refusal: Outcome | None = None) -> None:
        """Take a goal, or give it a `refusal`. Once validated, it takes over or waits its turn."""
        running, last = self.goal, self.goals[-1:]
        if (
            goal.queued
            and running
            and running.state is GoalState.ENDING
            and not _is_manual(running)
        ):
            ending = self._queue.ending_of(last[0])  # its sender cannot know of the brake yet
            refusal = refusal or (ending if ending and ending.code is not Code.PREEMPTED else None)
        self._queue.add(goal, self._clock(), refusal)

    def cancel(self, goal: Goal) -> None:
        if goal in self.goals:
            dropped = Outcome(Code.CANCELED, "a goal before it was canceled")
            self._queue.end_with_followers(goal, Outcome(Code.CANCELED, "canceled"), dropped)
            self._queue.is_paused &= bool(self._queue.live)
            self._finish_ended()

    def stop(self, reason: str) -> Future[None]:
        """End every goal. The future is done when the machine is at rest."""
        for goal in self.goals:
            ending = self._queue.ending_of(goal)
            both_nodes_leave = bool(ending and ending.code is Code.HARDWARE_FAULT)
            self._queue.end(goal, Outcome(Code.STOPPED, reason), overrules=both_nodes_leave)
        self._queue.resume()
        return self._interrupt()

    def pause(self) -> Future[None]:
        """Brake, and keep every goal so far. The future is done when the machine is at rest."""
        if not self._queue.live and not any(map(_is_manual, self.goals)):
            raise TriglideError("there is no move to pause")
        self._end_manual("paused")
        if self._queue.live:
            self._queue.pause()
        return self._interrupt()

    def resume(self) -> None:
        if self.hardware.hold:
            raise TriglideError(self.hardware.hold)
        if not self.awaits_resume:
            raise TriglideError("no move is paused")
        self._queue.resume()

    def set_speed_scale(self, scale: float) -> None:
        """Run everything at this share of its speed, from 0 to 1."""
        if not 0.0 <= scale <= 1.0:
            raise InputError(f"the speed scale must be from 0 to 1, not {scale:g}")
        self.speed_scale = scale if scale >= _SLOWEST_SCALE else 0.0

    def on_report(self, report: Report) -> None:
        now, stream, was_held = self._clock(), self._stream, self.hardware.hold
        self.hardware.on_report(report, now)
        if not stream:  # or a pose that is published before the next tick would be an old one
            self.hardware.settle()
        if self.hardware.hold and not was_held:
            self._end_manual(self.hardware.hold)
            if self._queue.live:
                self._queue.pause()
            self._interrupt()
        for goal in self.goals[:1]:
            if goal.source:
                goal.source.on_report(report)
        if stream and report.stream == stream.number:
            stream.on_report(report, now)
            if report.stream_state is StreamState.ABORTED:
                self._watch(stream, now)  # the next report may give a later, lesser reason
            elif report.leaving:
                for goal in self._queue.live:
                    self._queue.end(goal, Outcome(Code.HARDWARE_FAULT, report.reason))

    def tool_state(self) -> tuple[list[float], list[float]] | None:
        """Return the tool's position and velocity, or None before the hardware node has spoken."""
        now = self._clock()
        if self._stream and not self.hardware.not_ready_reason(now):
            return self._stream.tool_state(now)
        return self.hardware.tool_state(now)

    def tick(self) -> None:
        now, queue = self._clock(), self._queue
        if self._stream:
            self._watch(self._stream, now)
        if not self._stream:
            self.hardware.settle()
        if self.goals:
            refusal = self.not_ready_reason
            patience = (_READY_GRACE if self.hardware.report else UNANSWERED) if refusal else 0.0
            is_moving = self._stream is not None and self.state is not State.BRAKING
            queue.admit(
                now - patience, refusal, is_moving=is_moving, is_held=bool(self.hardware.hold)
            )
            self._finish_ended()
            if not self._stream:
                self._go_on(now)
            queue.plan_ahead()
        if stream := self._stream:
            must_brake = bool(self.hardware.hold)
            self._replanner.update(stream, now, self.speed_scale, must_brake=must_brake)
            if chunk := stream.top_up(now):
                self._send(chunk)
        self._finish_ended()
        while self._waiting_for_rest and not self._stream:
            self._waiting_for_rest.pop().set_result(None)
        self._ticked_at = now

    @property
    def _is_held(self) -> bool:
        return self._queue.is_paused or not self.speed_scale or bool(self.hardware.hold)

    def _interrupt(self) -> Future[None]:
        self.interruptions += 1
        self._finish_ended()
        self._waiting_for_rest.append(Future())
        return self._waiting_for_rest[-1]

    def _end_manual(self, reason: str) -> None:
        for goal in filter(_is_manual, self.goals):
            self._queue.end(goal, Outcome(Code.STOPPED, reason))

    def _finish_ended(self) -> None:
        self._queue.finish_ended(self._is_in_use)
        if not self._queue.admitted:
            self._standing_at = None

    def _is_in_use(self, goal: Goal) -> bool:
        """Return whether the robot is moving for a goal, or may be, or will when it resumes."""
        if stream := self._stream:
            return any(
                each and goal.source in each.ends
                for each in (stream.timeline, stream.pending_revision)
            )
        owners = self._remainder.owners if self._remainder else []
        return goal.source in owners[1:] and not owners[0].has_ended

    def _answer(self, goal: Goal, outcome: Outcome) -> None:
        if not _is_manual(goal) or outcome.code not in _ASKED_FOR:
            self.last_error = "" if outcome.code in _ASKED_FOR else outcome.message
        self.hardware.account_for(goal)
        goal.outcome.set_result(outcome)

    def _fail(self, reason: str) -> None:
        """End whatever is running, and the goals that wait behind it."""
        outcome, queue = Outcome(Code.HARDWARE_FAULT, reason), self._queue
        for goal in [*filter(self._is_in_use, self.goals), *(goal for goal, _ in queue.admitted)]:
            queue.end(goal, outcome, overrules=True)
            queue.end_with_followers(goal, outcome, outcome)
        queue.is_paused, self._stream, self._remainder = False, None, None
        self._interrupt()
        self.last_error = reason

    def _go_on(self, now: float) -> None:
        """At rest: take the first goal a step further."""
        queue, hardware = self._queue, self.hardware
        for goal in queue.live:
            if goal.state is GoalState.TAKING_OVER:
                queue.line_up(goal)
        if not self.speed_scale:
            self._end_manual("the speed scale is 0")
        self._finish_ended()
        if self._remainder and self._remainder.owners[0].has_ended:
            self._remainder = None
        if not queue.admitted or hardware.has_just_left(now):
            return
        (goal, source), position = queue.admitted[0], hardware.position
        self._standing_at = position if self._standing_at is None else self._standing_at
        if reason := hardware.not_ready_reason(now):
            self._fail(reason)
        elif position is not self._standing_at:
            self._fail("the carriages were moved in the meantime")
        elif self._is_held or queue.awaits_resume(goal):
            return
        elif goal.state is GoalState.WAITING and hardware.report:
            queue.keep_waiting(goal, hardware.report.active_inputs, now - self._ticked_at)
        if goal.state in (GoalState.QUEUED, GoalState.RUNNING):
            try:
                self._start(goal, source, now)
            except Exception as error:
                queue.finish(goal, Outcome.of_error(error))

    def _start(self, goal: Goal, source: Source, now: float) -> None:
        report, step = self.hardware.report, None
        assert report is not None
        if not self._remainder:
            position, delay = self.hardware.position, start_delay(report.replace_lead)
            planning = self._workers, self._replanner.planning_time(source, "start")
            step = source.start(Standstill(position, now, delay, self.speed_scale, *planning))
        elif self._remainder.pieces.done():
            step = Timeline.of(self._remainder.pieces.result(), self.speed_scale)
        if isinstance(step, Outcome):
            self._queue.finish(goal, step)
        elif isinstance(step, Wait):
            self._queue.start_waiting(goal, step)
        elif step:
            last, self._numbers = self._last_stream, self._numbers + 1
            # After a fault, a beam whose safe state is "unchanged" may still be on.
            tool = report.tool and not (last and last.outputs.tool.is_beam)
            self._stream = Stream(self._numbers, step, tool, now, report.clock)
            self._stream.rejections = 0.5 * last.rejections if last else 0.0
            self._last_stream, self._remainder, self._standing_at = self._stream, None, None
            self._queue.follow(step, 0.0, at_rest=False)

    def _watch(self, stream: Stream, now: float) -> None:
        """Follow the controller through the stream, until it ends that or falls silent."""
        report, timeline = self.hardware.report, stream.timeline
        assert report is not None
        progress = report.stream_state if report.stream == stream.number else StreamState.NONE
        is_overdue = stream.is_reported or now > stream.opened + UNANSWERED
        if progress is StreamState.DONE:
            if not self.hardware.has_just_left(now):
                self._come_to_rest(timeline, timeline.duration)
        elif progress is StreamState.STALLED:
            self._recover(stream, report.stream_time)
        elif progress is StreamState.ABORTED and report.hold and not stream.has_run:
            self._recover(stream, 0.0, is_stall=False)  # the hold came just before it
        elif progress is StreamState.ABORTED:
            self.hardware.settle()
            self._fail(report.reason or "the hardware node lost the move")
        elif self.hardware.is_silent(now) or (progress is StreamState.NONE and is_overdue):
            if self.hardware.is_silent(now):  # it may still hear us, and have setpoints to play
                self._send(stream.withdrawal())
            self.hardware.settle()
            self._fail(self.not_ready_reason or "the hardware node lost the move")
        else:
            time = report.stream_time if progress is StreamState.RUNNING else 0.0
            played = timeline.scale.plan_time(time)
            for _, source in self._queue.playing(timeline):
                source.on_progress(timeline, played)
            self._queue.follow(timeline, played, at_rest=False)

    def _recover(self, stream: Stream, time: float, *, is_stall: bool = True) -> None:
        """The controller has braked on the path by itself, and stands at the stream's `time`."""
        self.stalls += is_stall
        stream.outputs.pass_by(time / SETPOINT_PERIOD)
        for _, source in self._queue.playing(stream.timeline) if is_stall else ():
            source.on_progress(stream.timeline, stream.timeline.scale.plan_time(time))
            source.on_stall()
        self._end_manual("the computer stalled")
        self._come_to_rest(stream.timeline, time)

    def _come_to_rest(self, timeline: Timeline, time: float) -> None:
        """The carriages stand at the stream's `time`. Keep what is left, to be resumed."""
        queue, self._stream = self._queue, None
        self.hardware.arrive(timeline.sample(np.array([time])).position[0])
        is_over = timeline.scale.final and time >= timeline.duration
        tau = math.inf if is_over else timeline.scale.plan_time(time)
        for _, source in queue.playing(timeline):
            source.on_progress(timeline, tau)
        queue.follow(timeline, tau, at_rest=True)
        unfinished = [
            each for each in queue.playing(timeline) if each[0].state is not GoalState.QUEUED
        ]
        owners: list[Owner] = [s for _, s in unfinished if s in timeline.piece_at(tau).owners]
        if owners and unfinished[0][1].can_resume:
            pieces = self._workers.submit(timeline.remainder, tau, self._limits)
            self._remainder = _Remainder(pieces, owners)
        for goal, source in unfinished:
            if goal.state is GoalState.RUNNING and not (self._remainder and source in owners):
                queue.line_up(goal)
        self._finish_ended()


def _is_manual(goal: Goal) -> bool:
    return goal.source is not None and goal.source.is_manual
