"""The driver for boards with Klipper's firmware."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Future
from itertools import compress

from triglide_ros.errors import InputError
from triglide_ros.hardware.causes import EMERGENCY_STOP, Cause, describe_cause
from triglide_ros.hardware.driver_state import Job, Outcome, Reading, Snapshot
from triglide_ros.hardware.klipper.capacity import expected_capacity
from triglide_ros.hardware.klipper.connecting import ConnectingDriver, Machine
from triglide_ros.hardware.klipper.inputs.switches import PROBE
from triglide_ros.hardware.klipper.outputs import Request
from triglide_ros.hardware.klipper.seek.leg import CountError, SeekError
from triglide_ros.hardware.klipper.session import Task
from triglide_ros.hardware.klipper.wiring.pins import GROUP
from triglide_ros.hardware.settings import Settings
from triglide_ros.hardware.track import Track
from triglide_ros.link.setpoints import SETPOINT_PERIOD, Chunk

_HOMING_FAULTS = (Cause.SWITCH_STUCK, Cause.SWITCH_DEAD, Cause.SWITCH_TOO_FAR)
_PRESS_AGE = 0.02  # s by which a report of a switch may be older than the last clock before it
_PRESS_GRID = 0.005
_CLEARING = "the board is being cleared after a shutdown"


class KlipperDriver(ConnectingDriver):
    """Streams and jobs, on a board that `ConnectingDriver` keeps in a known state."""

    has_io = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        capacity = expected_capacity(settings)
        try:
            capacity.check(settings)
        except InputError as error:
            raise InputError(f"{error} ({GROUP}.board is {self._wiring.board})") from None
        self.replace_lead = capacity.lead

    def set_time(self, now: float) -> None:
        # The board waits between two legs for ever, but nobody expects the next one by then.
        self._held_up |= now - self._now > self.settings.link_timeout
        super().set_time(now)

    def submit(self, chunk: Chunk) -> None:
        super().submit(chunk)
        if self.track and not self._wiring.tool and (chunk.tool != self._reading.tool).any():
            self._abandon_stream(f"the move switches the tool, but {GROUP}.tool_pin is empty")
        self._resume("feeder")  # so that the poll which follows can send what it works out

    def snapshot(self, now: float) -> Snapshot:
        self._read()
        return super().snapshot(now)

    # What the parts of the machine call.

    @property
    def track(self) -> Track | None:
        return self._stream.track

    def on_revision(self, track: Track | None) -> None:
        if track and self._stream.track:
            self._stream.track = track
        self._settle_revision(taken=track is not None)

    def on_underrun(self) -> None:
        self._close_stream(self._describe(Cause.UNDERRUN))

    def _on_switched(self) -> None:
        if self._machine:  # or else the request has failed already
            self._read()
            self._output_requests.confirm()

    def _on_timeout(self) -> None:
        self._last_abort = self._last_abort or self._describe(Cause.LINK_TIMEOUT)

    def on_press(self, tower: int) -> None:
        """A switch was pressed, at some time since about the last clock that the board told."""
        machine, session, settings = self._machine, self._session, self.settings
        if machine and self._homed and machine.ledger.motion_end is not None:
            ticks, lowest = machine.layout.ticks, settings.homing_back_off
            clocks = range(
                session.ticks, session.clock.proved - ticks(_PRESS_AGE), -ticks(_PRESS_GRID)
            )
            highest = max(machine.ledger.pins_at(clock).counts[tower] for clock in clocks)
            if highest < -lowest * settings.steps_per_meter[tower]:
                self._halt(self._describe(Cause.SWITCH_HIT, [each == tower for each in range(3)]))

    def _describe(self, cause: Cause, towers: Sequence[bool] = (False,) * 3) -> str:
        return describe_cause(cause, self.settings.mask(towers), self.settings)

    def _read(self) -> None:
        machine = self._machine
        if not machine:
            self._reading.homed, self._reading.step_rates = self._homed, (0.0, 0.0, 0.0)
            return
        clock, frequency = self._session.ticks, self._session.clock.frequency
        pins, motion = machine.ledger.pins_at(clock), machine.ledger.motion_at(clock, frequency)
        seeking = machine.seek.leg.motion() if machine.seek.leg else None
        counts, rates = seeking or (pins.counts, motion[1] if motion else (0.0,) * 3)
        self._reading = Reading(
            homed=self._homed,
            moving=not machine.feeder.resting,
            counts=list(counts),
            step_rates=rates,
            tool=pins.on[0],
            switches=machine.switches.pressed[:PROBE],
            probe=machine.switches.pressed[PROBE],
            motors_on=machine.power.on,
            active_inputs=[each.name for each in compress(self.settings.inputs, machine.inputs.on)],
            active_outputs=[each.name for each in compress(self.settings.outputs, pins.on[1:])],
        )

    def _follow(self, machine: Machine) -> None:
        stream, origin = self._stream, machine.feeder.origin
        if stream.track is not None and origin is not None:
            time = (self._session.ticks - origin) / self._session.clock.frequency
            if time > 0.0:
                stream.time, stream.timed_at = max(time, stream.time), self._now
            played = (self._session.clock.proved - origin) / self._session.clock.frequency
            index = min(math.floor(played / SETPOINT_PERIOD), machine.feeder.index)
            if index - stream.track.start > 100:
                stream.track = stream.track.trimmed(index)
        if machine.feeder.resting:
            self._read()
            counts, problem = self._reading.counts, ""
            if stream.track is not None and stream.track.final_counts != counts:
                problem = f"the board ended at counts {counts}, and not {stream.track.final_counts}"
            self._end_stream(problem)
            if self._job is Job.BRAKE and "job" not in self._tasks:
                self._end_job(True, "at rest")

    def _start_stream(self) -> None:
        if self._machine:
            self._machine.feeder.start()
        else:
            self._close_stream(_CLEARING)

    def _replace(self, track: Track, first: int) -> None:
        if self._machine:
            self._machine.feeder.replace(track, first)
        else:  # the board has shut down, and the stream ends as soon as the reason is known
            self.on_revision(None)

    def _brake(self) -> None:
        if self._machine:  # a seek brakes by itself, once its job has been called off
            self._machine.feeder.brake()
        self._output_requests.fail(Outcome(False, "the outputs were made safe"))

    def _set_output(self, name: str, on: bool) -> None:
        if self._machine:
            names = [each.name for each in self.settings.outputs]
            self._machine.outputs.requests.append(Request(1 + names.index(name), on))
            self._resume("feeder")
        else:
            self._output_requests.fail(Outcome(False, _CLEARING))

    def _home(self) -> None:
        self._homed = False
        self._begin_job(self._homing())

    def _probe(self, steps: Sequence[int], speed: float) -> None:
        if self._wiring.probe:
            self._begin_job(self._probing(steps, speed))
        else:
            self._end_job(False, f"cannot probe: {GROUP}.probe_pin is empty")

    def _nudge(self, tower: int, steps: int) -> None:
        self._begin_job(self._nudging_by(tower, steps))

    def _set_motors(self, on: bool) -> None:
        self._homed = self._homed and on
        self._begin_job(self._switching(on))

    def _emergency_stop(self) -> None:
        self.urgent = False  # a block that is cut short would hold up those behind it
        self._halt(EMERGENCY_STOP)

    def _reset(self) -> None:
        self._begin_job(self._resetting())

    def _start_job(self, job: Job) -> Future[Outcome]:
        self._held_up = False
        return super()._start_job(job)

    def _begin_job(self, task: Task[None]) -> None:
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
                self._fault = problem
            if cause in (*_HOMING_FAULTS, Cause.LINK_TIMEOUT):
                self._brake()  # which makes the outputs safe
                yield from self._ready()
            self._read()
            if self._job is not Job.BRAKE:
                self._end_job(False, problem)

    def _ready(self) -> Task[Machine]:
        while not self._machine or not self._machine.feeder.resting:
            yield
        return self._machine

    def _powered(self, verb: str) -> Task[Machine | None]:
        machine = yield from self._ready()
        if problem := (yield from machine.power.switch(True)):
            self._last_abort = problem
            self._end_job(False, f"cannot {verb}: {problem}")
        return None if problem else machine

    def _homing(self) -> Task[None]:
        if machine := (yield from self._powered("home")):
            rest, travel = machine.ledger.rest, self.settings.travel
            counts = [min(max(a, -b), 0) for a, b in zip(rest.counts, travel, strict=True)]
            machine.ledger.rest = rest._replace(counts=counts)
            yield from machine.seek.home()
            self._homed, self._homed_twice = True, False
            self._read()
            self._end_job(True, "homed")

    def _probing(self, steps: Sequence[int], speed: float) -> Task[None]:
        machine = yield from self._ready()
        counts = yield from machine.seek.probe(steps, speed)
        self._read()
        self._end_job(True, "the probe triggered", list(counts))

    def _nudging_by(self, tower: int, steps: int) -> Task[None]:
        if machine := (yield from self._powered("nudge")):
            yield from machine.seek.nudge(tower, steps)
            self._read()
            self._conclude_nudge()

    def _switching(self, on: bool) -> Task[None]:
        machine = yield from self._ready()
        if problem := (yield from machine.power.switch(on)):
            self._end_job(False, f"cannot switch the motors on: {problem}")
        else:
            self._read()
            self._conclude_motors()

    def _resetting(self) -> Task[None]:
        yield from self._ready()
        self._fault = ""
        self._end_job(True, "reset")
