"""Connects to GRBL, and sees streams, homing and probing through to their end."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from enum import Enum, auto

from triglide_ros.hardware import boot_loader
from triglide_ros.hardware.backend import Backend
from triglide_ros.hardware.causes import EMERGENCY_STOP, Cause, describe_cause
from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.driver_state import DriverState, Fault, Job, Outcome
from triglide_ros.hardware.grbl import FIRMWARE, moves, protocol
from triglide_ros.hardware.grbl.configuration import check_settings, check_supported
from triglide_ros.hardware.grbl.feeder import LOOKAHEAD, Feeder, coordinates
from triglide_ros.hardware.grbl.hold import HOLD, FeedHold
from triglide_ros.hardware.grbl.link import Lines
from triglide_ros.hardware.identify import describe_wrong_firmware
from triglide_ros.hardware.nudging import nudge_speed
from triglide_ros.hardware.settings import seek_speed
from triglide_ros.hardware.track import Track
from triglide_ros.link.axes import SOCKETS, per_axis
from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.link.timeouts import ANSWER_TIMEOUT

_REPORT, _RESET = b"?", b"\x18"
_NO_ECHO = b"\x0c"  # other control characters make FluidNC echo, as to a terminal
_REPORT_PERIOD = 0.035
_REPORT_PERIOD_UNANSWERED = 0.25
_REPORT_TRANSIT = 0.006
_HOMING_TIMEOUT = 180.0  # it does not report while it homes
_ANSWER_TIMEOUT = 2.0  # for the `ok` of a line, once it stands idle
_RESET_TIME = 0.6  # it may dwell for $1 = 255 ms twice
_LONGEST_LINE = 512
_HELD = "GRBL is in a feed hold: press its cycle start, or call feed_hold with false"
_HOMED_FLUIDNC = "homed, a pull-off below the switches: geometry.switch_height must be that height"
_BEYOND_SOFT_LIMITS = (
    "cannot nudge: GRBL's soft limits forbid it. Until it is homed, they keep each carriage below"
    " where it was at power-up"
)


class _Phase(Enum):
    LISTENING = auto()
    HOLDING = auto()  # until it stands still, since a reset in motion switches the motors off
    FLUSHING = auto()  # until the banner after the reset that empties its buffers
    CHECKING_SETTINGS = auto()
    REFUSED = auto()
    WORKING = auto()


class GrblBackend(Backend):
    baud_rate = 115200
    replace_lead = LOOKAHEAD + 0.01
    longest_stall = 0.9  # it leaves the tool on for as long as it waits for lines

    def __init__(self, state: DriverState) -> None:
        super().__init__(state)
        settings = state.settings
        check_supported(settings)
        self._lines = Lines(self.output)
        self._phase = _Phase.LISTENING
        self._heard = self._unfinished = b""
        self._found: dict[int, float] = {}
        self._asked_at = self._progress_at = self._reset_at = 0.0
        self._asked = False
        self._asked_before_hold = False
        self._idle_reports = 0
        self._searching = False  # `$H` has not been answered yet
        self._homing_leg = 0
        self._pressed_before: Sequence[bool] = ()  # as a nudge began
        self._asleep = False
        self._listings_due = 0
        self._contact: list[int] | None = None
        self._problem = ""  # why the present halt was made
        self._feeder: Feeder | None = None
        self._hold = FeedHold(self.output)

    @property
    def _is_fluidnc(self) -> bool:
        return self.state.controller.startswith("FluidNC")

    def feed_hold(self, hold: bool) -> Outcome:
        applies = self.state.is_streaming or self._hold.in_force
        if not (self.state.is_connected and self._phase is _Phase.WORKING and applies):
            return Outcome(False, "no move is running")
        if hold:
            self._hold.hold()
        else:
            self._hold.resume()
        return Outcome(True, "holding" if hold else "resumed")

    @property
    def is_in_feed_hold(self) -> bool:
        return self._hold.in_force

    def not_ready_reason(self) -> str:
        if self._phase is not _Phase.WORKING:
            return "clearing GRBL's queue"
        return _HELD if self._hold.in_force else ""

    def open(self) -> None:
        self._phase, self._searching, self.silence = _Phase.LISTENING, False, 0.0
        self._heard = self._unfinished = b""
        self.state.reading.homed = False  # it cannot show that it kept its count
        self._lines.forget()

    def receive(self, data: bytes) -> None:
        if self._phase is _Phase.LISTENING:
            self._heard = (self._heard + data)[-_LONGEST_LINE:]
        *lines, rest = (self._unfinished + data).split(b"\n")
        self._unfinished = rest[-_LONGEST_LINE:]
        for line in lines:
            self._on_line(line.decode("ascii", errors="replace").strip())

    def _on_line(self, line: str) -> None:
        if report := protocol.parse_report(line):
            self.silence, self._asked = 0.0, False
            self._on_report(report)
        elif banner := protocol.parse_banner(line):
            self._on_banner(banner)
        elif self._phase is _Phase.CHECKING_SETTINGS:
            self._on_listing(line)
        elif not self.state.is_connected:
            return
        elif alarm := protocol.parse_alarm(line):
            self._on_alarm(alarm)
        elif contact := protocol.parse_contact(line):
            self._contact = self._counts(contact)
        elif self._phase is _Phase.WORKING and (line == "ok" or line.startswith("error:")):
            self._on_answer(line)

    def _on_banner(self, banner: str) -> None:
        self.state.controller, self.silence, self._asked = banner, 0.0, False
        self.state.reading.motors_on, self._asleep = not self._asleep, False
        # After some alarms it resets itself as well, so there may be two banners.
        if self._phase is _Phase.FLUSHING or (self.state.is_connected and self.state.has_fault):
            self.state.reading.tool = self._searching = False
            self._phase = _Phase.WORKING if self.state.is_connected else _Phase.CHECKING_SETTINGS
            if not self.state.is_connected:
                queries = ["$$", protocol.IDLE_QUERY] if self._is_fluidnc else ["$$"]
                self._found, self._listings_due = {}, len(queries)
                self.output += "".join(f"{query}\n" for query in queries).encode()
            return
        if self.state.is_connected:
            self.state.reasons.abort = "the controller was reset, and lost its position"
            self.disconnect(self.state.reasons.abort)
        self.open()
        self._heard = banner.encode()

    def _on_listing(self, line: str) -> None:
        if setting := protocol.parse_setting(line):
            self._found[setting[0]] = setting[1]
        elif line == "ok" or line.startswith("error:"):
            self._listings_due -= 1
            if self._listings_due:
                return
            problems = check_settings(self._found, self.settings, self.state.controller)
            self._phase = _Phase.REFUSED if problems else _Phase.WORKING
            if problems:
                self.state.fail_link(f"GRBL's settings do not fit: {'; '.join(problems)}")
            else:
                self.state.connect()

    def _on_alarm(self, alarm: str) -> None:
        self._fail(alarm)
        if self.state.fault is Fault.EMERGENCY_STOP and protocol.MOTORS_OFF in alarm:
            self.state.reasons.fault = f"{EMERGENCY_STOP}, and {alarm}"
        if self._phase is not _Phase.FLUSHING:
            self._flush()  # after some alarms it listens to nothing else

    def _on_answer(self, answer: str) -> None:
        line = self._lines.answer()
        self._progress_at = self.now
        if line == "$H":
            self._searching, self.silence = False, 0.0
        if answer != "ok":
            self._halt(f"GRBL answered {answer} to {line!r}")
        elif line == "$SLP":
            self._asleep = True
        elif line.startswith(("M3", "M5")):
            self.state.reading.tool = line.startswith("M3")

    def _on_report(self, report: protocol.Report) -> None:
        reading = self.state.reading
        if report.position:
            reading.counts = self._counts(report.position)
        reading.moving, reading.step_rates = not report.still, per_axis(0.0)
        reading.switches = self.settings.by_tower(
            [letter in report.pins for letter in SOCKETS.upper()]
        )
        reading.probe = "P" in report.pins
        if report.state != "Idle":
            self._progress_at = self.now
        if "E" in report.pins and report.state == "Alarm":
            self._on_wired_stop()
        elif self._phase is _Phase.LISTENING:
            self._halt("")
        elif self._phase is _Phase.FLUSHING:
            if report.still and self.now - self._reset_at > _RESET_TIME:  # it was ignored, or lost
                self._flush()
        elif self._phase is _Phase.HOLDING and self._asked_before_hold:
            self._asked_before_hold = False  # it may tell of a standstill that a resume has ended
        elif self._phase is _Phase.HOLDING:
            # "Idle" may have been said before the hold arrived, with lines still to come.
            self._idle_reports += report.state == "Idle"
            if report.still and (report.state != "Idle" or self._idle_reports >= 3):
                self._flush()
        elif self._phase is _Phase.WORKING:
            if report.state == "Alarm":
                reading.homed = False
            self._hold.on_report(report)
            self._watch(report)

    def _on_wired_stop(self) -> None:
        """While that is down, grblHAL ignores a reset. It is asked for its status meanwhile."""
        self._phase, self._searching = _Phase.FLUSHING, False
        self._lines.forget()
        if not self.state.is_connected:
            self.state.fail_link(protocol.WIRED_STOP)
        else:
            self._fail(protocol.WIRED_STOP)
            self.state.end_stream(self.state.reasons.fault)
            self.state.end_job(self.state.job is Job.STOP, self.state.reasons.fault)
            self._problem = ""

    def _watch(self, report: protocol.Report) -> None:
        reading, settings = self.state.reading, self.settings
        depths = zip(reading.counts, settings.steps_per_meter, reading.switches, strict=True)
        hit = [on and count < -settings.homing_back_off * scale for count, scale, on in depths]
        newly_pressed = any(map(operator.gt, reading.switches, self._pressed_before))
        if self._asleep:
            if report.state == "Sleep":
                self._flush()
        elif reading.homed and reading.moving and any(hit):
            self._fail(describe_cause(Cause.SWITCH_HIT, settings.mask(hit), settings))
            self._halt(self.state.reasons.fault)
        elif self.state.job is Job.NUDGE and reading.moving and newly_pressed:
            self._halt("")
        elif self._hold.in_force and self.state.job:
            searching = self.state.job in (Job.HOME, Job.PROBE, Job.NUDGE)
            self._halt("the controller's feed hold was pressed" if searching else "")
        elif self._lines.all_answered and report.still and self.state.stream.track is None:
            self._conclude()
        elif self.now - self._progress_at > _ANSWER_TIMEOUT and not self._searching:
            self._halt("GRBL has not answered a line: check its cable")
        elif self._feeder and self.state.stream.track is not None:
            self._follow_stream(self._feeder, self.state.stream.track, report)

    def _follow_stream(self, feeder: Feeder, track: Track, report: protocol.Report) -> None:
        stream, counts = self.state.stream, self.state.reading.counts
        feeder.locate(counts)
        stream.time = feeder.played * SETPOINT_PERIOD
        stream.timed_at = self.now - _REPORT_TRANSIT if report.state == "Run" else None
        stream.track = track.trimmed(int(feeder.played))
        if not report.still:
            self.state.reading.step_rates = feeder.step_rates
        # In a feed hold, the last answer can come while it still brakes.
        if feeder.closed and self._lines.all_answered and report.still:
            self.state.end_stream()
        elif self._hold.in_force and track.beam[: feeder.sent - track.start].any():
            self._halt("a feed hold ended the move, as GRBL would have left the beam on")
        elif feeder.starved and report.state == "Idle":
            self._halt(describe_cause(Cause.UNDERRUN, 0, self.settings))

    def _conclude(self) -> None:
        """It is at rest, and has answered everything."""
        problem, self._problem = self._problem, ""
        self._progress_at = self.now
        self.state.end_stream(problem or "halted")
        if self.state.job is Job.STOP:
            self.state.end_job(True, "stopped; call reset, then home")
        elif problem:
            self.state.end_job(False, problem)
        elif self.state.job is Job.NUDGE:
            self.conclude_nudge()
        elif self.state.job is Job.MOTORS:
            self.state.conclude_motors()
        elif self.state.job is Job.HOME:
            self._go_on_homing()
        elif self.state.job is Job.PROBE and self._contact is None:
            self.state.end_job(False, describe_cause(Cause.PROBE_MISSED, 0, self.settings))
        elif self.state.job is Job.PROBE:
            self.state.end_job(True, "the probe triggered", self._contact or ())
        else:
            self.state.end_job(True, "reset")

    def _go_on_homing(self) -> None:
        """GRBL ends its homing a pull-off below the switches. Ours ends at machine zero.

        That is on the switches, except with FluidNC, which lets nothing rise above where it ended.
        """
        settings, counts = self.settings, self.state.reading.counts
        self._homing_leg += 1
        if not any(counts) and (self._homing_leg == 2 or self._is_fluidnc):
            self.state.reading.homed = True
            self.state.end_job(True, _HOMED_FLUIDNC if self._is_fluidnc else "homed")
        elif self._is_fluidnc:
            self.state.end_job(
                False, "set mpos_mm to 0 in the homing section of FluidNC's three axes"
            )
        elif self._homing_leg == 1 and moves.is_pulled_off(settings, self._found, counts):
            speed = min(settings.homing_touch_speed, settings.speed)
            self._queue(moves.travel(settings, per_axis(0), speed))
        else:
            self.state.end_job(
                False,
                f"after homing GRBL is at {coordinates(settings, counts)}: machine zero must be"
                " at the switches, a pull-off above that",
            )

    def _queue(self, lines: Sequence[str]) -> None:
        for line in lines:
            self._lines.queue(line)

    def _counts(self, position: Sequence[float]) -> list[int]:
        by_tower = zip(self.settings.by_tower(position), self.settings.steps_per_meter, strict=True)
        return [round(length * scale / 1000) for length, scale in by_tower]

    def _fail(self, fault: str) -> None:
        self.state.latch_fault(fault)
        self.state.reading.homed = False
        self._problem = self._problem or fault
        self.state.close_stream(fault)

    def _halt(self, problem: str) -> None:
        """Brake, and throw away what GRBL has queued. That switches the tool off too."""
        self._problem = self._problem or problem
        self.state.close_stream(problem)
        self._lines.forget()
        if self._searching:  # homing cannot be held
            self._flush()
        elif self._phase is not _Phase.FLUSHING:
            if self._phase is not _Phase.HOLDING:
                self._asked_before_hold = self._asked
            self._phase, self._idle_reports = _Phase.HOLDING, 0
            self.output += HOLD

    def _flush(self) -> None:
        self._lines.forget()
        self._phase, self._searching, self.silence = _Phase.FLUSHING, False, 0.0
        self._hold = FeedHold(self.output)
        self._asked_at = self._reset_at = self.now
        self.output += _RESET

    def transmit(self) -> None:
        if self._phase is _Phase.LISTENING:
            self._call()
        elif self.silence > self._patience():
            self.disconnect("the controller has stopped answering: check its cable and power")
            self.output += HOLD
            self.open()
        elif self._feeder and self.state.stream.track is not None:
            self._feeder.feed(self.state.stream.track)
        # A board that was reset would stay in its boot loader for as long as it is asked.
        is_unheard = not self._heard or self.line_silence.calls
        is_mute = self._searching or (self._phase is _Phase.LISTENING and is_unheard)
        awaited = self._asked or self._phase is _Phase.FLUSHING
        period = _REPORT_PERIOD_UNANSWERED if awaited else _REPORT_PERIOD
        is_due = self.now - self._asked_at >= period
        if is_due and not is_mute and self._phase is not _Phase.CHECKING_SETTINGS:
            self._ask()

    def _ask(self) -> None:
        self._asked_at, self._asked = self.now, True
        self.output += _REPORT

    def _call(self) -> None:
        """Ask a silent board now and then. If that does not help, it may be in its boot loader."""
        if self.silence > ANSWER_TIMEOUT:
            self.state.fail_link(describe_wrong_firmware(self._heard, FIRMWARE.name))
        silence = self.line_silence
        if silence.call_is_due():
            if silence.has_talked or silence.calls > 1:
                self.output += 2 * boot_loader.LEAVE + _NO_ECHO
            self._ask()

    def _patience(self) -> float:
        if self._searching:
            return _HOMING_TIMEOUT
        return max(self.settings.link_timeout, 0 if self.state.is_connected else ANSWER_TIMEOUT)

    def start_stream(self, track: Track) -> None:
        tool_word = f"M3S{self._found.get(30, 1000):g}"
        self._feeder = Feeder(
            self._lines, self.state.reading.counts, self.state.reading.tool, tool_word
        )

    def replace(self, track: Track, first: int) -> None:
        if self._hold.in_force:
            # A brake would wait behind the lines under way, and those would run on resuming.
            self._halt("the move was interrupted during a feed hold, and ended where it stood")
            return
        taken = self._feeder is not None and first >= self._feeder.sent
        if taken:
            self.state.stream.track = track
        self.state.settle_revision(taken)

    def home(self) -> None:
        self.state.reading.homed, self._searching, self._homing_leg = False, True, 0
        self.state.reading.motors_on = True
        self._lines.queue("$H")

    def probe(self, steps: Sequence[int], speed: float) -> None:
        if self.state.reading.probe:
            self.state.end_job(False, "the probe is triggered already: check it, and $6")
            return
        self._contact = None
        back = moves.travel(self.settings, self.state.reading.counts, seek_speed(self.settings))
        self._queue([moves.probe(self.settings, steps, speed), *back])

    def nudge(self, tower: int, steps: int) -> None:
        settings, counts = self.settings, list(self.state.reading.counts)
        counts[tower] += steps
        if not moves.is_within_soft_limits(settings, self._found, tower, counts[tower]):
            self.state.end_job(False, _BEYOND_SOFT_LIMITS)
            return
        self._pressed_before = self.state.reading.switches
        self.state.reading.motors_on |= bool(steps)
        unlock = [] if self.state.reading.homed else ["$X"]
        self._queue([*unlock, *moves.travel(settings, counts, nudge_speed(settings), carriages=1)])

    def set_motors(self, on: bool) -> None:
        """Sleep switches them off. A reset wakes it, and a second one switches them on."""
        if on == self.state.reading.motors_on:
            self.state.conclude_motors()
        elif on:
            self._flush()
        else:
            self.state.reading.homed = False
            self._lines.queue("$SLP")

    def emergency_stop(self) -> None:
        self.state.reading.homed = False
        if self._phase is _Phase.FLUSHING:
            self.output += _RESET  # it may have been thrown away with the rest of the output
        self._halt(EMERGENCY_STOP)

    def reset(self) -> None:
        self.state.clear_fault()

    def brake(self) -> None:
        self._halt("")

    def details(self) -> dict[str, int]:
        return {"lines answered": self._lines.answered}


class GrblDriver(Driver):
    backend_type = GrblBackend
