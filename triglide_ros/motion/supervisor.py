"""Decides what the robot does next: goals, stops, pauses and jogs, one at a time."""

from __future__ import annotations

import enum
import random
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future

import numpy as np

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.hardware.setpoints import SETPOINT_PERIOD, Chunk, StreamState
from triglide_ros.kinematics import Array, Triple, Workspace
from triglide_ros.motion import jog as jogging
from triglide_ros.motion.braking import Halt, brake, resume
from triglide_ros.motion.goals import Code, Goal, Outcome, Planner
from triglide_ros.motion.jog import Jog
from triglide_ros.motion.limits import Limits
from triglide_ros.motion.machine import Machine
from triglide_ros.motion.stream import Motion, Report, Stream
from triglide_ros.motion.trajectory import Trajectory

_READY_GRACE = 0.25  # s: the answer to `home` can overtake the state that says so
_UNANSWERED = 2.0  # s


class State(enum.Enum):
    IDLE = "idle"
    PLANNING = "planning"
    MOVING = "moving"
    BRAKING = "braking"
    PAUSED = "paused"
    JOGGING = "jogging"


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
        self.goal: Goal | None = None
        self.last_error = ""
        self._arriving: deque[tuple[Goal, Future[Planner], float]] = deque()
        self._next: tuple[Goal, Planner] | None = None
        self._planning: Future[Trajectory] | None = None
        self._planned_from = self.machine.position
        self._stream: Stream | None = None
        self._streams = random.randrange(1 << 30)  # a restarted node must not repeat a number
        self._halt: Halt | None = None
        self._ending: Outcome | None = None  # what the goal is told once the brake has held
        self._waiting_for_rest: list[Future[None]] = []
        self._jog: tuple[Array, float] | None = None  # a velocity not yet acted on, and its time
        # A stick that is held through a stop, a goal or a fault must not drive on when that ends.
        self._stick_held_until = 0.0
        self._stick_barred = False

    @property
    def state(self) -> State:
        if self._stream:
            if self._ending or self._paused or self._halt:
                return State.BRAKING
            return State.MOVING if self.goal else State.JOGGING
        if self._paused:
            return State.PAUSED
        return State.PLANNING if self.goal or self._arriving else State.IDLE

    @property
    def obstacle(self) -> str:
        """Why the machine cannot move, or nothing if it can."""
        return self.machine.not_ready(self._clock())

    @property
    def is_cut_off(self) -> bool:
        """The hardware node was there, and is no longer."""
        return self.machine.report is not None and self.machine.is_silent(self._clock())

    @property
    def _paused(self) -> bool:
        return self.goal is not None and self.goal.paused

    def submit(self, goal: Goal) -> None:
        """Take a goal. Once it has been vetted, whatever is running brakes and gives way."""
        self._arriving.append((goal, self._workers.submit(goal.vet), self._clock()))

    def cancel(self, goal: Goal) -> None:
        self._end(goal, Outcome(Code.CANCELED, "canceled"))

    def stop(self, reason: str) -> Future[None]:
        """End every goal and jog. The future is done when the machine is at rest."""
        outcome = Outcome(Code.STOPPED, reason)
        for goal in self._live_goals():
            self._end(goal, outcome)
        self._interrupt(outcome)
        return self._rest()

    def pause(self) -> Future[None]:
        """Brake, and hold every goal so far. The future is done when the machine is at rest."""
        goals = self._live_goals()
        if self._stream and not self.goal:
            self._interrupt(Outcome(Code.STOPPED, "paused"))
        elif not goals:
            raise TriglideError("there is no move to pause")
        for goal in goals:
            goal.paused = True
        return self._rest()

    def resume(self) -> None:
        goals = [goal for goal in self._live_goals() if goal.paused]
        if not goals:
            raise TriglideError("no move is paused")
        for goal in goals:
            goal.paused = False

    def jog(self, velocity: Array, age: float = 0.0) -> None:
        """Follow a tool velocity [m/s], sent `age` [s] ago, for the next moment; or say why not."""
        now = self._clock()
        if age > jogging.TIMEOUT and velocity.any():
            raise InputError(f"by its stamp it is {age:.2f} s old; do the two clocks agree?")
        if not np.isfinite(velocity).all():
            self._jog = (np.zeros(3), now) if self.state is State.JOGGING else None
            raise InputError("the velocity is not finite")
        self._stick_barred &= bool(velocity.any()) and now < self._stick_held_until
        self._stick_held_until = now + jogging.TIMEOUT if velocity.any() else 0.0
        reason = self.machine.not_ready(now)
        if self._stick_barred or self.state not in (State.IDLE, State.JOGGING):
            reason = reason or "a goal, a stop or a fault came first; let go, then jog again"
        if not reason:
            self._jog = (velocity, now)
        elif velocity.any():
            self._stick_barred = True
            raise TriglideError(reason)

    def hear(self, report: Report) -> None:
        now = self._clock()
        self.machine.hear(report, now)
        if self._stream and report.stream == self._stream.number:
            offered = self._stream.offer
            self._stream.hear(report, now)
            if offered and not self._stream.offer and self._stream.leg is not offered:
                self._halt = None  # it came too late; the next tick tries again further on
            if report.stream_state is StreamState.ABORTED:
                self._watch(self._stream, now)  # the next report may give a later, lesser reason

    def tool_state(self) -> tuple[list[float], list[float]] | None:
        """Return the tool's position and velocity, or None before the hardware node has spoken."""
        now, report = self._clock(), self.machine.report
        if self._stream and report and report.ready and not self.machine.is_silent(now):
            return self._stream.tool_state(now)
        return self.machine.tool_state(now)

    def tick(self) -> None:
        now = self._clock()
        if self._stream:
            self._watch(self._stream, now)
        if not self._stream:
            self.machine.settle()
        self._admit(now)
        if not self._stream:
            self._advance(now)
        if self._stream:
            self._steer(self._stream, now)
            if chunk := self._stream.top_up(now):
                self._send(chunk)
        else:
            while self._waiting_for_rest:
                self._waiting_for_rest.pop().set_result(None)

    def _live_goals(self) -> list[Goal]:
        """Return the goals that are running or waiting, and have not been told to end."""
        goals = [entry[0] for entry in (*self._arriving, self._next) if entry]
        if self.goal and not self._ending:
            goals.append(self.goal)
        return [goal for goal in goals if not goal.outcome.done()]

    def _rest(self) -> Future[None]:
        self._waiting_for_rest.append(Future())
        return self._waiting_for_rest[-1]

    def _end(self, goal: Goal, outcome: Outcome) -> None:
        if goal is self.goal:
            self._interrupt(outcome)
        elif not goal.outcome.done():
            if self._next and self._next[0] is goal:
                self._next = None
            self._answer(goal, outcome)

    def _interrupt(self, outcome: Outcome) -> None:
        self._jog, self._stick_barred = None, True
        if self._stream:
            self._ending = self._ending or outcome
        else:
            self._finish(outcome)

    def _answer(self, goal: Goal, outcome: Outcome) -> None:
        asked_for = (Code.SUCCESSFUL, Code.CANCELED, Code.STOPPED, Code.PREEMPTED)
        self.last_error = "" if outcome.code in asked_for else outcome.message
        self.machine.account_for(goal)
        goal.outcome.set_result(outcome)

    def _finish(self, outcome: Outcome) -> None:
        goal, self.goal = self.goal, None
        self._planning = self._halt = self._ending = None
        if goal:
            self._answer(goal, outcome)
        elif outcome.code is Code.HARDWARE_FAULT:
            self.last_error = outcome.message

    def _admit(self, now: float) -> None:
        """Let the goals that have been vetted take over, in the order in which they came."""
        while self._arriving:
            goal, vetted, arrived = self._arriving[0]
            if not goal.outcome.done():
                reason = self.machine.not_ready(now)
                patience = _READY_GRACE if self.machine.report else _UNANSWERED
                if not vetted.done() or (reason and now < arrived + patience):
                    return
                if error := vetted.exception():
                    self._answer(goal, Outcome.of_error(error))
                elif reason:
                    self._answer(goal, Outcome(Code.NOT_READY, reason))
                else:
                    replaced = Outcome(Code.PREEMPTED, "a new goal took over")
                    if self._next:
                        self._end(self._next[0], replaced)
                    self._interrupt(replaced)
                    self._next = (goal, vetted.result())
            self._arriving.popleft()

    def _advance(self, now: float) -> None:
        """At rest: plan the next goal, start or resume a planned one, or start a jog."""
        position = self.machine.position
        if self._next and not self.goal:
            (self.goal, planner), self._next = self._next, None
            self._planned_from = position
            self._planning = self._workers.submit(planner, position, self.goal.keep_going)
        if not self.goal:
            self._start_jog(now)
        elif reason := self.machine.not_ready(now):
            self._finish(Outcome(Code.HARDWARE_FAULT, reason))
        elif position is not self._planned_from:
            self._finish(Outcome(Code.HARDWARE_FAULT, "the carriages were moved in the meantime"))
        elif self._paused:
            return
        elif self._halt:
            self._planning = self._workers.submit(resume, self._halt, self._limits)
            self._halt = None
        elif self._planning and self._planning.done():
            if error := self._planning.exception():
                self._finish(Outcome.of_error(error))
                return
            trajectory, self._planning = self._planning.result(), None
            self.goal.duration = self.goal.duration or trajectory.duration
            self.goal.trajectory, self.goal.remaining = trajectory, trajectory.duration
            self._open(trajectory, now)

    def _start_jog(self, now: float) -> None:
        command, self._jog = self._jog, None
        if command and command[0].any() and not self.machine.not_ready(now):
            still = Jog.at_rest(self.machine.position, self._workspace.geometry, self._limits)
            motion = self._steered(still, 0.0, command, now)
            if motion and motion.profile.v.any():
                self._open(motion, now)

    def _steered(
        self, jog: Jog, time: float, command: tuple[Array, float], now: float
    ) -> Jog | None:
        velocity, given = command
        # The change takes effect a controller's lead from now, which counts towards the timeout.
        hold = max(given + jogging.TIMEOUT - now - 0.03, SETPOINT_PERIOD)
        return jogging.steer(jog, time, velocity, hold, self._workspace, self._limits)

    def _open(self, motion: Motion, now: float) -> None:
        self._streams += 1
        report = self.machine.report
        assert report is not None
        self._stream = Stream(self._streams, motion, report.tool, now, report.clock)

    def _steer(self, stream: Stream, now: float) -> None:
        """In motion: replace what is queued by a brake or a new jog, if one is wanted."""
        motion = stream.leg.motion
        if self.goal and not self._halt:
            self.goal.remaining = motion.duration - stream.clock.time(now)
        wanted = not self._halt and (self._ending or self._paused or self._jog)
        index = stream.splice_index(now) if wanted else None
        if index is None:
            return
        time = stream.leg.time_of(index)
        replacement: Motion | None = None
        if isinstance(motion, Trajectory):
            self._halt = brake(motion, time, self._limits)
            replacement = self._halt.motion
        elif isinstance(motion, Jog) and (self._jog or motion.profile.v[:, -3].any()):
            command, self._jog = self._jog or (np.zeros(3), now), None
            replacement = self._steered(motion, time, command, now)
        if replacement:
            self._send(stream.replace(index, replacement, now))

    def _watch(self, stream: Stream, now: float) -> None:
        """Close the stream when the controller has ended it, or can no longer be heard."""
        report = self.machine.report
        assert report is not None
        state = report.stream_state if report.stream == stream.number else StreamState.NONE
        lost = state is StreamState.NONE and (stream.heard or now > stream.opened + _UNANSWERED)
        if state is StreamState.DONE:
            self._stream = None
            leg = stream.leg
            self.machine.arrive(leg.motion.sample(np.array([leg.motion.duration])).position[0])
            self._planned_from = self.machine.position
            if self._ending:
                self._finish(self._ending)
            elif not (self._halt and self._halt.motion is leg.motion):
                self._finish(Outcome(Code.SUCCESSFUL, "arrived"))
        elif state is StreamState.ABORTED or lost or self.machine.is_silent(now):
            if self.machine.is_silent(now):  # it may still hear us, and have setpoints left to play
                self._send(stream.withdrawal())
            self._stream = None
            self._jog, self._stick_barred = None, True
            self.machine.settle()
            reason = report.reason if state is StreamState.ABORTED else self.machine.not_ready(now)
            self._finish(Outcome(Code.HARDWARE_FAULT, reason or "the hardware node lost the move"))
