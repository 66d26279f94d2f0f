"""Decides what the robot does next: goals, stops, pauses, jogs and streamed targets."""

from __future__ import annotations

import random
from collections.abc import Callable
from concurrent.futures import Executor, Future

import numpy as np

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array, Triple, Workspace
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import Chunk, StreamState
from triglide_ros.link.timeouts import UNANSWERED
from triglide_ros.motion.execution.course import AT_THE_END, Course, Piece
from triglide_ros.motion.execution.goals import Code, Goal, InFlightPlanner, Outcome
from triglide_ros.motion.execution.interlock import Interlock
from triglide_ros.motion.execution.jog_input import JogCommand, JogInput
from triglide_ros.motion.execution.machine import Machine
from triglide_ros.motion.execution.queue import ARRIVED, PREEMPTED, Entry, GoalQueue
from triglide_ros.motion.execution.states import (
    TRANSITIONS,
    AnyState,
    Following,
    Idle,
    Jogging,
    Moving,
    Paused,
    Pausing,
    Planning,
    State,
    Stopping,
    Streaming,
)
from triglide_ros.motion.execution.steering import START_NOTICE, Steering, course_of
from triglide_ros.motion.execution.stream import Motion, Stream, start_delay
from triglide_ros.motion.execution.target_input import TIMEOUT, TargetInput
from triglide_ros.motion.execution.tracking import Tracking
from triglide_ros.motion.execution.waiting import AFTER_TIMEOUT, Waiting
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.planning.carriage_path import CarriageState
from triglide_ros.motion.planning.jog import Jog

_READY_GRACE = 0.25  # s: the answer to `home` can overtake the state that says so
_SLOWEST_SCALE = 1e-3  # a smaller one holds


class Supervisor:
    """Knows neither ROS nor threads: call `tick` every few milliseconds, one call at a time.

    `workers` needs two threads, so that a new goal is vetted while a long one is being planned.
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
        self._workspace, self._limits = workspace, limits
        self._send, self._workers, self._clock = send, workers, clock
        self.machine = Machine(workspace, steps_per_meter)
        self.last_error = ""
        self._scale = 1.0
        self._state: AnyState = Idle()
        self._queue = GoalQueue(workers, self._answer)
        self._interlock = Interlock()
        self._jog_input, self._targets = JogInput(), TargetInput(workspace, limits)
        self._steering = Steering(workspace, limits, self._queue, workers, send)
        self._tracking = Tracking(self._queue, self._steering, workers)
        self._streams = random.randrange(1 << 30)  # a restarted node must not repeat a number
        self._waiting_for_rest: list[Future[None]] = []

    @property
    def state(self) -> State:
        if isinstance(self._state, Planning) and self._state.waiting:
            return State.WAITING
        is_vetting = isinstance(self._state, Idle) and self._queue.entries
        return State.PLANNING if is_vetting else self._state.name

    @property
    def goal(self) -> Goal | None:
        """The goal that is being planned, run or braked."""
        return next((entry.goal for entry in self._queue.entries if self._uses(entry)), None)

    @property
    def obstacle(self) -> str:
        """Why the machine cannot move, or nothing if it can."""
        return self.machine.not_ready(self._clock())

    @property
    def is_cut_off(self) -> bool:
        """The hardware node was there, and is no longer."""
        return self.machine.report is not None and self.machine.is_silent(self._clock())

    def submit(self, goal: Goal) -> None:
        """Take a goal. Once it has been vetted, it takes over or waits its turn."""
        now, entries = self._clock(), self._queue.entries
        braked = entries[-1].ending if entries and isinstance(self._state, Stopping) else None
        if refusal := self._interlock.refusal(goal, now, braked):
            self._answer(goal, refusal)
        else:
            self._queue.add(goal, now)

    def cancel(self, goal: Goal) -> None:
        if entry := self._queue.find(goal):
            dropped = Outcome(Code.CANCELED, "a goal before it was canceled")
            self._queue.end(entry, Outcome(Code.CANCELED, "canceled"), dropped)
            self._interlock.is_paused &= bool(self._queue.live)
            self._update_state()

    def stop(self, reason: str) -> Future[None]:
        """End every goal and jog. The future is done when the machine is at rest."""
        for entry in self._queue.entries:
            if not entry.ending or entry.ending.code is Code.HARDWARE_FAULT:  # both nodes leave
                entry.ending = Outcome(Code.STOPPED, reason)
        self._interlock.is_paused = False
        self._interlock.lock()
        self._stop_following()
        self._update_state()
        return self._rest()

    def pause(self) -> Future[None]:
        """Brake, and hold every goal so far. The future is done when the machine is at rest."""
        if isinstance(self._state, Streaming) and not self.goal:
            self._stop_following()
        elif not self._queue.live:
            raise TriglideError("there is no move to pause")
        for entry in self._queue.live:
            entry.goal.paused = self._interlock.is_paused = True
        self._interlock.lock()
        self._update_state()
        return self._rest()

    def resume(self) -> None:
        goals = [entry.goal for entry in self._queue.live if entry.goal.paused]
        if not (goals or self._interlock.is_paused):
            raise TriglideError("no move is paused")
        self._interlock.is_paused = False
        for goal in goals:
            goal.paused = False
        self._update_state()

    def set_speed_scale(self, scale: float) -> None:
        """Run everything at this share of its speed, from 0 to 1."""
        if not 0.0 <= scale <= 1.0:
            raise InputError(f"the speed scale must be from 0 to 1, not {scale:g}")
        if not self._scale:
            self._targets.expire(self._clock())
        self._scale = scale if scale >= _SLOWEST_SCALE else 0.0
        self._jog_input.repeat(self._clock())
        self._update_state()

    def jog(self, velocity: Array, age: float = 0.0) -> None:
        """Follow a tool velocity [m/s], sent `age` [s] ago, for the next moment; or say why not."""
        busy = self.state not in (State.IDLE, State.JOGGING)
        self._jog_input.receive(JogCommand(velocity, self._clock()), age, self.obstacle, busy=busy)

    def follow(self, position: Array, age: float = 0.0) -> None:
        """Make for a tool position [m], sent `age` [s] ago, without stopping; or say why not."""
        busy = self.state not in (State.IDLE, State.FOLLOWING)
        lead = self.machine.report.replace_lead if self.machine.report else 0.0
        self._targets.receive(position, age, self._clock(), self.obstacle, lead, busy=busy)

    def hear(self, report: Report) -> None:
        now, state = self._clock(), self._state
        self.machine.hear(report, now)
        if self._queue.entries and (part := self._queue.entries[0].part):
            part.feel(report)
        if not isinstance(state, Streaming) or report.stream != state.stream.number:
            return
        stream, offered = state.stream, state.stream.offer
        stream.hear(report, now)
        if (
            isinstance(state, Following)
            and offered
            and not stream.offer
            and stream.leg is not offered
        ):
            self._targets.refused()
        if report.stream_state is StreamState.ABORTED:
            self._watch(state, now)  # the next report may give a later, lesser reason
        elif report.leaving:
            for entry in self._queue.live:
                entry.ending = Outcome(Code.HARDWARE_FAULT, report.reason)
            self._stop_following()

    def tool_state(self) -> tuple[list[float], list[float]] | None:
        """Return the tool's position and velocity, or None before the hardware node has spoken."""
        now = self._clock()
        if isinstance(self._state, Streaming) and not self.machine.not_ready(now):
            return self._state.stream.tool_state(now)
        return self.machine.tool_state(now)

    def tick(self) -> None:
        now = self._clock()
        if isinstance(self._state, Streaming):
            self._watch(self._state, now)
        if not isinstance(self._state, Streaming):
            self.machine.settle()
        self._admit(now)
        self._update_state()
        if isinstance(self._state, Idle):
            self._start_next(now)
            self._update_state()
        if isinstance(self._state, Planning | Paused):
            self._start_when_planned(self._state, now)
        self._queue.plan_ahead()
        if isinstance(self._state, Streaming):
            self._feed(self._state, now)
        else:
            while self._waiting_for_rest:
                self._waiting_for_rest.pop().set_result(None)

    def _enter(self, state: AnyState) -> None:
        assert type(state) in TRANSITIONS[type(self._state)], (self._state, state)
        self._state = state

    def _uses(self, entry: Entry) -> bool:
        """Return whether the robot is moving for an entry, or may be, or is about to."""
        state = self._state.planning if isinstance(self._state, Paused) else self._state
        if isinstance(state, Planning):
            return entry is state.entry or entry.is_in(state.left)
        legs = [state.stream.leg, state.stream.offer] if isinstance(state, Streaming) else []
        return any(leg and entry.is_in(leg.motion) for leg in legs)

    def _update_state(self) -> None:
        """Bring the state in line with which goals are to end or pause, and answer those."""
        state = self._state
        planning = state.planning if isinstance(state, Paused) else state
        if isinstance(planning, Planning):
            self._update_at_rest(state, planning)
        elif isinstance(state, Moving | Following | Pausing):
            self._update_in_motion(state)
        for entry in self._queue.entries[:]:
            if entry.ending and not self._uses(entry):
                self._queue.finish(entry, entry.ending)

    def _update_at_rest(self, state: AnyState, planning: Planning) -> None:
        is_held = planning.entry.goal.paused or not self._scale
        if planning.left:
            dropped = [entry.goal for entry in self._queue.entries if entry.ending]
            planning.left = planning.left.held_without(dropped)
        if planning.entry.ending:
            self._enter(Idle())
        elif is_held != isinstance(state, Paused):
            self._enter(Paused(planning) if is_held else planning)

    def _update_in_motion(self, state: Moving | Following | Pausing) -> None:
        stream, course = state.stream, course_of(state.stream)
        entries = [entry for entry in self._queue.entries if entry.goal in course.ends]
        if isinstance(state, Following):
            if entries:
                self._targets.lock_out()
                self._enter(Moving(stream))
            elif any(not entry.in_flight for entry in self._queue.runnable):
                self._enter(Stopping(stream))
            return
        tau = course.scale.plan_time(stream.earliest_change(self._clock()))
        served = self._queue.find(course.goal_at(tau)) or (entries[-1] if entries else None)
        is_held = not self._scale or bool(served and served.goal.paused)
        is_halted = stream.offer or course.pieces[-1].halt
        if served and served.ending:
            self._enter(Stopping(stream))
        elif isinstance(state, Moving) and is_held:
            self._enter(Pausing(stream))
        elif isinstance(state, Pausing) and not is_held and not is_halted:
            self._enter(Moving(stream))

    def _stop_following(self) -> None:
        """End a jog or a stream of targets, and keep their sender from starting again at once."""
        self._jog_input.lock_out()
        self._targets.lock_out()
        if isinstance(self._state, Jogging | Following):
            self._enter(Stopping(self._state.stream))

    def _answer(self, goal: Goal, outcome: Outcome) -> None:
        asked_for = (Code.SUCCESSFUL, Code.CANCELED, Code.STOPPED, Code.PREEMPTED)
        self.last_error = "" if outcome.code in asked_for else outcome.message
        self.machine.account_for(goal)
        goal.outcome.set_result(outcome)

    def _fail(self, reason: str) -> None:
        """End whatever is running, and the goals that wait behind it."""
        outcome = Outcome(Code.HARDWARE_FAULT, reason)
        self._interlock.is_paused = False
        self._interlock.lock()
        self._stop_following()
        for entry in self._queue.entries:
            if self._uses(entry):
                entry.ending = None
                self._queue.end(entry, outcome)
        self._enter(Idle())
        self._update_state()
        self.last_error = reason

    def _rest(self) -> Future[None]:
        self._waiting_for_rest.append(Future())
        return self._waiting_for_rest[-1]

    def _admit(self, now: float) -> None:
        """Let each goal that has been vetted queue up or take over, or refuse it."""
        obstacle = self.machine.not_ready(now)
        patience = _READY_GRACE if self.machine.report else UNANSWERED
        for entry in self._queue.vetted(arrived_by=now - patience if obstacle else now):
            if error := entry.planner.exception():
                self._queue.finish(entry, Outcome.of_error(error))
            elif obstacle:
                self._queue.finish(entry, Outcome(Code.NOT_READY, obstacle))
            else:
                planner = entry.admit()
                if isinstance(planner, InFlightPlanner) and not entry.goal.queued:
                    entry.in_flight = (
                        planner if isinstance(self._state, Moving | Following) else None
                    )
                self._make_way_for(entry)

    def _make_way_for(self, entry: Entry) -> None:
        """One that takes over in flight may yet be refused, so it waits until it has."""
        self._interlock.is_paused &= entry.goal.queued
        if not entry.in_flight:
            self._stop_following()
            for earlier in () if entry.goal.queued else self._queue.before(entry):
                earlier.ending = earlier.ending or PREEMPTED

    def _start_next(self, now: float) -> None:
        """Plan the next goal, or else chase a target or start a jog."""
        position, geometry = self.machine.position, self._workspace.geometry
        if late := self._queue.taking_over:
            late.in_flight = None
            self._make_way_for(late)
        if entries := self._queue.runnable:
            plan = None if entries[0].part else self._queue.plan_from(entries[0], position)
            self._enter(Planning(entries[0], position, plan))
        elif self.machine.not_ready(now):
            self._jog_input.pending = self._targets.pending = None
        elif self._targets.pending and self._scale:
            state = CarriageState.at_rest(geometry.inverse(position))
            if motion := self._targets.chase(state, now + self._start_delay(), self._scale):
                course = Course.of(Piece(0.0, motion), self._scale, linger=TIMEOUT)
                self._enter(Following(self._open(course, now)))
            self._targets.sent()
        elif self._jog_input.pending:
            still = Jog.at_rest(position, geometry, self._limits)
            jog = self._jog_input.steered(
                still, 0.0, now, self._scale, self._workspace, self._limits
            )
            if jog and jog.profile.v.any():
                self._enter(Jogging(self._open(jog, now)))

    def _start_when_planned(self, state: Planning | Paused, now: float) -> None:
        planning = state.planning if isinstance(state, Paused) else state
        entry, goal = planning.entry, planning.entry.goal
        if self.machine.has_just_left(now):
            return
        if obstacle := self.machine.not_ready(now):
            self._fail(obstacle)
        elif self.machine.position is not planning.origin:
            self._fail("the carriages were moved in the meantime")
        elif planning.waiting:
            self._go_on_after(planning.waiting, entry, now)
        elif isinstance(state, Paused) or (planning.plan and not planning.plan.done()):
            return
        elif not planning.plan:
            job = (entry, planning.origin, self._scale, now, self._start_delay())
            if picking := self._tracking.first_piece(*job):
                self._enter(Moving(self._open(picking, now)))
        elif error := planning.plan.exception():
            entry.ending = Outcome.of_error(error)
            self._update_state()
        elif not planning.left and (goal.start_time or now) > now + START_NOTICE:
            return
        elif planning.left:
            course = planning.left.resumed(planning.plan.result(), self._scale, self._limits)
            self._enter(Moving(self._open(course, now)))
        else:
            wait = max((goal.start_time or now) - now - self._start_delay(), 0.0) * self._scale
            self._start(Piece(wait, planning.plan.result(), {goal: AT_THE_END}), now)

    def _go_on_after(self, waiting: Waiting, entry: Entry, now: float) -> None:
        assert self.machine.report is not None
        inputs, is_paused = self.machine.report.active_inputs, isinstance(self._state, Paused)
        if not waiting.is_over(inputs, now, is_paused=is_paused):
            if timeout := waiting.timeout:
                self._queue.end(entry, timeout, AFTER_TIMEOUT)
        elif onward := entry.pass_wait():
            self._start(Piece(0.0, onward, {entry.goal: AT_THE_END}), now)
        else:
            entry.ending = ARRIVED
        self._update_state()

    def _start(self, piece: Piece, now: float) -> None:
        self._enter(Moving(self._open(Course.of(piece, self._scale).with_room_for_leads(), now)))

    def _start_delay(self) -> float:
        assert self.machine.report is not None
        return start_delay(self.machine.report.replace_lead)

    def _open(self, motion: Motion, now: float) -> Stream:
        self._streams += 1
        report = self.machine.report
        assert report is not None
        return Stream(self._streams, motion, report.tool, now, report.clock)

    def _feed(self, state: Streaming, now: float) -> None:
        """Send a change in place of what is queued, if one is wanted, and top the stream up."""
        stream, motion, steering = state.stream, state.stream.leg.motion, self._steering
        if isinstance(motion, Jog):
            self._steer_jog(stream, motion, now, stopping=isinstance(state, Stopping))
        elif isinstance(state, Stopping):
            steering.halt(stream, now, for_good=True)
        elif isinstance(state, Pausing):
            if self._tracking.is_committed(stream, now):  # the part is lifted first
                self._tracking.follow(stream, now)
            else:
                self._tracking.note_progress(stream, now)
                steering.halt(stream, now, for_good=False)
        elif self._tracking.follow(stream, now):  # a new speed scale has to wait
            steering.follow_queue(stream, now)
        else:
            steering.rescale(stream, self._scale, now)
            if course_of(stream).scale.final:
                steering.follow_queue(stream, now)
            if course_of(stream).scale.final and not self._queue.taking_over:
                self._tracking.append(stream, now)
                steering.chase(stream, self._targets, now)
        if chunk := stream.top_up(now):
            self._send(chunk)

    def _steer_jog(self, stream: Stream, jog: Jog, now: float, *, stopping: bool) -> None:
        still_driven = jog.profile.v[:, -3].any()
        wanted = self._jog_input.pending or (stopping and still_driven)
        if wanted and (index := stream.splice_index(now)) is not None:
            job = (jog, stream.leg.time_of(index), now, self._scale, self._workspace, self._limits)
            if steered := self._jog_input.steered(*job):
                self._send(stream.replace(index, steered, now))

    def _watch(self, state: Streaming, now: float) -> None:
        """Leave the state when the controller has ended its stream, or can no longer be heard."""
        stream, report = state.stream, self.machine.report
        assert report is not None
        progress = report.stream_state if report.stream == stream.number else StreamState.NONE
        lost = progress is StreamState.NONE and (stream.heard or now > stream.opened + UNANSWERED)
        if progress is StreamState.DONE:
            if not self.machine.has_just_left(now):
                self._come_to_rest(state)
        elif progress is StreamState.STALLED:
            self._send(stream.withdrawal())  # the next report has it as aborted
        elif progress is StreamState.ABORTED or lost or self.machine.is_silent(now):
            if self.machine.is_silent(now):  # it may still hear us, and have setpoints left to play
                self._send(stream.withdrawal())
            self.machine.settle()
            reason = report.reason if progress is StreamState.ABORTED else self.obstacle
            self._fail(reason or "the hardware node lost the move")
        elif isinstance(stream.leg.motion, Course):
            played = report.stream_time if progress is StreamState.RUNNING else 0.0
            self._queue.follow(stream.leg.motion, played, at_rest=False)

    def _come_to_rest(self, state: Streaming) -> None:
        motion = state.stream.leg.motion
        self.machine.arrive(motion.sample(np.array([motion.duration])).position[0])
        if isinstance(motion, Course):
            self._queue.follow(motion, motion.duration, at_rest=True)
            if isinstance(state, Following) and not motion.scale.final:
                self._targets.refused()  # it was held on the way
        unfinished = next((entry for entry in self._queue.runnable if entry.is_in(motion)), None)
        starts_afresh = unfinished and unfinished.part and not unfinished.part.lifted
        if unfinished and unfinished.is_at_wait:
            waiting = Waiting(unfinished.stages[0], self._clock())
            self._enter(Paused(Planning(unfinished, self.machine.position, None, waiting=waiting)))
        elif unfinished and isinstance(state, Moving | Pausing) and not starts_afresh:
            assert isinstance(motion, Course)
            plan = self._workers.submit(motion.remainder, self._limits)
            self._enter(Paused(Planning(unfinished, self.machine.position, plan, motion)))
        else:
            self._enter(Idle())
        self._update_state()
