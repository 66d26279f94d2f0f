"""Moves one carriage by a small distance, on a machine whose wiring may still be wrong."""

from __future__ import annotations

import math

from triglide_ros.errors import InputError
from triglide_ros.hardware.driver_state import Outcome, Reading
from triglide_ros.hardware.settings import Settings, seek_speed
from triglide_ros.link.axes import EACH_AXIS

MAX_DISTANCE = 0.01  # m
_SPEED = 0.01  # m/s


def nudge_speed(settings: Settings) -> float:
    """Return the speed [m/s] of a nudge. Like homing's, it can stop within the overtravel."""
    return min(_SPEED, seek_speed(settings))


def check_nudge(tower: int, distance: float) -> None:
    """Raise InputError unless `tower` is 1 to 3, and `distance` [m] is small."""
    if tower - 1 not in EACH_AXIS:
        raise InputError(f"the tower must be 1, 2 or 3, not {tower}")
    if not abs(distance) <= MAX_DISTANCE + 1e-12:
        raise InputError(
            f"the distance must be at most {1000 * MAX_DISTANCE:g} mm either way, not"
            f" {1000 * distance:g} mm"
        )


class Nudge:
    """One nudge, in one leg or two. Raises InputError if it must not be made.

    A carriage that starts on its switch first goes only as far as that takes to let go. If the
    switch stays pressed, the carriage may really be rising.
    """

    def __init__(self, settings: Settings, reading: Reading, tower: int, distance: float) -> None:
        check_nudge(tower, distance)
        self.index = index = tower - 1
        self._scale = settings.steps_per_meter[index]
        self._pressed_before = list(reading.switches)
        self._start = reading.counts[index]
        steps = round(distance * self._scale)
        self._target = self._start + steps
        if steps > 0 and reading.switches[index]:
            raise InputError(
                f"the switch of tower {tower} is pressed, so its carriage can only go down; if it"
                " is not, check its wire and hardware.switch_active_high"
            )
        if reading.homed and not -settings.travel[index] <= self._target <= 0:
            raise InputError(f"carriage {tower} would leave its travel")
        release = 2 * math.ceil(settings.homing_back_off * self._scale)
        self.first_leg = max(steps, -release) if reading.switches[index] else steps
        """In steps."""

    def after_leg(self, reading: Reading) -> Outcome | tuple[int, int]:
        """Return how the nudge has ended, or its index and the steps that are still to be made."""
        tower, count = self.index + 1, reading.counts[self.index]
        moved = f"{1000 * (count - self._start) / self._scale:+.2f} mm"
        pressed = zip(reading.switches, self._pressed_before, strict=True)
        hit = [number for number, (now, before) in enumerate(pressed, 1) if now and not before]
        if count == self._target:
            return Outcome(True, f"carriage {tower} moved by {moved}", reading.counts)
        if hit == [tower] and self._target > self._start:
            cause = "at its switch"
        elif hit == [tower]:
            cause = "at its switch, so it must be rising: change its hardware.invert_direction"
        elif hit:
            cause = f"as the switch of tower {hit[0]} was pressed: is that on the right axis?"
        elif count != self._start + self.first_leg:
            cause = "as a switch was pressed for a moment: check the switches' wires"
        elif reading.switches[self.index]:
            cause = (
                "as its switch does not let go: check its wire, hardware.switch_active_high and"
                " hardware.invert_direction"
            )
        else:
            self._pressed_before, self.first_leg = list(reading.switches), 0
            return self.index, self._target - count
        return Outcome(False, f"carriage {tower} stopped after {moved}, {cause}", reading.counts)
