"""What a driver keeps track of, and what it shows."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from enum import Enum, auto

from triglide_ros.hardware.braking_tail import BrakingTail
from triglide_ros.hardware.causes import EMERGENCY_STOP
from triglide_ros.hardware.io import Unanswered
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.track import Track
from triglide_ros.link.axes import per_axis
from triglide_ros.link.report import Report
from triglide_ros.link.setpoints import SETPOINT_PERIOD, StreamState


class LinkState(Enum):
    CLOSED = auto()
    CONNECTING = auto()
    FAILED = auto()
    CONNECTED = auto()


class Fault(Enum):
    """Each but NONE is latched until a reset."""

    NONE = auto()
    EMERGENCY_STOP = auto()
    CONTROLLER = auto()


class Mode(Enum):
    ACTIVE = auto()
    PLANNER_LOST = auto()
    LEAVING = auto()


class Job(Enum):
    """Something that was asked for, and is answered when it has ended."""

    HOME = "homing"
    PROBE = "probing"
    NUDGE = "nudging"
    MOTORS = "switching the motors"
    RESET = "resetting"
    STOP = "stopping"
    BRAKE = "braking"


@dataclass(frozen=True)
class Outcome:
    success: bool
    message: str
    counts: Sequence[int] = per_axis(0)
    """Where the probe triggered, or a nudge ended."""


@dataclass
class Reading:
    """What the controller last said, by tower."""

    homed: bool = False
    moving: bool = False
    counts: Sequence[int] = per_axis(0)
    step_rates: Sequence[float] = per_axis(0.0)
    tool: bool = False
    switches: Sequence[bool] = per_axis(False)
    probe: bool = False
    motors_on: bool = True
    active_inputs: Sequence[str] = ()
    """The names of those that are on, whatever their polarity, in the order of the settings."""
    active_outputs: Sequence[str] = ()


@dataclass
class Stream:
    """One motion from rest. `track` is None once it takes no more setpoints."""

    number: int = 0
    state: StreamState = StreamState.NONE
    track: Track | None = None
    revision: int = 0
    highest_revision: int = 0
    rejected_revision: int = 0
    time: float = 0.0
    timed_at: float | None = None
    """The host's time at which the controller's was `time`; None while that clock stands."""

    def advance(self, time: float, at: float | None, tail: BrakingTail | None) -> None:
        """The controller had played for `time` [s] at the host's time `at`, with `tail` queued."""
        if tail and (braking_for := time - tail.first * SETPOINT_PERIOD) > 0.0:
            time, at = float(tail.setpoints_at(braking_for)) * SETPOINT_PERIOD, None
        self.time, self.timed_at = time, at


@dataclass(frozen=True)
class Snapshot(Report):
    """Everything that the outside sees of a driver, at one instant of the driver's `clock`."""

    connected: bool = field()  # these three have no default here
    homed: bool = field()
    fault: bool = field()
    moving: bool
    trouble: bool
    """Whether `reason` tells of something that went wrong."""
    switches: Sequence[bool]
    probe: bool
    controller: str
    details: dict[str, int] = field(default_factory=dict)
    motors_on: bool = True

    @property
    def summary(self) -> str:
        return (self.hold if self.ready else "") or self.reason or "ready"


@dataclass
class Reasons:
    """The sentences that go with the states. They are only ever reported."""

    link: str = "the port is not open yet"
    fault: str = ""
    mode: str = ""
    hold: str = ""
    expiry: str = ""
    abort: str = ""
    """Why the last move or job ended early, or the position was lost."""


class DriverState:
    """What a driver and its backend share. The enums change only through these methods."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.link, self.fault, self.mode = LinkState.CLOSED, Fault.NONE, Mode.ACTIVE
        self.is_held = False
        self.is_fresh = True
        """False from a stall of the host until the controller has been read again."""
        self.expired_at = -math.inf
        """A stream that was planned from a report before this time is refused."""
        self.stalls = 0
        self.job: Job | None = None
        self.stream = Stream()
        self.reading = Reading()
        self.reasons = Reasons()
        self.controller = ""
        """The firmware and the board, once they are known."""
        self.next_nudge: Callable[[Reading], Outcome | tuple[int, int]] | None = None
        self.output_requests: Unanswered[Outcome] = Unanswered()
        self._waiting: list[Future[Outcome]] = []
        self._interrupted: Outcome | None = None

    @property
    def is_connected(self) -> bool:
        return self.link is LinkState.CONNECTED

    @property
    def has_fault(self) -> bool:
        return self.fault is not Fault.NONE

    @property
    def is_streaming(self) -> bool:
        return self.stream.state is StreamState.RUNNING

    @property
    def is_stalled(self) -> bool:
        return self.stream.state is StreamState.STALLED

    @property
    def is_busy(self) -> bool:
        return self.job is not None or self.is_streaming

    def busy_reason(self) -> str:
        if self.job:
            return self.job.value
        return "a move is running" if self.is_streaming else ""

    def not_ready_reason(self, needs_home: bool) -> str:
        reasons, reading = self.reasons, self.reading
        if self.mode is Mode.LEAVING:
            return reasons.mode
        if not self.is_connected:
            return reasons.link
        if self.has_fault:
            return f"{reasons.fault}; call reset, then home"
        if self.job:
            return self.job.value
        if needs_home and not (reading.homed and reading.motors_on):
            what = "not homed" if reading.motors_on else "not homed, and the motors are off"
            return f"{what} ({reasons.abort})" if reasons.abort else what
        return ""

    def begin_connecting(self) -> None:
        self.link, self.reasons.link = LinkState.CONNECTING, "waiting for the controller to answer"

    def connect(self) -> None:
        self.link, self.is_fresh = LinkState.CONNECTED, True

    def fail_link(self, reason: str) -> None:
        self.link, self.reasons.link = LinkState.FAILED, reason

    def disconnect(self, reason: str) -> None:
        """The link is gone, and with it all that was under way."""
        self.fail_link(reason)
        self.reading.moving, self.reading.step_rates = False, per_axis(0.0)
        self.close_stream(reason)
        self.end_stream(reason)
        self.end_job(False, reason)
        self.output_requests.fail(Outcome(False, reason))

    def set_mode(self, mode: Mode, reason: str = "") -> None:
        """There is no way back from LEAVING."""
        if mode is Mode.LEAVING or self.mode is not Mode.LEAVING:
            self.mode, self.reasons.mode = mode, reason

    def set_hold(self, reason: str | None) -> None:
        self.is_held, self.reasons.hold = reason is not None, reason or ""

    def latch_emergency_stop(self) -> None:
        self.fault, self.reasons.fault = Fault.EMERGENCY_STOP, EMERGENCY_STOP

    def latch_fault(self, reason: str) -> None:
        """The first fault is the one that is reported."""
        if not self.has_fault:
            self.fault, self.reasons.fault = Fault.CONTROLLER, reason

    def clear_fault(self) -> None:
        self.fault, self.reasons.fault = Fault.NONE, ""

    def run_stream(self, track: Track | None) -> None:
        """With no track, the stream runs only until the carriages are at rest."""
        self.stream.track, self.stream.state = track, StreamState.RUNNING

    def refuse_stream(self, reason: str = "") -> None:
        self.stream.state = StreamState.ABORTED
        self.reasons.abort = reason or self.reasons.abort

    def close_stream(self, reason: str) -> None:
        """Take no more setpoints. The first reason given is the one that is reported."""
        stream = self.stream
        if self.is_stalled:
            self.refuse_stream(reason)
        elif stream.track is not None:
            stream.track = stream.timed_at = None
            self.reasons.abort = reason
            self.settle_revision(taken=False)

    def expire_plans(self, reason: str, now: float) -> None:
        """What the planner knew before `now` no longer holds, so a stalled move cannot go on."""
        self.expired_at, self.reasons.expiry = now, reason
        self.reasons.abort = self.reasons.abort or reason
        if self.is_stalled:
            self.refuse_stream(reason)

    def settle_revision(self, taken: bool) -> None:
        stream = self.stream
        if taken:
            stream.revision = stream.highest_revision
        elif stream.revision != stream.highest_revision:
            stream.rejected_revision = stream.highest_revision

    def end_stream(self, problem: str = "", stalled_at: int | None = None) -> None:
        """The carriages are at rest, or the link is gone.

        With no problem they have arrived, or have braked to the setpoint `stalled_at`.
        """
        stream, track, counts = self.stream, self.stream.track, list(self.reading.counts)
        if not self.is_streaming:
            return
        ending = StreamState.ABORTED
        if track is not None and not problem:
            last = track.end - 1 if stalled_at is None else stalled_at
            if counts != (due := track.counts_at(last)):
                problem = f"the controller ended at counts {counts}, and not {due}"
            else:
                ending = StreamState.DONE if stalled_at is None else StreamState.STALLED
                stream.time = last * SETPOINT_PERIOD
        self.stalls += stalled_at is not None and track is not None
        self.close_stream(problem)
        stream.state = ending

    def start_job(self, job: Job) -> Future[Outcome]:
        if self.is_stalled:
            self.refuse_stream()
        if job is not Job.STOP:
            self.reasons.abort = ""
        self.job = job
        self._waiting.append(Future())
        return self._waiting[-1]

    def interrupt_job(self, reason: str) -> None:
        """The job turns into braking, and fails with `reason` once that has ended."""
        self.job, self._interrupted = Job.BRAKE, Outcome(False, reason)

    def end_job(self, success: bool, message: str, counts: Sequence[int] = per_axis(0)) -> None:
        waiting, self._waiting, self.job = self._waiting, [], None
        outcome, self._interrupted = self._interrupted or Outcome(success, message, counts), None
        for answer in waiting:
            answer.set_result(outcome)

    def conclude_motors(self) -> None:
        """The controller has switched them, and the reading is up to date."""
        off = "the motors are off, and the effector may fall; home before the next move"
        self.end_job(True, "the motors are on" if self.reading.motors_on else off)
