"""The simulated controller's commands and reports: the twin of controller.c and commands.c."""

import struct

from triglide_ros.hardware.causes import Cause
from triglide_ros.hardware.native import FIRMWARE, protocol
from triglide_ros.hardware.native.framing import Frame, FrameReader
from triglide_ros.hardware.native.protocol import Message, State, StatusFlag
from triglide_ros.hardware.simulated.machine import ControllerCore, Slot
from triglide_ros.hardware.simulated.seek import Seek
from triglide_ros.hardware.simulated.stream import CAPACITY, Stream
from triglide_ros.link.setpoints import UNITS_PER_STEP

_REPORT_MOVING = 5  # segments between reports
_REPORT_RESTING = 25


class Controller:
    """The firmware, in Python, for a computer with no compiler. One suite holds the two alike."""

    def __init__(self) -> None:
        self.machine = ControllerCore()
        self.seek = Seek(self.machine)
        self.output = bytearray()
        self._stream = Stream(self.machine)
        self._reader = FrameReader()
        self._session = self._expected = self._sequence = 0
        self._silence = self._since_report = self._last_inputs = 0
        self._reported_state = State.IDLE

    def receive(self, data: bytes) -> None:
        answer = False
        for frame in self._reader.feed(data):
            self._silence = 0
            if frame.kind == Message.PING:
                continue
            answer = True
            if frame.kind == Message.EMERGENCY_STOP:
                self.machine.fault(Cause.EMERGENCY_STOP)
            elif frame.kind == Message.HELLO:
                self._greet(frame.payload)
            elif self._session and frame.sequence == self._expected:
                self._expected = (self._expected + 1) % 256
                self._run(frame)
        if answer:
            self._report()

    def plan(self, inputs: int) -> None:
        """Plan the segment after the one that has just begun to play."""
        machine = self.machine
        if machine.io.play() and machine.resting:
            self._since_report = _REPORT_RESTING
        self._watch_host()
        self._watch_switches(inputs)
        segment = self._stream.taken
        streaming = machine.state is State.RUNNING and self._stream.plan()
        if self.seek.active:
            self.seek.plan(inputs)
        elif machine.state is State.BRAKING:
            machine.brake()
        start, delta = machine.position, tuple(machine.velocity)
        machine.planned = Slot(start, delta, machine.tool, segment, streaming)
        machine.position = [start[0] + delta[0], start[1] + delta[1], start[2] + delta[2]]

    def report_if_due(self) -> None:
        """Call it once in each segment."""
        self._since_report += 1
        period = _REPORT_RESTING if self.machine.resting else _REPORT_MOVING
        if self._since_report >= period or self.machine.state is not self._reported_state:
            self._report()

    def _greet(self, payload: bytes) -> None:
        if len(payload) < protocol.HELLO.size:
            return
        version, session = protocol.HELLO.unpack_from(payload)
        if not self.machine.resting:
            self.machine.abort(Cause.HOST_REQUEST)
        self._session, self._expected = session if version == protocol.VERSION else 0, 0
        rate = FIRMWARE.max_step_rate
        identity = protocol.Identity(protocol.VERSION, session, 0, CAPACITY, rate)
        self._send(Message.IDENTITY, identity.pack())

    def _run(self, frame: Frame) -> None:
        try:
            accepted = self._accept(frame.kind, frame.payload)
        except struct.error:
            accepted = False
        if not accepted:
            self.machine.abort(Cause.BAD_COMMAND)

    def _accept(self, kind: int, payload: bytes) -> bool:
        machine = self.machine
        idle = machine.configured and machine.state is State.IDLE
        if kind == Message.CONFIGURE:
            return self._configure(protocol.Config.unpack(payload))
        if kind == Message.SEGMENTS:
            self._stream.receive(protocol.Segments.unpack(payload))
        elif kind == Message.HOME and idle and not payload:
            self.seek.home()
        elif kind == Message.PROBE and idle and machine.homed:
            fields = protocol.PROBE.unpack(payload)
            self.seek.probe(fields[:3], fields[3:])
        elif kind == Message.NUDGE and idle:
            self.seek.nudge(*protocol.NUDGE.unpack(payload))
        elif kind == Message.MOTORS and machine.resting and payload in (b"\0", b"\1"):
            machine.power(bool(payload[0]))
        elif kind == Message.CONFIGURE_IO and machine.configured and machine.resting:
            return machine.io.configure(protocol.IoConfig(*protocol.IO_CONFIG.unpack(payload)))
        elif kind == Message.OUTPUTS and machine.configured:
            change = protocol.Change(*protocol.TWO_MASKS.unpack(payload))
            if machine.state is not State.FAULT:
                machine.io.set(change)
        elif kind == Message.BRAKE:
            machine.abort(Cause.HOST_REQUEST)
        elif kind == Message.RESET and not payload:
            if machine.resting:
                machine.enter(State.IDLE)
        else:
            return False
        return True

    def _configure(self, config: protocol.Config) -> bool:
        machine = self.machine
        if machine.configured and config == machine.config:
            return True
        if not machine.resting:
            return False
        machine.homed, machine.configured = False, config.usable
        if config.usable:
            machine.config = config
            self._last_inputs = protocol.ALL_AXES | protocol.PROBE_INPUT
            machine.tool = config.tool_safe == protocol.ToolSafe.ACTIVE
            machine.position = [-(axis.travel // 16) * UNITS_PER_STEP for axis in config.axes]
        return config.usable

    def _watch_host(self) -> None:
        machine = self.machine
        if not machine.configured:
            return
        self._silence += 1
        expired = self._silence == machine.config.link_timeout
        is_safe = (
            machine.tool == machine.safe_tool and machine.io.outputs == machine.io.safe_outputs
        )
        if expired and not (machine.resting and is_safe):
            machine.abort(Cause.LINK_TIMEOUT)

    def _watch_switches(self, inputs: int) -> None:
        machine = self.machine
        machine.pressed, self._last_inputs = inputs & self._last_inputs, inputs
        if machine.pressed and machine.homed and not machine.resting:
            low = sum(
                (machine.playing.start[axis] < -config.back_off * UNITS_PER_STEP) << axis
                for axis, config in enumerate(machine.config.axes)
            )
            if machine.pressed & low:
                machine.fault(Cause.SWITCH_HIT, machine.pressed & low)

    def _report(self) -> None:
        machine, playing, io = self.machine, self.machine.playing, self.machine.io
        status = protocol.Status(
            session=self._session,
            expected=self._expected,
            state=machine.state,
            cause=machine.cause,
            cause_axes=machine.cause_axes,
            flags=StatusFlag.CONFIGURED * machine.configured
            | StatusFlag.HOMED * machine.homed
            | StatusFlag.TOOL * playing.tool
            | StatusFlag.MOTORS_OFF * machine.motors_off
            | StatusFlag.CAN_NUDGE
            | StatusFlag.HAS_IO,
            inputs=machine.pressed,
            revision=self._stream.revision,
            bad_frames=self._reader.bad_frames % 256,
            tick=machine.ticks if playing.streaming else 0,
            segment=playing.segment,
            counts=(Slot(machine.position) if machine.resting else playing).counts(machine.ticks),
            deltas=playing.delta,
            trigger=self.seek.trigger,
            io=(io.inputs, io.outputs) if io.config.inputs | io.config.outputs else (),
        )
        self._send(Message.STATUS, status.pack())
        self._since_report, self._reported_state = 0, machine.state

    def _send(self, kind: Message, payload: bytes) -> None:
        self.output += Frame(kind, self._sequence, payload).encode()
        self._sequence = (self._sequence + 1) % 256
