"""The simulated firmware's stepper objects, their triggers, and the inputs that fire those."""

from __future__ import annotations

import math
from collections import deque

from triglide_ros.hardware.klipper.protocol import signed
from triglide_ros.hardware.simulated.klipper.firmware import Firmware, Motor, Part, ShutdownError

_BIAS = 2**30
_FAST_AVR_PULSE = 40  # ticks
_MOST_REPORTS = 8


class Stepper(Motor):
    """It toggles its pin at each step if `invert_step` is -1, and else makes a pulse."""

    def __init__(
        self,
        firmware: Firmware,
        oid: int,
        step_pin: int,
        dir_pin: int,
        invert_step: int,
        step_pulse_ticks: int,
    ) -> None:
        super().__init__(firmware, oid)
        self.trigger: Trigger | None = None
        self._idle_level = int(signed(invert_step) > 0)
        self._toggles = signed(invert_step) < 0 and firmware.can_toggle(step_pulse_ticks)
        self._pulse = step_pulse_ticks
        self._pin = firmware.output(step_pin, self._idle_level)
        self._direction_pin = firmware.output(dir_pin, 0)
        self._queue: deque[tuple[int, int, int, bool]] = deque()
        self._last = self._interval = self._left = self._add = 0
        self._position = -_BIAS  # its sign is the direction
        self._direction = self._next_direction = self._needs_reset = False

    def queue_step(self, interval: int, count: int, add: int) -> None:
        firmware = self.firmware
        firmware.take_slot()
        if not count % 65536:
            raise ShutdownError("Invalid count parameter")
        if self._needs_reset:
            firmware.free_slots += 1
            return
        turns, self._direction = self._direction != self._next_direction, self._next_direction
        self._queue.append((interval, count % 65536, (add + 32768) % 65536 - 32768, turns))
        if not self._left:
            self._load()
            self._last = firmware.widened(self._last + interval) - interval
            if self._last + interval < firmware.clock:
                raise ShutdownError("Timer too close")
            if self._pin in firmware.mechanics.towers:
                firmware.running[self] = None
            else:
                firmware.schedule(self._edge, self._last + interval)

    def set_next_step_dir(self, dir: int) -> None:
        self._next_direction = bool(dir)

    def reset_step_clock(self, clock: int) -> None:
        if self._left:
            raise ShutdownError("Can't reset time when stepper active")
        self._last, self._needs_reset = clock, False

    def stepper_get_position(self) -> None:
        self.firmware.send("stepper_position", oid=self.oid, pos=self._reached - _BIAS)

    def stepper_stop_on_trigger(self, trsync_oid: int) -> None:
        trigger = self.firmware.part(trsync_oid, Trigger)
        if self.trigger:
            raise ShutdownError("Can't add signal that is already active")
        self.trigger = trigger
        trigger.steppers.append(self)

    def stop(self) -> None:
        firmware = self.firmware
        firmware.cancel(self._edge)
        firmware.running.pop(self, None)
        firmware.stops += 1
        firmware.free_slots += len(self._queue)
        self._queue.clear()
        self._position, self._left, self._last = -self._reached, 0, 0
        self._direction, self._next_direction, self._needs_reset = False, False, True
        firmware.mechanics.write(self._direction_pin, 0)
        if not self._toggles:
            firmware.mechanics.write(self._pin, self._idle_level)
            if any(
                isinstance(twin, Stepper) and twin._is_pulsing(self._pin)
                for twin in firmware.running
            ):
                firmware.mechanics.toggle(self._pin, 2)  # the twin's second edge now rises

    shut_down = stop

    def run_to(self, clock: int) -> None:
        made = 0
        while self._left and (
            steps := _steps_within(self._interval, self._add, self._left, clock - self._last)
        ):
            made += steps
            self._take(steps)
        if made:
            self.firmware.edges += made
            self.firmware.mechanics.toggle(self._pin, made if self._toggles else 2 * made)
        if not self._left:
            del self.firmware.running[self]

    def foresee(self, clock: int, steps: list[int]) -> None:
        made, time = 0, clock - self._last
        for interval, count, add, _ in ((self._interval, self._left, self._add, 0), *self._queue):
            made += _steps_within(interval, add, count, time)
            time -= _duration(interval, add, count)
            if time <= 0:
                break
        mechanics = self.firmware.mechanics
        tower = mechanics.towers[self._pin]
        steps[tower] += round(mechanics.travel(tower, made if self._toggles else 2 * made))

    @property
    def _reached(self) -> int:
        return abs(signed(self._position - self._left))

    def _is_pulsing(self, pin: int) -> bool:
        is_atomic = self.firmware.chip.is_avr and self._pulse <= _FAST_AVR_PULSE
        within = 0 <= self.firmware.clock - self._last < self._pulse
        return self._pin == pin and not self._toggles and not is_atomic and within

    def _edge(self) -> None:
        self.firmware.mechanics.toggle(self._pin, 1 if self._toggles else 2)
        self._take(1)
        if self._left:
            self.firmware.schedule(self._edge, self._last + self._interval)

    def _take(self, steps: int) -> None:
        self._last += _duration(self._interval, self._add, steps)
        self._interval += steps * self._add
        self._left -= steps
        if not self._left and self._queue:
            self._load()

    def _load(self) -> None:
        self._interval, self._left, self._add, turns = self._queue.popleft()
        self.firmware.free_slots += 1
        self._position = signed((-self._position if turns else self._position) + self._left)
        if turns:
            self.firmware.mechanics.toggle(self._direction_pin, 1)
        shortest = min(self._interval, self._interval + self._add * (self._left - 1))
        if shortest < 0:
            raise ShutdownError("Stepper too far in past")
        if self._toggles and self._pin in self.firmware.mechanics.towers:
            self.firmware.note_level(shortest, self._pulse)


def _duration(interval: int, add: int, steps: int) -> int:
    return steps * interval + add * steps * (steps - 1) // 2


def _steps_within(interval: int, add: int, count: int, time: int) -> int:
    """Return how many steps of a move come less than `time` ticks after its start."""
    if interval >= time:
        return 0
    if _duration(interval, add, count) < time:
        return count
    first = interval - add / 2
    steps = int(2 * time / (first + math.sqrt(max(first * first + 2 * add * time, 0.0))))
    steps = min(steps + 1, count)
    while _duration(interval, add, steps) >= time:
        steps -= 1
    return steps


class Trigger(Part):
    def __init__(self, firmware: Firmware, oid: int) -> None:
        super().__init__(firmware, oid)
        self.steppers: list[Stepper] = []
        self._is_ready = False
        self._reason = self._expire_reason = self._period = 0

    def trsync_start(self, report_clock: int, report_ticks: int, expire_reason: int) -> None:
        self.shut_down()
        self._is_ready, self._period, self._expire_reason = True, report_ticks, expire_reason
        if report_ticks:
            self.firmware.schedule(self._report_again, self.firmware.widened(report_clock))

    def trsync_set_timeout(self, clock: int) -> None:
        if self._is_ready:
            self.firmware.schedule(self._expire, self.firmware.widened(clock))

    def trsync_trigger(self, reason: int) -> None:
        self._fire(reason)
        self.firmware.cancel(self._report_again)
        self.firmware.cancel(self._expire)
        self._report(0)

    def fire(self, reason: int) -> None:
        if self._fire(reason):
            self._report(self.firmware.clock)

    def shut_down(self) -> None:
        self.firmware.cancel(self._report_again)
        self.firmware.cancel(self._expire)
        for stepper in self.steppers:
            stepper.trigger = None
        self.steppers, self._is_ready, self._reason = [], False, 0

    def _fire(self, reason: int) -> bool:
        if not self._is_ready:
            return False
        self._is_ready, self._reason = False, reason
        while self.steppers:
            self.steppers[-1].trigger = None
            self.steppers.pop().stop()
        return True

    def _expire(self) -> None:
        self.fire(self._expire_reason)

    def _report_again(self) -> None:
        self._report(self.firmware.clock)
        self.firmware.schedule(self._report_again, self.firmware.clock + self._period)

    def _report(self, clock: int) -> None:
        state = {"can_trigger": self._is_ready, "trigger_reason": self._reason}
        self.firmware.send("trsync_state", oid=self.oid, clock=clock, **state)


def _next_look(firmware: Firmware, period: int, will_change: bool) -> int:
    """Return when to sample an input again, passing over samples that can show nothing new."""
    quiet = 0 if will_change else (firmware.horizon - firmware.clock - 1) // period
    return firmware.clock + (max(quiet, 0) + 1) * period


class Endstop(Part):
    def __init__(self, firmware: Firmware, oid: int, pin: int, pull_up: int) -> None:
        super().__init__(firmware, oid)
        self._pin, self._pull = firmware.input(pin), signed(pull_up)
        self._samples = self._seen = self._next_clock = 0

    def endstop_home(
        self,
        clock: int,
        sample_ticks: int,
        sample_count: int,
        rest_ticks: int,
        pin_value: int,
        trsync_oid: int,
        trigger_reason: int,
    ) -> None:
        self.firmware.cancel(self._sample)
        self._samples, self._seen = sample_count, 0
        if sample_count:
            self._periods, self._level = (sample_ticks, max(rest_ticks, 1)), int(bool(pin_value))
            self._trigger, self._reason = self.firmware.part(trsync_oid, Trigger), trigger_reason
            self.firmware.schedule(self._sample, self.firmware.widened(clock))

    def endstop_query_state(self) -> None:
        state = {"homing": bool(self._samples), "next_clock": self._next_clock}
        self.firmware.send("endstop_state", oid=self.oid, pin_value=self._read(), **state)

    def _read(self, steps: list[int] | None = None) -> int:
        return self.firmware.mechanics.read(self._pin, self._pull, steps)

    def _sample(self) -> None:
        firmware, (quick, slow) = self.firmware, self._periods
        if self._read() != self._level:
            if self._seen and firmware.clock - self._next_clock > firmware.chip.frequency // 1000:
                raise ShutdownError("Rescheduled timer in the past")  # it goes back to that look
            self._seen, will_change = 0, self._read(firmware.foreseen_steps()) == self._level
            firmware.schedule(self._sample, _next_look(firmware, slow, will_change))
            return
        if not self._seen:
            self._next_clock = firmware.clock + slow
        self._seen += 1
        if self._seen == self._samples:
            self._trigger.fire(self._reason)
        else:
            firmware.schedule(self._sample, firmware.clock + quick)


class Buttons(Part):
    """Reports a level that two samples agree on, and repeats that until it is acknowledged."""

    def __init__(self, firmware: Firmware, oid: int, button_count: int) -> None:
        super().__init__(firmware, oid)
        self._pins = [(-1, 0)] * button_count
        self._reports = b""
        self._acknowledged = 0

    def buttons_add(self, pos: int, pin: int, pull_up: int) -> None:
        self._pins[pos] = (self.firmware.input(pin), signed(pull_up))

    def buttons_query(
        self, clock: int, rest_ticks: int, retransmit_count: int, invert: int
    ) -> None:
        self.firmware.cancel(self._sample)
        self._settled = self._previous = invert
        self._period, self._patience, self._waited = rest_ticks, retransmit_count, 0
        self._reports, self._acknowledged = b"", 0
        if rest_ticks:
            self.firmware.schedule(self._sample, self.firmware.widened(clock))

    def buttons_ack(self, count: int) -> None:
        self._acknowledged, self._reports = (
            (self._acknowledged + count) % 256,
            self._reports[count:],
        )

    def _sample(self) -> None:
        firmware, read = self.firmware, self.firmware.mechanics.read
        levels = sum(read(*each) << bit for bit, each in enumerate(self._pins))
        changed = (levels ^ self._settled) & ~(levels ^ self._previous)
        self._previous, self._settled = levels, self._settled ^ changed
        self._waited += 1
        if changed and len(self._reports) < _MOST_REPORTS:
            self._reports, self._waited = self._reports + bytes((self._settled,)), 256
        if self._reports and self._waited > self._patience:
            self._waited = 0
            said = {"ack_count": self._acknowledged, "state": self._reports}
            firmware.send("buttons_state", oid=self.oid, **said)
        firmware.schedule(self._sample, firmware.clock + self._period)
