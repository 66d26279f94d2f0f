"""Decides which part to pick and when. It knows neither ROS nor how the robot moves."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics import Array
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.picking.belt import Belt
from triglide_ros.picking.cycle import Pick
from triglide_ros.picking.order import choose
from triglide_ros.picking.parts import MAX_PARTS, BeltPart, Fate, Parts
from triglide_ros.picking.reach import Reach, reach_of
from triglide_ros.picking.tray import Tray

_NOTICE = 0.7  # s by which a pick is ordered before the tool can start on it
_CANDIDATES = 24
_ATTEMPTS_APART = 0.5  # s, when a part is tried again
_FAR = 10.0  # m


@dataclass(frozen=True)
class PickerSettings:
    """`pick` has all but the part and its place. `look_ahead` counts picks; 0 is oldest first."""

    pick: Pick
    merge_distance: float
    max_age: float
    look_ahead: int


@dataclass(eq=False)
class Order:
    """Pick the part that is at `position` [m] at `time` [s], and put it at `place`."""

    part: BeltPart
    position: Array
    time: float
    slot: int
    place: Array
    duration: float
    jumps: int


class Picker:
    """All times [s] are on the belt's clock."""

    def __init__(self, settings: PickerSettings, belt: Belt, tray: Tray) -> None:
        self.parts, self.tray = Parts(settings.merge_distance), tray
        self.halted = ""
        """Why it orders no picks until it is started again, or nothing."""
        self._settings, self._belt = settings, belt
        self._orders: list[Order] = []
        self._jumps, self._free_at, self._not_before = belt.jumps, 0.0, 0.0

    def see(self, points: Array, time: float, now: float) -> None:
        """Take positions (n, 3) from one exposure. Raises an error for those that are dropped."""
        self._notice_jump(now)
        if len(points) > MAX_PARTS:
            raise InputError(f"there are more than {MAX_PARTS} in one message")
        if now - time > self._settings.max_age:
            raise InputError(f"they are {now - time:.2f} s old, more than picker.max_age")
        is_sound = (np.abs(points) < _FAR).all(axis=1)
        travelled = self._belt.distance_at(time, now) * self._belt.settings.direction
        if refused := self.parts.see(points[is_sound] - travelled, time):
            raise InputError(f"{refused} of them find no room: {MAX_PARTS} parts are waiting")
        if not is_sound.all():
            raise InputError(f"{(~is_sound).sum()} of them are not finite, or not in metres")

    def positions(self, now: float) -> Array:
        """Return where the waiting parts are, shape (n, 3); none while the encoder is silent."""
        places = np.reshape([part.position for part in self.parts.waiting], (-1, 3))
        try:
            return places + self._belt.travel(now, now).distance * self._belt.settings.direction
        except TriglideError:
            return places[:0]

    def next_order(self, now: float, *, ready: bool = True) -> Order | None:
        """Call it often. Returns a pick when one is due. Raises BeltError without an encoder."""
        self._notice_jump(now)
        travel, direction = self._belt.travel(now, now), self._belt.settings.direction
        self._count_missed(travel.distance, now)
        slot, free_at = self.tray.next_free, max(self._free_at, now) if self._orders else now
        is_early = len(self._orders) > 1 or free_at > now + _NOTICE or now < self._not_before
        if self.halted or not ready or slot is None or is_early:
            return None
        speed, pick = max(travel.velocity, 0.0), self._settings.pick
        ahead = (travel.distance + speed * (free_at - now)) * direction
        free = [part for part in self.parts.waiting if not part.is_claimed]
        free.sort(key=lambda part: part.leaves_at or 0.0)
        reaches = {part: self._reach(part.position + ahead, speed) for part in free[:_CANDIDATES]}
        if not (found := [part for part, reach in reaches.items() if reach]):
            return None
        choice = choose(
            np.array([part.position for part in found]) + ahead,
            np.array([reaches[part] for part in found]),
            speed,
            replace(pick, place=self.tray.places[slot]),
            self._settings.look_ahead,
        )
        if choice is None or free_at + choice.wait > now + _NOTICE:
            self._not_before = now + 0.05
            return None
        part = found[choice.which]
        part.is_claimed, self._free_at = True, free_at + choice.wait + choice.duration
        self.tray.promise(slot)
        position = part.position + travel.distance * direction
        self._orders.append(
            Order(part, position, now, slot, self.tray.places[slot], choice.duration, self._jumps)
        )
        return self._orders[-1]

    def conclude(self, order: Order, code: Code, now: float, *, gripped: bool) -> None:
        """Take a pick's outcome."""
        was_running = order is self._orders[0]
        self._orders.remove(order)
        if self._orders and was_running:
            self._free_at = now + self._orders[0].duration
        elif self._orders:
            self._free_at -= order.duration
        is_placed = code is Code.SUCCESSFUL
        self.tray.settle(order.slot, filled=is_placed)
        if is_placed or gripped:
            self.parts.settle(order.part, Fate.PICKED if is_placed else Fate.DROPPED, now)
        elif code in (Code.OUTSIDE_WORKSPACE, Code.INVALID_GOAL) or order.jumps != self._belt.jumps:
            self.parts.settle(order.part, Fate.MISSED, now)
        else:
            order.part.is_claimed, self._not_before = False, now + _ATTEMPTS_APART
        if code in (Code.CANCELED, Code.STOPPED, Code.PREEMPTED, Code.HARDWARE_FAULT):
            self.halted = self.halted or f"a pick ended as {code.name}"

    def _notice_jump(self, now: float) -> None:
        if self._jumps != self._belt.jumps:
            self._jumps = self._belt.jumps
            self.parts.lose_track(now)

    def _count_missed(self, travelled: float, now: float) -> None:
        for part in self.parts.waiting[:]:
            if part.leaves_at is None:
                reach = self._reach(part.position, 0.0)
                part.leaves_at = reach.last if reach else -np.inf
            if travelled > part.leaves_at and not part.is_claimed:
                self.parts.settle(part, Fate.MISSED, now)

    def _reach(self, position: Array, speed: float) -> Reach | None:
        pick = self._settings.pick
        try:
            return reach_of(position, pick.direction, speed, pick.lift, pick.workspace, pick.limits)
        except TriglideError:
            return None
