"""What every driver shares: the rules for streams, homing, probing, nudging and faults.

A driver knows neither ROS nor the serial port. It is given bytes and the time, and leaves bytes in
`output`, so that it runs as well against a simulated clock as against a real one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Future

from triglide_ros.errors import InputError
from triglide_ros.hardware.boot_loader import Silence
from triglide_ros.hardware.causes import EMERGENCY_STOP
from triglide_ros.hardware.driver_state import Job, Outcome, Reading, Snapshot, Stream
from triglide_ros.hardware.io import Unanswered
from triglide_ros.hardware.nudging import Nudge
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.track import SetpointError, Track
from triglide_ros.link.names import require_name
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk, StreamState
from triglide_ros.link.timeouts import STALE_MOVE

MAX_PROBE_SPEED = 0.05

_ON_THE_WAY = ("the port is not open yet", "waiting for the controller to answer")
_LONGEST_POLL = 0.1  # a longer gap is the host's own stall, and not the controller's silence
_MOST_REQUESTS = 32  # requests that the controller has yet to confirm
_LONGEST_GUESS = 0.05  # how far the stream's time is carried on from the last report


class Driver(ABC):
    """The host's side of one kind of controller."""

    baud_rate: int
    replace_lead: float
    """How far ahead [s] of the controller's time a replacement has to start."""
    has_io = False
    """Whether it does what `hardware.io` asks for the named inputs and outputs."""

    def __init__(self, settings: Settings) -> None:
        if (settings.inputs or settings.outputs) and not self.has_io:
            raise InputError(
                f"hardware.controller {settings.controller} has no named inputs or outputs: take"
                " the groups inputs and outputs out of the robot file"
            )
        self.settings = settings
        self.output = bytearray()
        self.urgent = False
        """`output` holds an emergency stop, which may overtake what the port still buffers."""
        self.temporary_baud_rate = 0
        """Unless it is 0, the port is set to this rate before `output` is written."""
        self._now = 0.0
        self._silence = 0.0
        self._line_silence = Silence()
        self._connected = False
        self._link_problem = _ON_THE_WAY[0]
        self._controller = ""
        self._fault = ""
        self._stop_latched = False
        self._last_abort = ""
        self._planner_lost = ""
        self._retired = ""
        self._reading = Reading()
        self._stream = Stream()
        self._job: Job | None = None
        self._nudging: Nudge | None = None
        self._waiting: list[Future[Outcome]] = []
        self._output_requests: Unanswered[Outcome] = Unanswered()

    @property
    def standing_at(self) -> list[float] | None:
        """The carriages' heights [m], whenever a move or a probe would be accepted."""
        if self._obstacle(needs_home=True) or self._busy():
            return None
        return self.settings.heights(self._reading.counts)

    @property
    def condition(self) -> object:
        """Changes whenever a snapshot would, other than in its times, positions and counters."""
        stream, reading = self._stream, self._reading
        return (
            (stream.number, stream.state, stream.revision, stream.rejected_revision),
            (self._obstacle(needs_home=True), self._planner_lost, self._last_abort),
            (self._connected, self._controller, self._fault, self._job),
            (reading.homed, reading.moving, reading.motors_on, reading.tool, reading.probe),
            (tuple(reading.switches), tuple(reading.active_inputs), tuple(reading.active_outputs)),
        )

    def opened(self, now: float) -> None:
        """The port has been opened."""
        self._now, self._silence = now, 0.0
        self._line_silence, self.temporary_baud_rate = Silence(), 0
        self._link_problem = _ON_THE_WAY[1]
        self._open()

    def closed(self, reason: str) -> None:
        """The port is gone, or cannot be opened."""
        self.output.clear()
        self._disconnect(reason)

    def set_time(self, now: float) -> None:
        """Learn the time, and with it of any stall, before an order that does not follow a poll."""
        gap, self._now = now - self._now, now
        self._silence += min(gap, _LONGEST_POLL)
        if gap > STALE_MOVE and self._stream.track is not None:
            # What is left must not start the machine again, when nobody expects it any more.
            self._abandon_stream("the hardware node was held up, and dropped the move")

    def poll(self, data: bytes, now: float) -> None:
        """Take the bytes that have arrived, and send what is due. Call it every 20 ms or sooner."""
        self._line_silence.hear(data, min(now - self._now, _LONGEST_POLL))
        self.set_time(now)
        self._receive(data)
        self._transmit()

    def submit(self, chunk: Chunk) -> None:
        """Start, extend, revise or withdraw a stream. The snapshot tells what came of it."""
        stream = self._stream
        revises = chunk.revision > stream.highest_revision
        try:
            if chunk.stream != stream.number or stream.state is StreamState.NONE:
                self._begin(chunk)
            elif stream.track is None or (revises and chunk.first < stream.track.start):
                if revises:
                    stream.highest_revision = stream.rejected_revision = chunk.revision
            elif not (chunk.positions.size or chunk.tool.size):
                self._abandon_stream("the planner has given the move up")
            elif stream.highest_revision not in (stream.revision, stream.rejected_revision):
                raise SetpointError(f"revision {stream.highest_revision} is not settled yet")
            elif revises:
                stream.highest_revision = chunk.revision
                self._replace(stream.track.replaced(chunk), chunk.first)
            elif chunk.revision == stream.revision:
                stream.track = stream.track.extended(chunk)
        except SetpointError as error:
            self._abandon_stream(f"setpoints refused: {error}")

    def home(self) -> Future[Outcome]:
        obstacle = self._obstacle(needs_home=False) or self._busy()
        if obstacle:
            return refusal(f"cannot home: {obstacle}")
        answer = self._start_job(Job.HOME)
        self._home()
        return answer

    def probe(self, distance: float, speed: float) -> Future[Outcome]:
        """Lower the carriages by at most `distance` [m] until the probe triggers, and return."""
        fastest = min(MAX_PROBE_SPEED, self.settings.speed)
        step = 1 / min(self.settings.steps_per_meter)
        room = min(self.settings.heights(self._reading.counts)) - self.settings.carriage_min
        obstacle = self._obstacle(needs_home=True) or self._busy()
        if not obstacle and not 0 < speed <= fastest:
            obstacle = f"the speed must be above 0 and at most {fastest:g} m/s, not {speed:g}"
        if not obstacle and not step <= distance <= room:
            obstacle = f"the distance must be from {step:.3g} to {room:.4f} m, not {distance:g}"
        if obstacle:
            return refusal(f"cannot probe: {obstacle}")
        answer = self._start_job(Job.PROBE)
        self._probe([int(distance * each + 1e-6) for each in self.settings.steps_per_meter], speed)
        return answer

    def move_carriage(self, tower: int, distance: float) -> Future[Outcome]:
        """Slowly move the carriage of `tower`, 1 to 3, up by `distance` [m], homed or not."""
        if obstacle := self._obstacle(needs_home=False) or self._busy():
            return refusal(f"cannot nudge: {obstacle}")
        try:
            nudge = self._nudging = Nudge(self.settings, self._reading, tower, distance)
        except InputError as error:
            return refusal(f"cannot nudge: {error}")
        answer = self._start_job(Job.NUDGE)
        self._nudge(nudge.index, nudge.first_leg)
        return answer

    def set_motors(self, on: bool) -> Future[Outcome]:
        """Switch the motors' power, after a fault too. Off unhomes the robot."""
        obstacle = self._retired or (self._busy() if self._connected else self._link_problem)
        if obstacle:
            return refusal(f"cannot switch the motors {'on' if on else 'off'}: {obstacle}")
        answer = self._start_job(Job.MOTORS)
        self._set_motors(on)
        return answer

    def set_output(self, name: str, on: bool) -> Future[Outcome]:
        """Switch a named output now, homed or not, and whatever is moving."""
        try:
            require_name("output", name, [each.name for each in self.settings.outputs])
        except InputError as error:
            return refusal(str(error))
        state = "on" if on else "off"
        if self._retired or self._fault or not self._connected:
            return refusal(f"cannot switch {name} {state}: {self._obstacle(needs_home=False)}")
        if len(self._output_requests) >= _MOST_REQUESTS:
            return refusal(f"cannot switch {name} {state}: the controller has not caught up")
        answer = self._output_requests.add(Outcome(True, f"{name} is {state}"))
        self._set_output(name, on)
        return answer

    def emergency_stop(self) -> Future[Outcome]:
        """Stop dead and latch. The answer comes when the controller has confirmed it."""
        self._stop_latched = True
        self._fault = EMERGENCY_STOP
        if not self._connected:
            return refusal(f"the stop is latched, but could not be sent: {self._link_problem}")
        if self._job is not Job.STOP:
            self._end_job(False, EMERGENCY_STOP)
        self._close_stream(EMERGENCY_STOP)
        self._output_requests.fail(Outcome(False, EMERGENCY_STOP))
        answer = self._start_job(Job.STOP)
        self.output.clear()
        self.urgent = True
        self._emergency_stop()
        return answer

    def reset(self) -> Future[Outcome]:
        """Clear a latched fault."""
        obstacle = self._busy() if self._connected else self._link_problem
        if obstacle:
            return refusal(f"cannot reset: {obstacle}")
        self._stop_latched = False
        answer = self._start_job(Job.RESET)
        self._reset()
        return answer

    def feed_hold(self, hold: bool) -> Outcome:
        """Hold or resume a stream in the controller itself, where `replace_lead` is long."""
        return Outcome(False, f"only GRBL has a feed hold; use {'pause' if hold else 'resume'}")

    def lose_planner(self, reason: str) -> bool:
        """Make the tool and the outputs safe, as no setpoint will. False: ask again later."""
        if self._busy():
            return False
        self._planner_lost = reason
        reading = self._reading
        if self._connected and not self.settings.is_safe(reading.tool, reading.active_outputs):
            self._brake()
        return True

    def find_planner(self) -> None:
        self._planner_lost = ""

    def announce_retirement(self, reason: str) -> None:
        """Start nothing more, and ask the planner to brake what is running on its path."""
        self._retired = reason

    def retire(self, reason: str) -> None:
        """Brake within the limits, make the tool and the outputs safe, and start nothing more."""
        self._retired = reason
        self._close_stream(reason)
        if self._connected:
            if self._job is not Job.STOP:
                self._end_job(False, reason)
                self._start_job(Job.BRAKE)
            self._brake()

    def snapshot(self, now: float) -> Snapshot:
        reading, stream, settings = self._reading, self._stream, self.settings
        obstacle = self._obstacle(needs_home=True)
        mishap = self._planner_lost or self._last_abort
        counts = reading.counts
        if not reading.homed:  # only a guess, so keep it on the rails
            counts = [min(max(c, -low), 0) for c, low in zip(counts, settings.travel, strict=True)]
        time = stream.time
        if stream.timed_at is not None:
            time += min(max(now - stream.timed_at, 0.0), _LONGEST_GUESS)
        if stream.track is not None:
            time = min(time, (stream.track.end - 1) * SETPOINT_PERIOD)
        rates = zip(reading.step_rates, settings.steps_per_meter, strict=True)
        return Snapshot(
            clock=now,
            connected=self._connected,
            homed=self._connected and reading.homed and not self._fault,
            fault=bool(self._fault),
            ready=not obstacle,
            moving=reading.moving or bool(self._busy()),
            reason=obstacle or mishap,
            trouble=bool(mishap) or not (self._connected or obstacle in _ON_THE_WAY),
            stream=stream.number,
            stream_state=stream.state,
            stream_time=time,
            revision=stream.revision,
            rejected_revision=stream.rejected_revision,
            replace_lead=self.replace_lead,
            counts=reading.counts,
            positions=settings.heights(counts),
            velocities=[rate / scale for rate, scale in rates],
            tool=reading.tool,
            switches=reading.switches,
            probe=reading.probe,
            controller=self._controller,
            details=self._details(),
            motors_on=reading.motors_on,
            leaving=bool(self._retired),
            active_inputs=reading.active_inputs,
            active_outputs=reading.active_outputs,
        )

    def _obstacle(self, needs_home: bool) -> str:
        if self._retired or not self._connected:
            return self._retired or self._link_problem
        if self._fault:
            return f"{self._fault}; call reset, then home"
        if self._job:
            return self._job.value
        if needs_home and not self._reading.motors_on:
            why = f" ({self._last_abort})" if self._last_abort else ""
            return f"not homed, and the motors are off{why}"
        if needs_home and not self._reading.homed:
            return f"not homed ({self._last_abort})" if self._last_abort else "not homed"
        return ""

    def _busy(self) -> str:
        if self._job:
            return self._job.value
        return "a move is running" if self._stream.state is StreamState.RUNNING else ""

    def _begin(self, chunk: Chunk) -> None:
        interrupts = self._stream.state is StreamState.RUNNING
        self._stream = Stream(chunk.stream, revision=chunk.revision)
        self._stream.highest_revision = chunk.revision
        if interrupts:
            self._stream.state = StreamState.RUNNING  # until the carriages are at rest
            self._last_abort = "a stream began while another was running"
            self._brake()
        elif self._obstacle(needs_home=True):
            self._stream.state = StreamState.ABORTED
        elif chunk.based_on and (age := self._now - chunk.based_on) > STALE_MOVE:
            raise SetpointError(f"they came {age:.1f} s too late; one of the nodes was held up")
        else:
            self._stream.track = Track.begin(self.settings, self._reading.counts, chunk)
            self._stream.state = StreamState.RUNNING
            self._last_abort = ""
            self._start_stream()

    def _abandon_stream(self, reason: str) -> None:
        if self._stream.state is StreamState.RUNNING:
            self._close_stream(reason)
            self._brake()
        else:
            self._stream.state = StreamState.ABORTED
            self._last_abort = reason

    def _close_stream(self, reason: str) -> None:
        """Take no more setpoints. The first reason given is the one that is reported."""
        stream = self._stream
        if stream.track is not None:
            stream.track = stream.timed_at = None
            self._last_abort = reason
            self._settle_revision(taken=False)

    def _settle_revision(self, taken: bool) -> None:
        stream = self._stream
        if taken:
            stream.revision = stream.highest_revision
        elif stream.revision != stream.highest_revision:
            stream.rejected_revision = stream.highest_revision

    def _end_stream(self, problem: str) -> None:
        """The carriages are at rest, or the link is gone. No problem means that they arrived."""
        stream = self._stream
        if stream.state is not StreamState.RUNNING:
            return
        if stream.track is not None and not problem:
            stream.state = StreamState.DONE
            stream.time = (stream.track.end - 1) * SETPOINT_PERIOD
        else:
            stream.state = StreamState.ABORTED
        self._close_stream(problem)

    def _start_job(self, job: Job) -> Future[Outcome]:
        if job is not Job.STOP:
            self._last_abort = ""
        self._job = job
        self._waiting.append(Future())
        return self._waiting[-1]

    def _end_job(self, success: bool, message: str, counts: Sequence[int] = (0, 0, 0)) -> None:
        waiting, self._waiting, self._job = self._waiting, [], None
        for answer in waiting:
            answer.set_result(Outcome(success, message, counts))

    def _conclude_nudge(self) -> None:
        """The carriage is at rest, and `_reading` is up to date. Ends the job, or goes on."""
        assert self._nudging is not None
        result = self._nudging.after_leg(self._reading)
        if isinstance(result, Outcome):
            self._end_job(result.success, result.message, result.counts)
        else:
            self._nudge(self._nudging.index, result)

    def _conclude_motors(self) -> None:
        """The controller has switched them, and `_reading` is up to date."""
        off = "the motors are off, and the effector may fall; home before the next move"
        self._end_job(True, "the motors are on" if self._reading.motors_on else off)

    def _disconnect(self, reason: str) -> None:
        self._connected = False
        self._link_problem = reason
        self._reading.moving = False
        self._reading.step_rates = (0.0, 0.0, 0.0)
        self._end_stream(reason)
        self._end_job(False, reason)
        self._output_requests.fail(Outcome(False, reason))

    @abstractmethod
    def _open(self) -> None:
        """Forget the last connection and begin the handshake."""

    @abstractmethod
    def _receive(self, data: bytes) -> None:
        """Act on bytes from the controller; a sign of life sets `_silence` to 0."""

    @abstractmethod
    def _transmit(self) -> None:
        """Add whatever is due to `output`."""

    @abstractmethod
    def _start_stream(self) -> None:
        """Begin to send the stream's track."""

    @abstractmethod
    def _replace(self, track: Track, first: int) -> None:
        """Try to go over to `track` at segment `first`, and settle the revision when known."""

    @abstractmethod
    def _home(self) -> None:
        """Begin homing."""

    @abstractmethod
    def _probe(self, steps: Sequence[int], speed: float) -> None:
        """Begin probing, by at most `steps` per tower."""

    def _nudge(self, tower: int, steps: int) -> None:
        """Begin to move the carriage of index `tower` at `nudge_speed`, with the motors on.

        Stop if any switch becomes pressed. At rest, call `_conclude_nudge`.
        """
        self._end_job(False, "this controller cannot move one carriage")

    def _set_motors(self, on: bool) -> None:
        """Begin to switch the motors, and call `_conclude_motors` when that is done."""
        self._end_job(False, "this controller cannot switch the motors")

    def _set_output(self, name: str, on: bool) -> None:
        """Begin to switch an output.

        Once `_reading` shows it done, call `_output_requests.confirm`. That holds the latest
        requests, oldest first. An emergency stop or a lost link fails them all, and so should a
        fault of the controller's own.
        """
        self._output_requests.fail(Outcome(False, "this controller cannot switch an output"))

    @abstractmethod
    def _emergency_stop(self) -> None:
        """Send the stop."""

    @abstractmethod
    def _reset(self) -> None:
        """Begin to clear the fault."""

    @abstractmethod
    def _brake(self) -> None:
        """Send the order to brake."""

    @abstractmethod
    def _details(self) -> dict[str, int]:
        """Return counters for the diagnostics."""


def refusal(message: str) -> Future[Outcome]:
    """Return an answer that has already failed."""
    answer: Future[Outcome] = Future()
    answer.set_result(Outcome(False, message))
    return answer
