"""The driver for this project's own firmware, and for the simulated controller."""

from __future__ import annotations

import secrets
import struct
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto

from triglide_ros.errors import InputError
from triglide_ros.hardware.backend import Backend
from triglide_ros.hardware.causes import Cause, describe_cause
from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.driver_state import DriverState, Fault, Job, Outcome, Reading
from triglide_ros.hardware.identify import describe_wrong_firmware
from triglide_ros.hardware.native import FIRMWARE, protocol
from triglide_ros.hardware.native.boards import BOARDS
from triglide_ros.hardware.native.configuration import controller_config, units_per_segment
from triglide_ros.hardware.native.feeder import Feeder
from triglide_ros.hardware.native.framing import Frame, FrameReader
from triglide_ros.hardware.native.homing import SpreadWatch
from triglide_ros.hardware.native.link import Link
from triglide_ros.hardware.native.protocol import Identity, Message, State, Status, StatusFlag
from triglide_ros.hardware.native.queue import Queue
from triglide_ros.hardware.native.spare_pins import SparePins
from triglide_ros.hardware.nudging import nudge_speed
from triglide_ros.hardware.track import Track
from triglide_ros.link.setpoints import SETPOINT_PERIOD, UNITS_PER_STEP
from triglide_ros.link.timeouts import ANSWER_TIMEOUT

_PING_PERIOD = 0.1
_STOP_PERIOD = 0.005
_HELLO_PERIOD = 0.05
_MOST_IN_FLIGHT = 64  # commands; sequence numbers must not wrap
_LEAST_LEAD = 0.02
_STATUS_TRANSIT = 0.002  # a status frame's time on the line
_TOO_OLD = "the board's firmware is too old for that: upload the new one with `triglide flash`"
_TOO_OLD_FOR_IO = (
    "the board's firmware is too old for the robot file's inputs and outputs: upload the new one"
    " with `triglide flash`"
)


class _Phase(Enum):
    GREETING = auto()
    GREETED = auto()  # and waiting for whatever the last host began to end
    CONFIGURING = auto()
    CONNECTED = auto()


class NativeBackend(Backend):
    """Streams segments to a controller that speaks docs/protocol.md."""

    baud_rate = protocol.BAUD_RATE
    replace_lead = _LEAST_LEAD
    has_io = True

    def __init__(self, state: DriverState) -> None:
        super().__init__(state)
        settings = state.settings
        settings.check_step_rate(FIRMWARE.max_step_rate)
        self._config = controller_config(settings)
        self._pins = SparePins(settings)
        self._output_tickets: deque[int] = deque()
        self._reader = FrameReader()
        self._link = Link(self.output)
        self._phase = _Phase.GREETING
        self._session = 0
        self._capacity = 0
        self._heard = b""
        self._heard_frame = False
        self._sent_at = 0.0
        self._ticket = 0  # of the command whose end is awaited
        self._stop_confirmed = False
        self._stop_latched = False  # by the host's watch on homing
        self._can_nudge = False
        self._spread = SpreadWatch(settings)
        self._queue: Queue | None = None
        self._refresh_ticket = 0
        self._has_timed_out = self._owes_brake = False
        self._frames_refused = 0

    @property
    def _is_stopped(self) -> bool:
        """Whether the host has latched a stop, which holds whatever the controller reports."""
        is_asked = self.state.fault is Fault.EMERGENCY_STOP and self.state.job is not Job.RESET
        return is_asked or self._stop_latched

    @property
    def _stop_owed(self) -> bool:
        return self._is_stopped and not self._stop_confirmed

    def open(self) -> None:
        self._phase = _Phase.GREETING
        self._session = (self._session + secrets.randbelow(0xFFFE)) % 0xFFFF + 1
        self._link = Link(self.output)
        self.silence, self._heard, self._heard_frame = 0.0, b"", False

    def disconnect(self, reason: str) -> None:
        # A braking tail leaves the outputs as they are, and no planner will now come back to them.
        self._owes_brake |= self.state.is_streaming or self.state.is_stalled
        super().disconnect(reason)

    def on_gap(self, seconds: float) -> None:
        """Old statuses may be waiting. The same configuration again only asks for a new one."""
        if self._phase is _Phase.CONNECTED and self.state.is_connected:
            self.state.is_fresh = False
            if self._link.in_flight < _MOST_IN_FLIGHT:
                self._refresh_ticket = self._link.send(Message.CONFIGURE, self._config.pack())

    def _say_hello(self) -> None:
        self._say(Message.HELLO, protocol.HELLO.pack(protocol.VERSION, self._session))
        self._heard_frame = False

    def _say(self, kind: Message, payload: bytes = b"") -> None:
        self.output += Frame(kind, 0, payload).encode()
        self._sent_at = self.now

    def receive(self, data: bytes) -> None:
        if self._phase is _Phase.GREETING and not self.temporary_baud_rate:
            self._heard = (self._heard + data)[-512:]
        for frame in self._reader.feed(data):
            self._heard_frame = True
            with suppress(struct.error):  # the right CRC by chance, or another version
                if frame.kind == Message.IDENTITY and self._phase is _Phase.GREETING:
                    self._on_identity(frame.payload)
                elif frame.kind == Message.STATUS and self._phase is not _Phase.GREETING:
                    self._on_status(Status.unpack(frame.payload))

    def _on_identity(self, payload: bytes) -> None:
        version, session = protocol.HELLO.unpack_from(payload)
        if session != self._session:
            return
        self.silence = 0.0
        if version != protocol.VERSION:
            self.state.fail_link(
                f"the firmware speaks protocol version {version}, and this driver version"
                f" {protocol.VERSION}: upload the matching one with `triglide flash`"
            )
            return
        identity = Identity.unpack(payload)
        board = protocol.BOARD_NAMES.get(identity.board, f"board {identity.board}")
        try:
            self.settings.check_step_rate(identity.max_step_rate)
            if board in BOARDS:
                self._pins.check(board)
        except InputError as error:
            self.state.fail_link(str(error))
            return
        self.state.controller = f"triglide ({board})"
        self._capacity = identity.capacity
        self._phase = _Phase.GREETED

    def _on_status(self, status: Status) -> None:
        if status.session != self._session:
            self.state.reasons.abort = "the controller was reset, and lost its position"
            self._start_over(self.state.reasons.abort)
            return
        self.silence = 0.0
        self._link.acknowledge(status.expected)
        self._read(status)
        ended = status.state in protocol.RESTING and self._link.confirmed(self._ticket)
        ended = ended and not (self._stop_owed or self._is_making_safe(status))
        if self._phase is _Phase.GREETED and status.state in protocol.RESTING:
            self._configure(status)
        elif self._phase is _Phase.CONFIGURING and ended:
            if status.flags & StatusFlag.CONFIGURED and bool(status.io) == bool(self._pins.bits):
                self._phase = _Phase.CONNECTED
                self.state.connect()
                self._owes_brake = False
            else:
                self.state.fail_link("the controller refused its configuration")
        elif self._phase is _Phase.CONNECTED:
            self._follow_outputs()
            self._follow_stream(status)
            self._watch_homing(status)
            self._watch_timeout(status)
            if ended and self.state.is_fresh:
                self._conclude(status)

    def _configure(self, status: Status) -> None:
        if self._pins.bits and not status.flags & StatusFlag.HAS_IO:
            self.state.fail_link(_TOO_OLD_FOR_IO)
            return
        self._ticket = self._link.send(Message.CONFIGURE, self._config.pack())
        if self._pins.bits or status.io:  # the last host may have used pins that this one does not
            self._ticket = self._link.send(Message.CONFIGURE_IO, bytes(self._pins.config))
        if self._owes_brake:
            self.brake()
        self._phase = _Phase.CONFIGURING

    def _read(self, status: Status) -> None:
        settings, (inputs, outputs) = self.settings, status.io or (0, 0)
        per_second = 1 / (UNITS_PER_STEP * SETPOINT_PERIOD)
        self.state.reading = Reading(
            homed=bool(status.flags & StatusFlag.HOMED),
            moving=status.state not in protocol.RESTING,
            counts=settings.by_tower(status.counts),
            step_rates=[delta * per_second for delta in settings.by_tower(status.deltas)],
            tool=bool(status.flags & StatusFlag.TOOL),
            switches=settings.flags(status.inputs),
            probe=bool(status.inputs & protocol.PROBE_INPUT),
            motors_on=not status.flags & StatusFlag.MOTORS_OFF,
            active_inputs=self._pins.active_inputs(inputs),
            active_outputs=self._pins.active_outputs(outputs),
        )
        self._can_nudge = bool(status.flags & StatusFlag.CAN_NUDGE)
        self._frames_refused += (status.bad_frames - self._frames_refused) % 256
        faulted = status.state == State.FAULT
        self._stop_confirmed = faulted and status.cause == Cause.EMERGENCY_STOP
        if not self._is_stopped:
            self.state.clear_fault()
            if faulted:
                self.state.latch_fault(self._describe(status))

    def _describe(self, status: Status) -> str:
        return describe_cause(status.cause, status.cause_axes, self.settings)

    def _watch_homing(self, status: Status) -> None:
        if status.state != State.HOMING or self._is_stopped:
            return
        if axes := self.settings.mask(self._spread.too_far(self.state.reading)):
            self._stop_latched = True
            self.state.latch_fault(describe_cause(Cause.SWITCH_TOO_FAR, axes, self.settings))
            self.emergency_stop()

    def _is_making_safe(self, status: Status) -> bool:
        """After an abort at rest, the tool's pin takes two segments to follow."""
        unsafe = "inactive" if self.state.reading.tool else "active"
        is_aborted = (self.state.is_streaming or self._owes_brake) and status.cause != Cause.NONE
        return is_aborted and self.settings.tool_safe_state == unsafe

    def _watch_timeout(self, status: Status) -> None:
        """The controller repeats a cause until its next move, so a stall may hide a second one."""
        is_refreshed = not self.state.is_fresh and self._link.confirmed(self._refresh_ticket)
        self.state.is_fresh |= is_refreshed
        has_timed_out = status.cause == Cause.LINK_TIMEOUT
        if has_timed_out and (is_refreshed or not self._has_timed_out):
            self.state.expire_plans(self._describe(status), self.now)
        self._has_timed_out = has_timed_out

    def _follow_outputs(self) -> None:
        requests, tickets = self.state.output_requests, self._output_tickets
        if self.state.has_fault:  # the controller passes over them
            requests.fail(Outcome(False, self.state.reasons.fault))
        while requests and self._link.confirmed(tickets[-len(requests)]):
            requests.confirm()
        while len(tickets) > len(requests):
            tickets.popleft()

    def _follow_stream(self, status: Status) -> None:
        stream, queue = self.state.stream, self._queue
        if stream.track is None or not queue or not self._link.confirmed(self._ticket):
            return
        was_revising = queue.is_revising
        taken = queue.on_status(status.revision, status.segment)
        stream.track = taken or stream.track
        if was_revising and not queue.is_revising:
            self.state.settle_revision(taken is not None)
        time = (status.segment + status.tick / protocol.TICKS_PER_SEGMENT) * SETPOINT_PERIOD
        stream.advance(
            time, self.now - _STATUS_TRANSIT if status.tick else None, queue.load.stretch.tail
        )
        played = min(status.segment, queue.load.stretch.last)
        if played - stream.track.start > self._capacity:
            stream.track = stream.track.trimmed(played)
        if status.cause != Cause.NONE:
            self.state.close_stream(self._describe(status))

    def _conclude(self, status: Status) -> None:
        """The controller is at rest, and has seen the last thing it was told to do."""
        problem = self._describe(status) if status.cause != Cause.NONE else ""
        tail = self._queue.load.stretch.tail if self._queue else None
        self.state.end_stream(problem, stalled_at=tail.stop if tail else None)
        if self.state.job is Job.STOP:
            self.state.end_job(True, "stopped; call reset, then home")
        elif self.state.job is Job.MOTORS:
            self.state.conclude_motors()
        elif problem:
            self.state.end_job(False, self.state.reasons.fault or problem)
        elif self.state.job is Job.NUDGE:
            self.conclude_nudge()
        elif self.state.job is Job.PROBE:
            self.state.end_job(True, "the probe triggered", self.settings.by_tower(status.trigger))
        else:
            self.state.end_job(True, "homed" if self.state.job is Job.HOME else "reset")

    def transmit(self) -> None:
        if self._call_boot_loader():
            return
        quiet = self.now - self._sent_at
        if self._phase is _Phase.GREETING:
            if self.silence > ANSWER_TIMEOUT:
                self.state.fail_link(describe_wrong_firmware(self._heard, FIRMWARE.name))
            if self._heard_frame and quiet >= _HELLO_PERIOD:  # the firmware speaks unasked
                self._say_hello()
            return
        if self.silence > self.settings.link_timeout:
            self._start_over("the controller has stopped answering: check its cable and power")
            return
        if self._stop_owed:
            if quiet >= _STOP_PERIOD:
                self.emergency_stop()
            return
        self.replace_lead = _LEAST_LEAD
        if self._queue and self.state.stream.track is not None:
            self._queue.top_up(self.state.stream.track)
            if self._queue.played:
                self.replace_lead = max(self._queue.lead, _LEAST_LEAD)
        self._link.resend_if_due(self.now)
        if quiet >= _PING_PERIOD:
            self._say(Message.PING)

    def start_stream(self, track: Track) -> None:
        self._queue = Queue(Feeder(self._link, self._capacity, pins=self._pins), track)
        self._ticket = self._queue.load.feeder.ticket

    def replace(self, track: Track, first: int) -> None:
        assert self._queue is not None
        if self._queue.is_beyond(first):
            self.state.stream.track = track
            self.state.settle_revision(taken=True)
        elif first < self._queue.played:
            self.state.settle_revision(taken=False)
        else:
            self._queue.replace(track, first)

    def home(self) -> None:
        self._spread = SpreadWatch(self.settings)
        self._ticket = self._link.send(Message.HOME)

    def probe(self, steps: Sequence[int], speed: float) -> None:
        settings = self.settings
        speeds = [units_per_segment(speed, scale) for scale in settings.steps_per_meter]
        payload = protocol.PROBE.pack(*settings.by_axis(steps), *settings.by_axis(speeds))
        self._ticket = self._link.send(Message.PROBE, payload)

    def nudge(self, tower: int, steps: int) -> None:
        speed = units_per_segment(nudge_speed(self.settings), self.settings.steps_per_meter[tower])
        axis = self.settings.axis_of_tower[tower]
        self._send_if_known(Message.NUDGE, protocol.NUDGE.pack(axis, steps, speed))

    def set_motors(self, on: bool) -> None:
        if on and self.state.reading.motors_on:
            self.state.conclude_motors()
        else:
            self._send_if_known(Message.MOTORS, bytes([on]))

    def set_output(self, name: str, on: bool) -> None:
        change = self._pins.change([(name, on)])
        self._output_tickets.append(self._link.send(Message.OUTPUTS, bytes(change)))

    def _send_if_known(self, kind: Message, payload: bytes) -> None:
        if self._can_nudge:
            self._ticket = self._link.send(kind, payload)
        else:
            self.state.end_job(False, _TOO_OLD)

    def emergency_stop(self) -> None:
        self.temporary_baud_rate = 0
        self._say(Message.EMERGENCY_STOP)
        self._say(Message.EMERGENCY_STOP)  # there is no time to learn that one was lost

    def reset(self) -> None:
        self._stop_latched = False
        self._ticket = self._link.send(Message.RESET)

    def brake(self) -> None:
        if self._link.in_flight < _MOST_IN_FLIGHT:
            self._ticket = self._link.send(Message.BRAKE)

    def details(self) -> dict[str, int]:
        return {
            "frames resent": self._link.resent,
            "bad frames from the controller": self._reader.bad_frames,
            "bad frames at the controller": self._frames_refused,
        }


class NativeDriver(Driver):
    backend_type = NativeBackend
