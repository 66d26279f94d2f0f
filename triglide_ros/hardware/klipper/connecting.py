"""The half of the backend that connects to a board, and recovers from its shutdowns."""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple, cast

from triglide_ros.errors import InputError
from triglide_ros.hardware import boot_loader
from triglide_ros.hardware.backend import Backend
from triglide_ros.hardware.braking_tail import longest_braking
from triglide_ros.hardware.driver_state import DriverState, Job, Outcome
from triglide_ros.hardware.identify import describe_wrong_firmware
from triglide_ros.hardware.klipper import FIRMWARE, protocol, startup
from triglide_ros.hardware.klipper.capacity import LONGEST_TAIL
from triglide_ros.hardware.klipper.configuration import Layout
from triglide_ros.hardware.klipper.dictionary import Fields
from triglide_ros.hardware.klipper.feeder import QUEUE_TIME, Feeder, Listener
from triglide_ros.hardware.klipper.inputs.named import NamedInputs
from triglide_ros.hardware.klipper.inputs.switches import Switches
from triglide_ros.hardware.klipper.motors.power import Power
from triglide_ros.hardware.klipper.outputs import Outputs
from triglide_ros.hardware.klipper.protocol import ProtocolError
from triglide_ros.hardware.klipper.queue import Queue
from triglide_ros.hardware.klipper.seek.jobs import Seek
from triglide_ros.hardware.klipper.seek.leg import LONGEST_SILENCE
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.steps.ledger import Ledger
from triglide_ros.hardware.klipper.wiring.pins import Wiring
from triglide_ros.link.timeouts import ANSWER_TIMEOUT

_GREETING_PERIOD = 0.1
_GREETINGS_AFTER_A_SIGN = 3
_CLOCK_PERIOD_MOVING, _CLOCK_PERIOD = 0.01, 0.05
_STOP_PERIOD = 0.004
_RESET_TIME = 0.1
_LEAST_SLOTS = 200
_MOST_TAKE_OVERS = 3
_WAS_RESET = "the controller was reset, and lost its position"


class Parts(NamedTuple):
    """The parts that drive a board from one known state on."""

    layout: Layout
    ledger: Ledger
    feeder: Feeder
    seek: Seek
    switches: Switches
    inputs: NamedInputs
    outputs: Outputs
    power: Power


class ConnectingBackend(Backend):
    """`_parts` is None while the board's state is not known. Each poll resumes `_tasks`."""

    baud_rate = protocol.BAUD_RATE

    def __init__(self, state: DriverState) -> None:
        super().__init__(state)
        settings = state.settings
        self._wiring = Wiring.of(settings)
        self._session = Session(self.output, 0.0)
        self._tasks: dict[str, Task[None]] = {}
        self._parts: Parts | None = None
        self._layout: Layout | None = None
        self._ledger: Ledger | None = None  # it outlives a connection, and may keep the count
        self._power: Power | None = None
        self._homed = self._homed_twice = self._stopping = False
        self._is_clear = False  # of any shutdown that has been heard of
        self._held_up = False  # for longer than `link_timeout`, since the job began
        self._failed_take_overs = 0  # in a row
        self._has_pulsed_dtr = False
        self._heard = b""
        self._shutdown = ""
        self._asked_at = 0.0
        self._resent = self._bad_blocks = 0

    @abstractmethod
    def on_press(self, tower: int) -> None:
        """A switch is pressed."""

    @abstractmethod
    def on_timeout(self) -> None:
        """The board has made the outputs safe, for want of a host."""

    @abstractmethod
    def _on_switched(self) -> None:
        """The oldest request for an output has been carried out."""

    @abstractmethod
    def _read(self) -> None:
        """Work out the reading from the ledger and the clock."""

    @abstractmethod
    def _follow(self, parts: Parts) -> None:
        """Bring the stream up to date."""

    def open(self) -> None:
        self._resent += self._session.link.resent
        self._bad_blocks += self._session.reader.bad_blocks
        self._session = Session(self.output, self.now)
        self._parts = self._layout = self._power = None
        self.silence, self._heard, self.dtr = 0.0, b"", True
        self._is_clear = self._stopping = False
        self._tasks = {"board": self._connect()}

    def disconnect(self, reason: str) -> None:
        self._parts, self._is_clear, self._tasks = None, False, {}
        super().disconnect(reason)

    def receive(self, data: bytes) -> None:
        session = self._session
        session.now = self.now
        if not session.link.in_step and not self.temporary_baud_rate:
            self._heard = (self._heard + data)[-512:]
        for name, fields in session.receive(data):
            if session is self._session and self._layout:
                self._on_message(name, fields)
        if session.heard:
            self.silence = 0.0

    def _on_message(self, name: str, fields: Fields) -> None:
        parts = self._parts
        if name in ("shutdown", "is_shutdown"):
            names = self._session.dictionary.enumeration("static_string_id")
            found = (text for text, number in names.items() if number == fields["static_string_id"])
            self._shutdown = next(found, "for a reason that it does not name")
            self._failed_take_overs += self._is_clear and not self._parts
            if self._failed_take_overs >= _MOST_TAKE_OVERS:  # it refuses what it is always sent
                self._give_up(startup.describe_shutdown(self._shutdown))
            elif self._is_clear:
                self._recover()
        elif self.state.is_connected and (name == "starting" or not fields.get("is_config", True)):
            self._lose_position()
            self._start_over(_WAS_RESET)
        elif parts and name == "trsync_state":
            if parts.seek.leg:
                parts.seek.leg.on_report(fields)
        elif parts:
            parts.switches.on_report(name, fields)
            parts.inputs.on_report(name, fields)

    def transmit(self) -> None:
        session = self._session
        if self._call_boot_loader(not self._layout or self._layout.capacity.chip.is_avr):
            return
        if session.link.in_step and self.silence > self.settings.link_timeout:
            self._start_over("the controller has stopped answering: check its cable and power")
            return
        for name in list(self._tasks):
            self._resume(name)
        self._read()
        if parts := self._parts:
            self._follow(parts)
            moving = not parts.feeder.resting or "job" in self._tasks
            period = _CLOCK_PERIOD_MOVING if moving else _CLOCK_PERIOD
            if self.now >= self._asked_at + period and not session.link.backlog:
                self._asked_at = self.now
                polls = (*parts.switches.polls(moving), *parts.inputs.polls())
                session.send(session.command("get_clock"), *polls)
        if session is self._session:
            session.link.transmit(self.now, _STOP_PERIOD if self._stopping else 1.0)

    def _resume(self, name: str) -> None:
        self._session.now = self.now
        task = self._tasks.get(name)
        try:
            ended = task is not None and next(task, True)
        except (InputError, ProtocolError) as error:
            unfit = f"the board's firmware cannot be used: {error}"
            self._give_up(unfit if isinstance(error, ProtocolError) else str(error))
            return
        if ended and self._tasks.get(name) is task:
            del self._tasks[name]

    def _give_up(self, reason: str) -> None:
        self.disconnect(reason)
        self._tasks, self._failed_take_overs = {"board": self._idle()}, 0

    def _idle(self) -> Task[None]:
        """Keep the line alive, so that the reason why the board is of no use is not replaced."""
        while True:
            yield from self._session.delivered(self._session.send())
            yield from self._session.pause(_GREETING_PERIOD)

    def _connect(self) -> Task[None]:
        session = self._session
        yield from self._greet()
        yield from startup.identify(session)
        layout = self._layout = Layout(self.settings, self._wiring, session.dictionary)
        session.clock.frequency = layout.capacity.chip.frequency
        self.replace_lead = layout.capacity.lead
        self.state.controller = f"Klipper {session.dictionary.version} ({session.dictionary.mcu})"
        state = yield from session.ask(session.command("get_config"), "config")
        is_fresh = not state["is_config"] and not state["is_shutdown"]
        if is_fresh:
            session.send(*layout.commands)
            state = yield from session.ask(session.command("get_config"), "config")
            if state["is_shutdown"] and "oids already" not in (yield from self._ask_why()):
                raise InputError(startup.describe_shutdown(self._shutdown))
        is_ours = state["is_config"] and state["crc"] == layout.crc
        if is_fresh or not is_ours:
            self._lose_position()
        if not is_ours:  # it is configured once per start
            yield from self._restart(layout.capacity.chip.is_avr)
            return
        if state["move_count"] < _LEAST_SLOTS:
            raise ProtocolError(f"its queue has only {state['move_count']} slots")
        yield from session.ask(session.command("get_uptime"), "uptime")
        self._power = Power(session, layout, self._halt, self._on_motors_off)
        if not is_fresh and not state["is_shutdown"]:
            yield from self._wait_for_rest(layout)
        yield from self._take_over(layout, self._power)

    def _restart(self, is_avr: bool) -> Task[None]:
        """An AVR's old boot loader hangs after the reset command, so its DTR line comes first."""
        session = self._session
        self._session = Session(self.output, self.now)  # so that nothing is sent twice
        if is_avr and not self._has_pulsed_dtr:
            self._has_pulsed_dtr, self.dtr = True, False
        else:
            session.send(session.command("reset"))
            session.link.transmit(self.now)
        yield from self._session.pause(_RESET_TIME)
        self.line_silence = boot_loader.Silence()
        self.open()

    def _greet(self) -> Task[None]:
        """An AVR may be in its boot loader, where bytes hold it, so it is greeted after a sign."""
        session, greetings, sign = self._session, 0, (b"", self._called_loader_at)
        while not session.link.in_step:
            if self.silence > ANSWER_TIMEOUT:
                self.state.fail_link(describe_wrong_firmware(self._heard, FIRMWARE.name))
            if self._wiring.board != "avr" or sign != (self._heard, self._called_loader_at):
                greetings, sign = _GREETINGS_AFTER_A_SIGN, (self._heard, self._called_loader_at)
            until = self.now + _GREETING_PERIOD * bool(greetings)
            if greetings:
                greetings -= 1
                session.link.greet()
            yield
            while self.now < until and not session.link.in_step:
                yield

    def _wait_for_rest(self, layout: Layout) -> Task[None]:
        """Let what an earlier connection has queued brake by itself."""
        session, ledger, settings = self._session, self._ledger, self.settings
        longest = layout.ticks(QUEUE_TIME + min(longest_braking(settings), LONGEST_TAIL * 1.1))
        end = session.ticks + longest
        end_of_leg = end + layout.ticks(LONGEST_SILENCE)
        if ledger and not ledger.pending and not ledger.leg:
            end = min(end, ledger.motion_end or 0)
        while session.clock.proved <= end:
            yield from session.ask(session.command("get_clock"), "clock")
            yield from session.pause(_CLOCK_PERIOD_MOVING)
            reports = (session.last("trsync_state", trigger) for trigger in layout.triggers)
            if any(report and report["can_trigger"] for report in reports):
                end = end_of_leg

    def _ask_why(self) -> Task[str]:
        """A board that is shut down answers any ordinary command with the reason."""
        question = self._session.command("endstop_query_state", oid=0)
        yield from self._session.ask(question, "is_shutdown")
        return self._shutdown

    def _halt(self, fault: str) -> None:
        """Stop dead and latch a fault."""
        self.state.latch_fault(fault)
        self._homed, self.temporary_baud_rate = False, 0
        self.state.close_stream(fault)
        if self.state.job is not Job.STOP:
            self.state.end_job(False, fault)
        session = self._session
        session.link.supersede(session.command("emergency_stop"))
        self._stopping = True
        self._recover()

    def _lose_count(self, reason: str) -> None:
        self._halt(f"{reason}, so the count is lost")

    def _on_motors_off(self) -> None:
        self._homed = self.state.reading.homed = False

    def _recover(self) -> None:
        assert self._layout and self._power
        self.state.output_requests.fail(
            Outcome(False, self.state.reasons.fault or "the board has shut down")
        )
        self._parts, self._is_clear = None, False
        self._tasks = {"board": self._take_over(self._layout, self._power)}

    def _take_over(self, layout: Layout, power: Power) -> Task[None]:
        """Clear any shutdown, and learn the board's state. The count is kept if that proves it."""
        session, shutdown = self._session, ""
        state = yield from session.ask(session.command("get_config"), "config")
        self._stopping = False
        if self.state.has_fault:
            self.state.end_stream(self.state.reasons.fault)
        if self.state.job is Job.STOP:
            self.state.end_job(True, "stopped; call reset, then home")
        if state["is_shutdown"]:
            shutdown = yield from self._ask_why()
            yield from session.delivered(session.send(session.command("clear_shutdown")))
        self._is_clear = True
        yield from power.restore()
        switches = Switches(session, layout, self.on_press)
        ledger, proved = yield from startup.recount(session, layout, self._ledger)
        self._ledger = ledger
        self._judge(shutdown, proved)
        if problem := (yield from power.validate(self._homed)):
            self._halt(problem)  # which takes over again
            return
        inputs = NamedInputs(session, layout)
        yield from switches.start()
        yield from inputs.start()
        queue = Queue(session, layout, ledger, state["move_count"], self._lose_count)
        outputs = Outputs(queue, self.on_timeout, self._on_switched)
        feeder = Feeder(queue, outputs, cast(Listener, self))
        seek = Seek(session, layout, ledger, switches, self._is_seek_wanted)
        self._parts = Parts(layout, ledger, feeder, seek, switches, inputs, outputs, power)
        self._tasks |= {"feeder": feeder.run(), "power": power.run(lambda: self.state.is_busy)}
        self._failed_take_overs, self._has_pulsed_dtr = 0, False
        self.state.connect()

    def _is_seek_wanted(self) -> bool:
        return self.state.job is not Job.BRAKE and not self._held_up

    def _judge(self, shutdown: str, proved: bool) -> None:
        """Say what a shutdown, or a time without a link, has cost."""
        problem = startup.describe_shutdown(shutdown) if shutdown else ""
        if self.state.is_connected and shutdown and not (proved and shutdown == startup.LATE):
            self.state.latch_fault(problem)
        if self._homed and not proved and not self.state.has_fault:
            self.state.reasons.abort = problem or "the board has made other steps than it was sent"
        self._homed = self._homed and proved and not self.state.has_fault
        self.state.close_stream(problem)
        if (
            self.state.job is Job.HOME
            and shutdown
            and not self.state.has_fault
            and not self._homed_twice
        ):
            self._homed_twice = True  # a command came late, and homing can simply start again
            self.home()
        elif shutdown and not self.state.has_fault:
            self.state.reasons.abort = problem
        # A job may have been accepted while the board was being cleared.
        is_barred = self.state.has_fault or (self.state.job is Job.PROBE and not self._homed)
        if is_barred and self.state.job in (Job.HOME, Job.PROBE, Job.NUDGE):
            self._tasks.pop("job", None)
        if self.state.job not in (None, Job.BRAKE) and "job" not in self._tasks:
            self.state.end_job(False, problem)

    def _lose_position(self) -> None:
        if self._ledger:
            self.state.reasons.abort = _WAS_RESET
        self._ledger, self._homed = None, False

    def details(self) -> dict[str, int]:
        return {
            "frames resent": self._resent + self._session.link.resent,
            "bad frames from the controller": self._bad_blocks + self._session.reader.bad_blocks,
        }
