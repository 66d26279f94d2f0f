"""The driver for boards with Klipper's firmware."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress

from triglide_ros.errors import InputError
from triglide_ros.hardware.causes import EMERGENCY_STOP, Cause, describe_cause
from triglide_ros.hardware.driver import Driver
from triglide_ros.hardware.driver_state import DriverState, Job, Outcome, Reading
from triglide_ros.hardware.klipper.capacity import expected_capacity
from triglide_ros.hardware.klipper.connecting import ConnectingBackend, Parts
from triglide_ros.hardware.klipper.inputs.switches import PROBE
from triglide_ros.hardware.klipper.outputs import Request
from triglide_ros.hardware.klipper.seek.leg import CountError, SeekError
from triglide_ros.hardware.klipper.session import Task
from triglide_ros.hardware.klipper.wiring.pins import GROUP
from triglide_ros.hardware.track import Track
from triglide_ros.link.axes import EACH_AXIS, per_axis
from triglide_ros.link.setpoints import SETPOINT_PERIOD

_HOMING_FAULTS = (Cause.SWITCH_STUCK, Cause.SWITCH_DEAD, Cause.SWITCH_TOO_FAR)
_PRESS_AGE = 0.02  # s by which a report of a switch may be older than the last clock before it
_PRESS_GRID = 0.005
_CLEARING = "the board is being cleared after a shutdown"


class KlipperBackend(ConnectingBackend):
    """Streams and jobs, on a board that `ConnectingBackend` keeps in a known state."""

    has_io = True

    def __init__(self, state: DriverState) -> None:
        super().__init__(state)
        settings = state.settings
        capacity = expected_capacity(settings)
        try:
            capacity.check(settings)
        except InputError as error:
            raise InputError(f"{error} ({GROUP}.board is {self._wiring.board})") from None
        self.replace_lead = capacity.lead

    def on_gap(self, seconds: float) -> None:
        # The board waits between two legs for ever, but nobody expects the next one by then.
        self._held_up |= seconds > self.settings.link_timeout
        if self._parts:
            self.state.is_fresh = False
            self._tasks["refresh"] = self._refresh(self._parts)

    def _refresh(self, parts: Parts) -> Task[None]:
        yield from self._session.ask(self._session.command("get_clock"), "clock")
        yield from parts.inputs.read()
        while parts.outputs.has_timed_out:
            yield
        self.state.is_fresh = True

    def is_output_late(self, now: float) -> bool:
        return now > self._session.link.write_by

    def on_setpoints(self, tool: Sequence[bool]) -> None:
        if not self._wiring.tool and (not self.state.reading.tool) in tool:
            self.abandon_stream(f"the move switches the tool, but {GROUP}.tool_pin is empty")
        self._resume("feeder")  # so that the poll which follows can send what it works out

    # What the parts call.

    @property
    def track(self) -> Track | None:
        return self.state.stream.track

    def on_revision(self, track: Track | None) -> None:
        if track and self.state.stream.track:
            self.state.stream.track = track
        self.state.settle_revision(taken=track is not None)

    def on_underrun(self) -> None:
        self.state.close_stream(self._describe(Cause.UNDERRUN))

    def _on_switched(self) -> None:
        if self._parts:  # or else the request has failed already
            self._read()
            self.state.output_requests.confirm()

    def on_timeout(self) -> None:
        reason = self._describe(Cause.LINK_TIMEOUT)
        self.state.expire_plans(reason, self.now)
        if self.state.is_streaming:
            self.abandon_stream(reason)

    def on_press(self, tower: int) -> None:
        """A switch was pressed, at some time since about the last clock that the board told."""
        parts, session, settings = self._parts, self._session, self.settings
        if parts and self._homed and parts.ledger.motion_end is not None:
            ticks, lowest = parts.layout.ticks, settings.homing_back_off
            clocks = range(
                session.ticks, session.clock.proved - ticks(_PRESS_AGE), -ticks(_PRESS_GRID)
            )
            highest = max(parts.ledger.pins_at(clock).counts[tower] for clock in clocks)
            if highest < -lowest * settings.steps_per_meter[tower]:
                self._halt(self._describe(Cause.SWITCH_HIT, [each == tower for each in EACH_AXIS]))

    def _describe(self, cause: Cause, towers: Sequence[bool] = per_axis(False)) -> str:
        return describe_cause(cause, self.settings.mask(towers), self.settings)

    def _read(self) -> None:
        parts = self._parts
        if not parts:
            self.state.reading.homed, self.state.reading.step_rates = self._homed, per_axis(0.0)
            return
        clock, frequency = self._session.ticks, self._session.clock.frequency
        pins, motion = parts.ledger.pins_at(clock), parts.ledger.motion_at(clock, frequency)
        seeking = parts.seek.leg.motion() if parts.seek.leg else None
        counts, rates = seeking or (pins.counts, motion[1] if motion else per_axis(0.0))
        self.state.reading = Reading(
            homed=self._homed,
            moving=not parts.feeder.resting,
            counts=list(counts),
            step_rates=rates,
            tool=pins.on[0],
            switches=parts.switches.pressed[:PROBE],
            probe=parts.switches.pressed[PROBE],
            motors_on=parts.power.on,
            active_inputs=[each.name for each in compress(self.settings.inputs, parts.inputs.on)],
            active_outputs=[each.name for each in compress(self.settings.outputs, pins.on[1:])],
        )

    def _follow(self, parts: Parts) -> None:
        stream, origin = self.state.stream, parts.feeder.origin
        if stream.track is not None and origin is not None:
            time = (self._session.ticks - origin) / self._session.clock.frequency
            if time > 0.0:
                stream.advance(max(time, stream.time), self.now, parts.feeder.tail)
            played = (self._session.clock.proved - origin) / self._session.clock.frequency
            index = min(math.floor(played / SETPOINT_PERIOD), parts.feeder.index)
            if index - stream.track.start > 100:
                stream.track = stream.track.trimmed(index)
        is_settled = self.state.is_fresh and not parts.outputs.has_timed_out
        if self.state.is_busy and parts.feeder.resting and is_settled:
            tail = parts.feeder.tail
            self.state.end_stream(stalled_at=tail.stop if tail else None)
            if self.state.job is Job.BRAKE and "job" not in self._tasks:
                self.state.end_job(True, "at rest")

    def start_stream(self, track: Track) -> None:
        if self._parts:
            self._parts.feeder.start()
        else:
            self.state.close_stream(_CLEARING)

    def replace(self, track: Track, first: int) -> None:
        if self._parts:
            self._parts.feeder.replace(track, first)
        else:  # the board has shut down, and the stream ends as soon as the reason is known
            self.on_revision(None)

    def brake(self) -> None:
        if self._parts:  # a seek brakes by itself, once its job has been called off
            self._parts.feeder.brake()
        self.state.output_requests.fail(Outcome(False, "the outputs were made safe"))

    def set_output(self, name: str, on: bool) -> None:
        if self._parts:
            names = [each.name for each in self.settings.outputs]
            self._parts.outputs.requests.append(Request(1 + names.index(name), on))
            self._resume("feeder")
        else:
            self.state.output_requests.fail(Outcome(False, _CLEARING))

    def home(self) -> None:
        self._homed = False
        self._begin_job(self._homing())

    def probe(self, steps: Sequence[int], speed: float) -> None:
        if self._wiring.probe:
            self._begin_job(self._probing(steps, speed))
        else:
            self.state.end_job(False, f"cannot probe: {GROUP}.probe_pin is empty")

    def nudge(self, tower: int, steps: int) -> None:
        self._begin_job(self._nudging_by(tower, steps))

    def set_motors(self, on: bool) -> None:
        self._homed = self._homed and on
        self._begin_job(self._switching(on))

    def emergency_stop(self) -> None:
        self.urgent = False  # a block that is cut short would hold up those behind it
        self._halt(EMERGENCY_STOP)

    def reset(self) -> None:
        self._begin_job(self._resetting())

    def _begin_job(self, task: Task[None]) -> None:
        self._held_up = False
        self._tasks["job"] = self._guarded(task)

    def _guarded(self, task: Task[None]) -> Task[None]:
        try:
            yield from task
        except CountError as error:
            self._lose_count(str(error))
        except SeekError as error:
            is_held_up = self._held_up and error.cause is Cause.HOST_REQUEST
            cause = Cause.LINK_TIMEOUT if is_held_up else error.cause
            problem = self._describe(cause, error.towers)
            if cause in _HOMING_FAULTS:
                self.state.latch_fault(problem)
            if cause in (*_HOMING_FAULTS, Cause.LINK_TIMEOUT):
                self.brake()  # which makes the outputs safe
                yield from self._ready()
            self._read()
            if self.state.job is not Job.BRAKE:
                self.state.end_job(False, problem)

    def _ready(self) -> Task[Parts]:
        while not self._parts or not self._parts.feeder.resting:
            yield
        return self._parts

    def _powered(self, verb: str) -> Task[Parts | None]:
        parts = yield from self._ready()
        if problem := (yield from parts.power.switch(True)):
            self.state.reasons.abort = problem
            self.state.end_job(False, f"cannot {verb}: {problem}")
        return None if problem else parts

    def _homing(self) -> Task[None]:
        if parts := (yield from self._powered("home")):
            rest, travel = parts.ledger.rest, self.settings.travel
            counts = [min(max(a, -b), 0) for a, b in zip(rest.counts, travel, strict=True)]
            parts.ledger.rest = rest._replace(counts=counts)
            yield from parts.seek.home()
            self._homed, self._homed_twice = True, False
            self._read()
            self.state.end_job(True, "homed")

    def _probing(self, steps: Sequence[int], speed: float) -> Task[None]:
        parts = yield from self._ready()
        counts = yield from parts.seek.probe(steps, speed)
        self._read()
        self.state.end_job(True, "the probe triggered", list(counts))

    def _nudging_by(self, tower: int, steps: int) -> Task[None]:
        if parts := (yield from self._powered("nudge")):
            yield from parts.seek.nudge(tower, steps)
            self._read()
            self.conclude_nudge()

    def _switching(self, on: bool) -> Task[None]:
        parts = yield from self._ready()
        if problem := (yield from parts.power.switch(on)):
            self.state.end_job(False, f"cannot switch the motors on: {problem}")
        else:
            self._read()
            self.state.conclude_motors()

    def _resetting(self) -> Task[None]:
        yield from self._ready()
        self.state.clear_fault()
        self.state.end_job(True, "reset")


class KlipperDriver(Driver):
    backend_type = KlipperBackend
