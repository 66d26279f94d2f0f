"""The simulated controller's homing, probing and nudging: firmware/core/seek.c's twin."""

from collections.abc import Sequence
from enum import IntEnum

from triglide_ros.hardware.causes import Cause
from triglide_ros.hardware.native.protocol import ALL_AXES, MAX_DELTA, MAX_STEPS, PROBE_INPUT, State
from triglide_ros.hardware.simulated.machine import ControllerCore
from triglide_ros.link.setpoints import UNITS_PER_STEP


class Leg(IntEnum):
    LOOK = 0
    RELEASE = 1
    SEEK = 2
    BACK_OFF = 3
    TOUCH = 4
    SETTLE = 5
    PROBE_DOWN = 6
    PROBE_UP = 7
    NUDGE = 8


class Seek:
    def __init__(self, machine: ControllerCore) -> None:
        self.trigger = [0, 0, 0]
        self._machine = machine
        self._leg = Leg.LOOK
        self._stopped = self._seen = self._ignored = 0
        self._touched = False
        self._goal = [0, 0, 0]
        self._origin = [0, 0, 0]
        self._speed = [0, 0, 0]

    @property
    def active(self) -> bool:
        return self._machine.state in (State.HOMING, State.PROBING, State.NUDGING)

    def home(self) -> None:
        machine = self._machine
        machine.homed = False
        machine.position = [
            min(max(position, -config.travel * UNITS_PER_STEP), 0)
            for position, config in zip(machine.position, machine.config.axes, strict=True)
        ]
        machine.power(True)
        machine.enter(State.HOMING)
        self._start(Leg.LOOK)

    def probe(self, distances: Sequence[int], speeds: Sequence[int]) -> None:
        machine = self._machine
        goal = [machine.position[axis] - distances[axis] * UNITS_PER_STEP for axis in range(3)]
        for axis, config in enumerate(machine.config.axes):
            if not 0 < speeds[axis] <= MAX_DELTA or distances[axis] > MAX_STEPS:
                machine.abort(Cause.BAD_COMMAND)
                return
            if goal[axis] < -config.travel * UNITS_PER_STEP:
                machine.abort(Cause.OUT_OF_TRAVEL)
                return
        if machine.pressed & PROBE_INPUT:
            machine.enter(State.IDLE, Cause.PROBE_STUCK)
            return
        self._origin = list(machine.position)
        machine.enter(State.PROBING)
        self._start(Leg.PROBE_DOWN)
        self._goal, self._speed = goal, list(speeds)

    def nudge(self, axis: int, distance: int, speed: int) -> None:
        machine = self._machine
        if axis > 2 or not 0 < speed <= MAX_DELTA or abs(distance) > MAX_STEPS:
            machine.abort(Cause.BAD_COMMAND)
            return
        goal = machine.position[axis] // UNITS_PER_STEP + distance
        travel = machine.config.axes[axis].travel
        if not (-travel <= goal <= 0 if machine.homed else abs(goal) <= MAX_STEPS):
            machine.abort(Cause.OUT_OF_TRAVEL)
            return
        machine.power(True)
        machine.enter(State.NUDGING)
        self._start(Leg.NUDGE)
        self._goal[axis], self._speed[axis] = goal * UNITS_PER_STEP, speed
        self._ignored = machine.pressed & ~((distance > 0) << axis)

    def fresh(self, inputs: int) -> int:
        """Return the axes whose trigger these inputs would set."""
        return self._stopped_by(inputs) & ~(self._seen | self._stopped)

    def watch(self, inputs: int) -> None:
        fresh = self.fresh(inputs)
        for axis, count in enumerate(self._machine.playing.counts(self._machine.ticks)):
            if fresh >> axis & 1:
                self.trigger[axis] = count
        self._seen |= fresh

    def plan(self, inputs: int) -> None:
        machine = self._machine
        self._stopped |= self._stopped_by(machine.pressed)
        self._seen &= self._stopped_by(inputs)
        for axis in range(3):
            if self._stopped >> axis & 1:
                machine.slow(axis)
            else:
                machine.velocity[axis] = self._approach(axis)
        if machine.at_rest:
            self._finish_leg()

    def _stopped_by(self, inputs: int) -> int:
        if self._leg in (Leg.SEEK, Leg.TOUCH):
            return inputs & ALL_AXES
        if self._leg is Leg.NUDGE:
            return ALL_AXES if inputs & ALL_AXES & ~self._ignored else 0
        return ALL_AXES if self._leg is Leg.PROBE_DOWN and inputs & PROBE_INPUT else 0

    def _start(self, leg: Leg) -> None:
        machine = self._machine
        self._leg, self._stopped, self._seen = leg, 0, 0
        for axis, config in enumerate(machine.config.axes):
            here, back_off = machine.position[axis], config.back_off * UNITS_PER_STEP
            self._goal[axis] = {
                Leg.LOOK: here,
                Leg.NUDGE: here,
                Leg.RELEASE: here - 2 * back_off * (machine.pressed >> axis & 1),
                Leg.SEEK: here + config.search * UNITS_PER_STEP,
                Leg.BACK_OFF: -back_off,
                Leg.TOUCH: back_off,
                Leg.PROBE_UP: self._origin[axis],
            }.get(leg, 0)
            self._speed[axis] = config.touch_speed if leg is Leg.TOUCH else config.seek_speed
            if leg is not Leg.PROBE_UP:
                self.trigger[axis] = here // UNITS_PER_STEP

    def _approach(self, axis: int) -> int:
        """Return the highest velocity towards the goal from which the axis can still stop there."""
        offset = self._goal[axis] - self._machine.position[axis]
        speed, limit = abs(self._machine.velocity[axis]), self._speed[axis]
        change = self._machine.config.axes[axis].braking >> 8
        for candidate in (min(speed + change, limit), speed, max(speed - change, 0)):
            if candidate * (candidate + change) <= 2 * abs(offset) * change:
                break
        chosen = min(candidate or min(change, limit), abs(offset))
        return -chosen if offset < 0 else chosen

    def _finish_leg(self) -> None:
        machine, leg = self._machine, self._leg
        if leg in (Leg.RELEASE, Leg.BACK_OFF) and machine.pressed & ALL_AXES:
            machine.fault(Cause.SWITCH_STUCK, machine.pressed & ALL_AXES)
        elif leg in (Leg.SEEK, Leg.TOUCH) and self._stopped != ALL_AXES:
            machine.fault(Cause.SWITCH_DEAD, self._stopped ^ ALL_AXES)
        elif leg is Leg.SETTLE:
            machine.homed = True
            machine.enter(State.IDLE)
        elif leg is Leg.NUDGE:
            machine.state = State.BRAKING  # which ends on a whole step
        elif leg is Leg.PROBE_UP:
            machine.enter(State.IDLE, Cause.NONE if self._touched else Cause.PROBE_MISSED)
        else:
            if leg in (Leg.SEEK, Leg.TOUCH):
                machine.position = [
                    position - trigger * UNITS_PER_STEP
                    for position, trigger in zip(machine.position, self.trigger, strict=True)
                ]
            self._touched = bool(self._stopped)
            self._start(Leg(leg + 1))
