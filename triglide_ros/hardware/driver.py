"""The rules for streams, homing, probing, nudging and faults, whatever the controller.

A driver knows neither ROS nor the serial port. It is given bytes and the time, and leaves bytes in
`output`, so that it runs as well against a simulated clock as against a real one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Future

from triglide_ros.errors import InputError
from triglide_ros.hardware.backend import Backend
from triglide_ros.hardware.boot_loader import Silence
from triglide_ros.hardware.causes import EMERGENCY_STOP, Cause, describe_cause
from triglide_ros.hardware.driver_state import (
    DriverState,
    Job,
    LinkState,
    Mode,
    Outcome,
    Snapshot,
    Stream,
)
from triglide_ros.hardware.nudging import Nudge
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.track import SetpointError, Track
from triglide_ros.link.names import require_name
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk, StreamState
from triglide_ros.link.timeouts import STALE_MOVE

MAX_PROBE_SPEED = 0.05

_LONGEST_POLL = 0.1  # a longer gap is the host's own stall, and not the controller's silence
_MOST_REQUESTS = 32  # requests that the controller has yet to confirm
_LONGEST_GUESS = 0.05  # how far the stream's time is carried on from the last report


class Driver:
    """The host's side of a controller. Each kind has a subclass that names its `Backend`."""

    backend_type: type[Backend]

    def __init__(self, settings: Settings) -> None:
        if (settings.inputs or settings.outputs) and not self.backend_type.has_io:
            raise InputError(
                f"hardware.controller {settings.controller} has no named inputs or outputs: take"
                " the groups inputs and outputs out of the robot file"
            )
        self.settings = settings
        self._state = DriverState(settings)
        self.backend = self.backend_type(self._state)
        self._planner_silence = 0.0
        self.output, self.baud_rate = self.backend.output, self.backend.baud_rate

    @property
    def replace_lead(self) -> float:
        return self.backend.replace_lead

    @property
    def temporary_baud_rate(self) -> int:
        return self.backend.temporary_baud_rate

    @property
    def urgent(self) -> bool:
        return self.backend.urgent

    @urgent.setter
    def urgent(self, is_urgent: bool) -> None:
        self.backend.urgent = is_urgent

    @property
    def active_inputs(self) -> Sequence[str] | None:
        """The names of the inputs that are on, or None while they cannot be read."""
        state = self._state
        return state.reading.active_inputs if state.is_connected and state.is_fresh else None

    @property
    def is_idle(self) -> bool:
        """Whether it is connected with nothing to do, so that it needs few polls."""
        state = self._state
        return state.is_connected and not (state.is_busy or state.output_requests)

    @property
    def stream_number(self) -> int:
        return self._state.stream.number

    @property
    def is_catching_up(self) -> bool:
        """Whether the host has stalled, and the controller has yet to be read again."""
        return self._state.is_connected and not self._state.is_fresh

    @property
    def standing_at(self) -> list[float] | None:
        """The carriages' heights [m], whenever a move or a probe would be accepted."""
        if self._cannot_move_reason(needs_home=True):
            return None
        return self.settings.heights(self._state.reading.counts)

    @property
    def condition(self) -> object:
        """Changes whenever a snapshot would, other than in its times, positions and counters."""
        state, stream, reading = self._state, self._state.stream, self._state.reading
        return (
            (stream.number, stream.state, stream.revision, stream.rejected_revision),
            (state.link, state.fault, state.mode, state.job, state.controller),
            (self._not_ready_reason(needs_home=True), state.reasons.abort, state.reasons.hold),
            (reading.homed, reading.moving, reading.motors_on, reading.tool, reading.probe),
            (tuple(reading.switches), tuple(reading.active_inputs), tuple(reading.active_outputs)),
        )

    def opened(self, now: float) -> None:
        """The port has been opened."""
        backend = self.backend
        backend.now, backend.silence = now, 0.0
        backend.line_silence, backend.temporary_baud_rate = Silence(), 0
        self._state.begin_connecting()
        backend.open()

    def closed(self, reason: str) -> None:
        """The port is gone, or cannot be opened."""
        self.output.clear()
        self.backend.disconnect(reason)

    def set_time(self, now: float) -> None:
        """Learn the time, and with it of any stall, before an order that does not follow a poll."""
        backend = self.backend
        gap, backend.now = now - backend.now, now
        backend.silence += min(gap, _LONGEST_POLL)
        self._planner_silence += min(gap, _LONGEST_POLL)
        if gap > _LONGEST_POLL:
            backend.on_gap(gap)
        if gap > backend.longest_stall:
            # What is left must not start the machine again, when nobody expects it any more.
            self.abandon_stream("the hardware node was held up, and dropped the move")

    def poll(self, data: bytes, now: float) -> None:
        """Take the bytes that have arrived, and send what is due. Call it every 20 ms if busy."""
        backend = self.backend
        backend.line_silence.on_bytes(data, min(now - backend.now, _LONGEST_POLL))
        self.set_time(now)
        backend.receive(data)
        if self._state.is_stalled:
            self._wait_for_planner()
        backend.transmit()

    def take_output(self, clock: Callable[[], float]) -> bytes:
        """Empty `output`, and return it to be written at once; or nothing, if that is too late."""
        data = bytes(self.output)
        self.output.clear()
        return b"" if self.backend.is_output_late(clock()) else data

    def submit(self, chunk: Chunk) -> None:
        """Start, extend, revise or withdraw a stream. The snapshot tells what came of it."""
        stream, backend = self._state.stream, self.backend
        self._planner_silence = 0.0
        revises = chunk.revision > stream.highest_revision
        try:
            if chunk.stream != stream.number or stream.state is StreamState.NONE:
                self._begin(chunk)
            elif not (chunk.positions.size or chunk.tool.size):
                self.abandon_stream("the planner has given the move up")
            elif stream.track is None or (revises and chunk.first < stream.track.start):
                if revises:
                    stream.highest_revision = stream.rejected_revision = chunk.revision
            elif stream.highest_revision not in (stream.revision, stream.rejected_revision):
                raise SetpointError(f"revision {stream.highest_revision} is not settled yet")
            elif revises:
                stream.highest_revision = chunk.revision
                backend.replace(stream.track.replaced(chunk), chunk.first)
            elif chunk.revision == stream.revision:
                stream.track = stream.track.extended(chunk)
        except SetpointError as error:
            backend.abandon_stream(f"setpoints refused: {error}")
        if self._state.stream.track is not None:
            backend.on_setpoints(chunk.tool.tolist())

    def home(self) -> Future[Outcome]:
        if reason := self._cannot_move_reason(needs_home=False):
            return refusal(f"cannot home: {reason}")
        answer = self._state.start_job(Job.HOME)
        self.backend.home()
        return answer

    def probe(self, distance: float, speed: float) -> Future[Outcome]:
        """Lower the carriages by at most `distance` [m] until the probe triggers, and return."""
        settings = self.settings
        fastest = min(MAX_PROBE_SPEED, settings.speed)
        step = 1 / min(settings.steps_per_meter)
        room = min(settings.heights(self._state.reading.counts)) - settings.carriage_min
        reason = self._cannot_move_reason(needs_home=True)
        if not reason and not 0 < speed <= fastest:
            reason = f"the speed must be above 0 and at most {fastest:g} m/s, not {speed:g}"
        if not reason and not step <= distance <= room:
            reason = f"the distance must be from {step:.3g} to {room:.4f} m, not {distance:g}"
        if reason:
            return refusal(f"cannot probe: {reason}")
        answer = self._state.start_job(Job.PROBE)
        steps = [int(distance * each + 1e-6) for each in settings.steps_per_meter]
        self.backend.probe(steps, speed)
        return answer

    def move_carriage(self, tower: int, distance: float) -> Future[Outcome]:
        """Slowly move the carriage of `tower`, from 1, up by `distance` [m], homed or not."""
        if reason := self._cannot_move_reason(needs_home=False):
            return refusal(f"cannot nudge: {reason}")
        try:
            nudge = Nudge(self.settings, self._state.reading, tower, distance)
        except InputError as error:
            return refusal(f"cannot nudge: {error}")
        self._state.next_nudge = nudge.after_leg
        answer = self._state.start_job(Job.NUDGE)
        self.backend.nudge(nudge.index, nudge.first_leg)
        return answer

    def set_motors(self, on: bool) -> Future[Outcome]:
        """Switch the motors' power, after a fault too. Off unhomes the robot."""
        state = self._state
        if state.mode is Mode.LEAVING or not state.is_connected or state.is_busy:
            reason = state.reasons.mode if state.mode is Mode.LEAVING else self._not_idle_reason()
            return refusal(f"cannot switch the motors {'on' if on else 'off'}: {reason}")
        answer = state.start_job(Job.MOTORS)
        self.backend.set_motors(on)
        return answer

    def set_output(self, name: str, on: bool) -> Future[Outcome]:
        """Switch a named output now, homed or not, and whatever is moving."""
        try:
            require_name("output", name, [each.name for each in self.settings.outputs])
        except InputError as error:
            return refusal(str(error))
        state, word = self._state, "on" if on else "off"
        if state.mode is Mode.LEAVING or state.has_fault or not state.is_connected:
            return refusal(f"cannot switch {name} {word}: {state.not_ready_reason(False)}")
        if len(state.output_requests) >= _MOST_REQUESTS:
            return refusal(f"cannot switch {name} {word}: the controller has not caught up")
        answer = state.output_requests.add(Outcome(True, f"{name} is {word}"))
        self.backend.set_output(name, on)
        return answer

    def emergency_stop(self) -> Future[Outcome]:
        """Stop dead and latch. The answer comes when the controller has confirmed it."""
        state = self._state
        state.latch_emergency_stop()
        if not state.is_connected:
            return refusal(f"the stop is latched, but could not be sent: {state.reasons.link}")
        if state.job is not Job.STOP:
            state.end_job(False, EMERGENCY_STOP)
        state.close_stream(EMERGENCY_STOP)
        state.output_requests.fail(Outcome(False, EMERGENCY_STOP))
        answer = state.start_job(Job.STOP)
        self.output.clear()
        self.urgent = True
        self.backend.emergency_stop()
        return answer

    def reset(self) -> Future[Outcome]:
        """Clear a latched fault."""
        if reason := self._not_idle_reason():
            return refusal(f"cannot reset: {reason}")
        answer = self._state.start_job(Job.RESET)
        self.backend.reset()
        return answer

    def set_hold(self, reason: str | None) -> None:
        """Start no motion until called with None, and brake any homing, probing or nudging.

        A running stream is left to its planner, which can brake it on the path.
        """
        state = self._state
        state.set_hold(reason)
        if state.is_held and state.job in (Job.HOME, Job.PROBE, Job.NUDGE):
            state.interrupt_job(f"{state.job.value} was stopped: {reason}")
            self.backend.brake()

    def abandon_stream(self, reason: str) -> None:
        """End a running or stalled stream: brake off its path, and make the outputs safe."""
        if self._state.is_stalled:
            self._state.expire_plans(reason, self.backend.now)
            self.backend.brake()
        elif self._state.stream.track is not None:
            self.backend.abandon_stream(reason)

    def feed_hold(self, hold: bool) -> Outcome:
        """Hold or resume a stream in the controller itself, where `replace_lead` is long."""
        return self.backend.feed_hold(hold)

    def lose_planner(self, reason: str) -> bool:
        """Make the tool and the outputs safe, as no setpoint will. False: ask again later."""
        state, reading = self._state, self._state.reading
        if self.backend.is_in_feed_hold or state.is_stalled:
            self.abandon_stream(reason)  # its queue would never run dry
        if state.is_busy:
            return False
        state.set_mode(Mode.PLANNER_LOST, reason)
        if state.is_connected and not self.settings.is_safe(reading.tool, reading.active_outputs):
            self.backend.brake()
        return True

    def on_planner_heard(self, age: float) -> None:
        """The planner gave a sign of life `age` [s] ago."""
        self._planner_silence = min(self._planner_silence, age)

    def find_planner(self) -> None:
        self._state.set_mode(Mode.ACTIVE)

    def announce_retirement(self, reason: str) -> None:
        """Start nothing more, and ask the planner to brake what is running on its path."""
        self._state.set_mode(Mode.LEAVING, reason)

    def retire(self, reason: str) -> None:
        """Brake within the limits, make the tool and the outputs safe, and start nothing more."""
        state = self._state
        state.set_mode(Mode.LEAVING, reason)
        state.close_stream(reason)
        if state.is_connected:
            if state.job is not Job.STOP:
                state.end_job(False, reason)
                state.start_job(Job.BRAKE)
            self.backend.brake()

    def snapshot(self, now: float) -> Snapshot:
        state, settings = self._state, self.settings
        reading, stream = state.reading, state.stream
        not_ready = self._not_ready_reason(needs_home=True)
        mishap = state.reasons.mode if state.mode is Mode.PLANNER_LOST else state.reasons.abort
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
            connected=state.is_connected,
            homed=state.is_connected and reading.homed and not state.has_fault,
            fault=state.has_fault,
            ready=not not_ready,
            moving=reading.moving or state.is_busy,
            reason=not_ready or mishap,
            trouble=bool(mishap) or state.link is LinkState.FAILED,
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
            controller=state.controller,
            details={**self.backend.details(), "stalls": state.stalls},
            motors_on=reading.motors_on,
            hold=state.reasons.hold,
            job=state.job.value if state.job else "",
            leaving=state.mode is Mode.LEAVING,
            active_inputs=reading.active_inputs,
            active_outputs=reading.active_outputs,
        )

    def _wait_for_planner(self) -> None:
        """A stalled stream has left the outputs as they were, for a planner that comes back."""
        reading, silence = self._state.reading, self._planner_silence
        is_safe = self.settings.is_safe(reading.tool, reading.active_outputs)
        if silence > STALE_MOVE or (silence > self.settings.link_timeout and not is_safe):
            self.abandon_stream(describe_cause(Cause.UNDERRUN, 0, self.settings))

    def _not_ready_reason(self, needs_home: bool) -> str:
        reason = self._state.not_ready_reason(needs_home)
        return reason if reason or self._state.is_busy else self.backend.not_ready_reason()

    def _cannot_move_reason(self, needs_home: bool) -> str:
        state = self._state
        return self._not_ready_reason(needs_home) or state.reasons.hold or state.busy_reason()

    def _not_idle_reason(self) -> str:
        return self._state.busy_reason() if self._state.is_connected else self._state.reasons.link

    def _begin(self, chunk: Chunk) -> None:
        state, backend = self._state, self.backend
        interrupts = state.is_streaming
        state.stream = Stream(chunk.stream, revision=chunk.revision)
        state.stream.highest_revision = chunk.revision
        if interrupts:
            state.run_stream(None)
            state.reasons.abort = "a stream began while another was running"
            backend.brake()
        elif self._not_ready_reason(needs_home=True):
            state.refuse_stream()
        elif state.is_held:
            state.refuse_stream(f"the move was refused: {state.reasons.hold}")
        elif chunk.based_on and (age := backend.now - chunk.based_on) > STALE_MOVE:
            raise SetpointError(f"they came {age:.1f} s too late; one of the nodes was held up")
        elif chunk.based_on and chunk.based_on < state.expired_at:
            state.refuse_stream(state.reasons.expiry)
        else:
            track = Track.begin(self.settings, state.reading.counts, chunk)
            state.run_stream(track)
            state.reasons.abort = ""
            backend.start_stream(track)


def refusal(message: str) -> Future[Outcome]:
    """Return an answer that has already failed."""
    answer: Future[Outcome] = Future()
    answer.set_result(Outcome(False, message))
    return answer
