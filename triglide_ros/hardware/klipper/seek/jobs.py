"""The legs that homing, probing and nudging are made of."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from triglide_ros.hardware.causes import Cause
from triglide_ros.hardware.klipper.configuration import Layout
from triglide_ros.hardware.klipper.inputs.switches import PROBE, Sampling, Switches
from triglide_ros.hardware.klipper.seek.leg import Leg, SeekError
from triglide_ros.hardware.klipper.seek.tails import SLACK, Group, LegPlan
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.steps.curves import rest_to_rest
from triglide_ros.hardware.klipper.steps.ledger import Ledger
from triglide_ros.hardware.klipper.steps.piece import following
from triglide_ros.hardware.nudging import nudge_speed
from triglide_ros.hardware.settings import seek_speed
from triglide_ros.link.axes import EACH_AXIS, per_axis

_SEARCH = 1.1  # of the travel: an unpowered carriage may have sunk below it


class Seek:
    """Each job is a task that raises SeekError if it fails. It brakes once `is_wanted` says no."""

    def __init__(
        self,
        session: Session,
        layout: Layout,
        ledger: Ledger,
        inputs: Switches,
        is_wanted: Callable[[], bool],
    ) -> None:
        self.leg: Leg | None = None
        """The one that is being played."""
        self._session, self._layout, self._ledger, self._inputs = session, layout, ledger, inputs
        self._settings, self._is_wanted = layout.settings, is_wanted

    def home(self) -> Task[None]:
        settings = self._settings
        back = [math.ceil(settings.homing_back_off * scale) for scale in settings.steps_per_meter]
        search = [round(_SEARCH * a) + 2 * b for a, b in zip(settings.travel, back, strict=True)]
        fast = seek_speed(settings)
        pressed = (yield from self._inputs.look())[:PROBE]
        if any(pressed):
            yield from self._leave([-2 * b * on for b, on in zip(back, pressed, strict=True)], fast)
        yield from self._find(search, fast)
        yield from self._leave(self._way_to([-each for each in back]), fast)
        yield from self._find([2 * each for each in back], min(settings.homing_touch_speed, fast))
        yield from self._move(self._way_to(per_axis(0)), fast)
        yield from self._inputs.look()

    def probe(self, steps: Sequence[int], speed: float) -> Task[Sequence[int]]:
        """Return the counts at which the probe triggered."""
        if (yield from self._inputs.look())[PROBE]:
            raise SeekError(Cause.PROBE_STUCK)
        origin = self._ledger.rest.counts
        leg = yield from self._move([-each for each in steps], speed, [PROBE])
        yield from self._move(self._way_to(origin), seek_speed(self._settings))
        if PROBE not in leg.touched:
            raise SeekError(Cause.PROBE_MISSED)
        return leg.counts_at(PROBE)

    def nudge(self, tower: int, steps: int) -> Task[None]:
        pressed = yield from self._inputs.look()
        if steps < 0 or not pressed[tower]:
            free = [each for each in EACH_AXIS if not pressed[each]]
            by = [steps * (each == tower) for each in EACH_AXIS]
            yield from self._move(by, nudge_speed(self._settings), free)
            yield from self._inputs.look()

    def _way_to(self, counts: Sequence[int]) -> list[int]:
        return [there - here for there, here in zip(counts, self._ledger.rest.counts, strict=True)]

    def _leave(self, by: Sequence[int], speed: float) -> Task[None]:
        yield from self._move(by, speed)
        if any(pressed := (yield from self._inputs.look())[:PROBE]):
            raise SeekError(Cause.SWITCH_STUCK, pressed)

    def _find(self, by: Sequence[int], speed: float) -> Task[None]:
        """Raise each carriage to its switch, and count from there."""
        leg = yield from self._move(by, speed, EACH_AXIS, apart=True)
        if any(missed := [tower not in leg.touched for tower in EACH_AXIS]):
            too_far = any(group.limit for group in leg.groups if missed[group.number])
            raise SeekError(Cause.SWITCH_TOO_FAR if too_far else Cause.SWITCH_DEAD, missed)
        rest = self._ledger.rest
        counts = [rest.counts[tower] - leg.counts_at(tower)[tower] for tower in EACH_AXIS]
        self._ledger.rest = rest._replace(counts=counts)

    def _move(
        self, by: Sequence[int], speed: float, inputs: Sequence[int] = (), apart: bool = False
    ) -> Task[Leg]:
        """Any of the `inputs` stops all carriages, or with `apart` only its own."""
        layout, stepping = self._layout, self._layout.capacity.stepping
        # A whole number of ticks between edges makes the cruise a single move.
        periods = [
            math.ceil(stepping.frequency / (speed * scale * stepping.edges_per_step))
            * stepping.edges_per_step
            for scale in self._settings.steps_per_meter
        ]
        rates = [stepping.frequency / period for period in periods]
        session, before, ramp = (
            self._session,
            self._ledger.rest,
            speed / self._settings.acceleration,
        )
        piece = following(
            stepping, before, rest_to_rest(before.counts, by, rates, ramp), slack=SLACK
        )
        sets_zero = not apart or speed <= self._settings.homing_touch_speed
        plan = LegPlan(piece, rates, ramp, Sampling.of(layout, min(periods), sets_zero))
        while self._is_wanted():
            yield from session.ask(session.command("get_clock"), "clock")
            groups = (
                [Group(n, [n], [n]) for n in inputs] if apart else [Group(0, EACH_AXIS, inputs)]
            )
            leg = self.leg = Leg(session, layout, self._ledger, self._inputs, plan, groups)
            try:
                if not piece.moves or (yield from leg.play(self._is_wanted)):
                    return leg
            finally:
                self.leg = None
        raise SeekError(Cause.HOST_REQUEST)
