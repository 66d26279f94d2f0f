"""Plays one leg of homing, probing or nudging, and learns how far it went."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.hardware.causes import Cause
from triglide_ros.hardware.klipper.banks import TOUCHED, Banks
from triglide_ros.hardware.klipper.configuration import SEEK_BANK, TAIL_BANKS, Layout
from triglide_ros.hardware.klipper.dictionary import Fields
from triglide_ros.hardware.klipper.inputs.switches import Switches
from triglide_ros.hardware.klipper.link import Batch
from triglide_ros.hardware.klipper.protocol import signed
from triglide_ros.hardware.klipper.seek.tails import SETTLING, Group, LegPlan, Tails
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.steps.ledger import Counter, Ledger, edges_between
from triglide_ros.link.axes import AXES, per_axis

LONGEST_SILENCE = 1.5
"""Seconds for which a leg runs on with no host. With its tail, any board's timers reach as far."""

_REPORT_PERIOD = 0.02
_RENEWALS = 4  # in the time for which the host may be silent
_LEAD = 0.08  # s before a leg starts or brakes: nobody waits for it, and to be late is a shutdown
_TAIL_MOVES = 60  # about


class SeekError(TriglideError):
    """`towers` flags those that the cause is about."""

    def __init__(self, cause: Cause, towers: Sequence[bool] = per_axis(False)) -> None:
        super().__init__(cause.name)
        self.cause, self.towers = cause, towers


class CountError(TriglideError):
    """What the board says of a leg does not add up."""


class Leg:
    """An input stops its group dead, as it does under Klipper. Anything else brakes."""

    def __init__(
        self,
        session: Session,
        layout: Layout,
        ledger: Ledger,
        inputs: Switches,
        plan: LegPlan,
        groups: Sequence[Group],
    ) -> None:
        self.groups, self.piece = groups, plan.piece
        self.touched: dict[int, int] = {}
        """When each input first read pressed, in ticks from the start."""
        self._session, self._layout, self._ledger, self._inputs = session, layout, ledger, inputs
        self._plan, self._banks = plan, Banks(session, layout)
        self._patience = layout.ticks(min(layout.settings.link_timeout, LONGEST_SILENCE))
        self._start = session.ticks + self._lead(self.piece.moves)
        self._tails = Tails(session, layout, inputs, plan, self._start)
        self._is_launched = False

    def counts_at(self, index: int) -> Sequence[int]:
        """Return the counts at which an input was pressed."""
        return self.piece.pins_after(self.piece.edges_before(self.touched[index] + 1)).counts

    def motion(self) -> tuple[Sequence[int], Sequence[float]] | None:
        """Return about where the carriages are, and their step rates."""
        curve, now = self.piece.curve, self._session.ticks
        if not self._is_launched or not curve or now <= self._start:
            return None
        counts, rates = [], []
        for group in self.groups:
            clock = min((group.stopped or now) - self._start, self.piece.duration)
            steps, rate = curve.at(max(clock, 0) / self._layout.capacity.chip.frequency)
            counts += [round(steps[tower]) for tower in group.towers]
            rates += [0.0 if group.stopped else rate[tower] for tower in group.towers]
        return counts, rates

    def play(self, is_wanted: Callable[[], bool]) -> Task[bool]:
        """Brake once it is no longer wanted. Return False if nothing has moved: it came late."""
        session, tails, batch = self._session, self._tails, Batch()
        self._ledger.leg = self.piece
        yield from self._launch(batch)
        is_braking = False
        while session.ticks <= (end := self._end()):
            for group in self.groups:
                if group.reason == TOUCHED and group.tail is not None:
                    tails.drop(group)
            if not batch.void and not is_braking:  # after a void one, the cuts are not known
                is_braking = not is_wanted()
                if cuts := self._due_cuts(is_braking):
                    yield from tails.move(cuts, batch)
            yield
        yield from session.passing(end)
        edges = yield from self._collect()
        self._ledger.leg = None
        self._ledger.rest = self.piece.pins_after(edges)._replace(on=self._ledger.rest.on)
        if not any(edges) and not self.touched:
            return False
        for group in self.groups:
            self._check_touch(group, edges)
            is_whole = all(edges[tower] == self.piece.lanes[tower].edges for tower in group.towers)
            is_too_far = group.limit is not None and group.cut >= group.limit and not batch.void
            if not (is_whole or is_too_far or group.reason == TOUCHED):
                raise SeekError(Cause.HOST_REQUEST if is_braking else Cause.LINK_TIMEOUT)
        return True

    def on_report(self, fields: Fields) -> None:
        """Take a trigger's report."""
        session, triggers = self._session, self._layout.triggers
        for group in self.groups if self._is_launched and not fields["can_trigger"] else ():
            if triggers[group.number] == fields["oid"] and group.stopped is None:
                group.stopped, group.reason = session.ticks, fields["trigger_reason"]
                if fields["clock"]:
                    group.stopped = min(self._widened(fields["clock"], group), session.ticks)
                if [each for each in self.groups if each.reason == TOUCHED] == [group]:
                    self._limit_spread(group.stopped - self._start)

    def _widened(self, low: int, group: Group) -> int:
        """A group stops by its cut, which after a stall may be too long ago for 32 bits."""
        near = min(group.cut, self._session.ticks)
        return near + signed(low - near)

    def _check_touch(self, group: Group, edges: Sequence[int]) -> None:
        """A zero or a probed height rests on when the input was pressed. The steps must agree."""
        if group.reason == TOUCHED and len(group.inputs) == 1:
            clock = self.touched[group.inputs[0]]
            least = self.piece.edges_before(clock - self._layout.ticks(SETTLING))
            most = self.piece.edges_before(clock + self._layout.ticks(SETTLING))
            if not all(least[tower] <= edges[tower] <= most[tower] for tower in group.towers):
                raise CountError("the board did not stop when it says that an input was pressed")

    def _lead(self, moves: int) -> int:
        return self._layout.ticks(_LEAD + self._banks.time_to_send(moves + _TAIL_MOVES))

    def _end(self) -> int:
        """Return when every carriage will be at rest, as far as that is known."""
        braking, end = self._layout.ticks(self._plan.ramp + SETTLING), self._tails.end
        return max(
            end if group.stopped is None else group.stopped + braking * (group.reason != TOUCHED)
            for group in self.groups
        )

    def _launch(self, batch: Batch) -> Task[None]:
        """The first cut is at the start, so that nothing moves unless all is there in time."""
        banks, start, triggers = self._banks, self._start, self._layout.triggers
        period, sampling = self._layout.ticks(_REPORT_PERIOD), self._plan.sampling
        arming, loading = list[bytes](), list[bytes]()
        for group in self.groups:
            trigger, group.cut = triggers[group.number], start
            arming += [banks.restart(trigger, start + period, period), banks.expiry(trigger, start)]
            for index in group.inputs:
                arming.append(self._inputs.watching(SEEK_BANK, index, trigger, start, sampling))
            for number, lane in enumerate(self.piece.lanes):
                if lane.moves and number % len(AXES) in group.towers:
                    key = (SEEK_BANK, number)
                    arming += [banks.origin(key, start), banks.attaching(key, trigger)]
                    loading += banks.queueing(key, lane)
        self._session.link.send([*arming, *loading], banks.deadlines(start)[0], batch)
        cut = self._tails.between_edges(start + self._patience)
        yield from self._tails.move(dict.fromkeys(self.groups, cut), batch)
        self._is_launched = True  # from now on the reports are of this leg

    def _due_cuts(self, is_braking: bool) -> dict[Group, int]:
        now, tails, cuts = self._session.ticks, self._tails, {}
        soonest = max(now + self._lead(0), self._start + self._layout.ticks(SETTLING))
        for group in self.groups:
            is_too_late = group.limit is not None and group.cut > max(group.limit, soonest)
            is_over = group.limit is not None and group.cut >= group.limit
            is_near = group.cut < now + self._patience - self._patience // _RENEWALS
            if group.stopped is not None:
                continue
            if is_braking:
                if soonest < group.cut:
                    cuts[group] = tails.between_edges(soonest)
            elif is_too_late or (is_near and not is_over and group.cut < tails.end):
                cut = min(now + self._patience, max(group.limit or tails.end, soonest))
                cuts[group] = tails.between_edges(cut)
                if group.limit is not None and cut >= group.limit:
                    group.limit = cuts[group]
        return cuts

    def _limit_spread(self, clock: int) -> None:
        """One carriage is on its switch, so the rods bound how far the others are from theirs."""
        assert self.piece.curve
        (times, steps), layout = self.piece.curve, self._layout
        here, _ = self.piece.curve.at(clock / layout.capacity.chip.frequency)
        spreads = np.multiply(layout.settings.homing_spread, layout.settings.steps_per_meter)
        for group in self.groups:
            tower = group.towers[0]
            if group.stopped is None and (most := here[tower] + spreads[tower]) < steps[-1, tower]:
                time = min(np.interp(most, steps[:, tower], times), times[-1] - self._plan.ramp)
                group.limit = self._start + layout.ticks(float(time)) - 1

    def _collect(self) -> Task[list[int]]:
        """Stop the leg, and return how many edges each lane has made."""
        session, ledger, piece, inputs = self._session, self._ledger, self.piece, self._inputs
        triggers = [self._layout.triggers[group.number] for group in self.groups]
        said = yield from session.ask_each("trsync_trigger", "trsync_state", triggers, reason=0)
        for group, state in zip(self.groups, said, strict=True):
            group.reason = state["trigger_reason"]
            self._tails.drop(group)
            session.send(*(inputs.unwatching(SEEK_BANK, index) for index in group.inputs))
        pressed = {i: each for each in self.groups if each.reason == TOUCHED for i in each.inputs}
        oids, sampling = [inputs.oids[index] for index in pressed], self._plan.sampling
        states = yield from session.ask_each("endstop_query_state", "endstop_state", oids)
        for (index, group), state in zip(pressed.items(), states, strict=True):
            seen = self._widened(state["next_clock"], group) - sampling.rest
            self.touched[index] = seen - self._start
        last = max(self.touched.values(), default=piece.duration)
        counters = yield from self._banks.read(_objects(ledger))
        edges = leg_edges(ledger, counters, piece.edges_before(last + sampling.debounce))
        ledger.counters |= counters
        return edges


def leg_edges(ledger: Ledger, counters: Mapping[Counter, int], likely: Sequence[int]) -> list[int]:
    """Return how many edges the ledger's leg and its tails have made, by the board's `counters`."""
    edges = [0] * len(likely)
    for bank, lane in _objects(ledger):
        guess = likely[lane] if bank == SEEK_BANK else 0
        edges[lane] += edges_between(ledger.counters[bank, lane], counters[bank, lane], guess)
    return edges


def _objects(ledger: Ledger) -> list[Counter]:
    assert ledger.leg
    lanes = [number for number, lane in enumerate(ledger.leg.lanes) if lane.moves]
    keys = [(bank, lane) for bank in (SEEK_BANK, *TAIL_BANKS) for lane in lanes]
    return [key for key in keys if key in ledger.counters]
