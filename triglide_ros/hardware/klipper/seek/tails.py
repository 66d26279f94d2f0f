"""Keeps a braking tail ahead of a leg, for when the host falls silent.

A stream's banks will not do, since an object can wait for only one trigger, and here that is the
input's. So a leg is queued whole, and its trigger expires at a *cut*, which the host keeps putting
off. The tail starts at the cut. It has objects, a trigger and watchers of the inputs of its own, so
that a carriage which has reached its switch is not started again.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from triglide_ros.hardware.klipper.banks import Banks
from triglide_ros.hardware.klipper.configuration import TAIL_BANKS, Layout
from triglide_ros.hardware.klipper.inputs.switches import Sampling, Switches
from triglide_ros.hardware.klipper.link import Batch
from triglide_ros.hardware.klipper.protocol import MAX_PAYLOAD
from triglide_ros.hardware.klipper.session import Session, Task
from triglide_ros.hardware.klipper.steps import curves
from triglide_ros.hardware.klipper.steps.piece import Piece, following

SLACK = 0.45  # steps
SETTLING = 0.004
"""Seconds in which a watcher is sure to have seen an input that is pressed."""


@dataclass(eq=False)
class Group:
    """Carriages that stop together, as soon as any of the `inputs` is pressed."""

    number: int
    towers: Sequence[int]
    inputs: Sequence[int]
    cut: int = 0
    tail: int | None = None
    """The bank that holds its tail."""
    limit: int | None = None
    """When its carriages will have gone too far."""
    stopped: int | None = None
    """About when its trigger fired, and `reason` why."""
    reason: int = 0


@dataclass(frozen=True)
class LegPlan:
    """What a leg plays. Its carriages take `ramp` [s] to stop from their top `rates` [steps/s]."""

    piece: Piece
    rates: Sequence[float]
    ramp: float
    sampling: Sampling


class Tails:
    """The tails of the leg that starts at the clock `start`."""

    def __init__(
        self, session: Session, layout: Layout, inputs: Switches, plan: LegPlan, start: int
    ) -> None:
        self._session, self._layout, self._inputs = session, layout, inputs
        self._banks, self._plan, self._start = Banks(session, layout), plan, start
        self.end = start + plan.piece.duration + layout.ticks(SETTLING)
        """A cut at this clock lets the whole leg play."""
        self._slowing = start + plan.piece.duration - layout.ticks(plan.ramp)

    def move(self, cuts: Mapping[Group, int], batch: Batch) -> Task[None]:
        """Give each group a new cut. If `batch` ends void, any of them may have kept its old one.

        A new tail lapses when the earlier of the two cuts is due, unless the commit is there.
        """
        banks, layout = self._banks, self._layout
        due = min(min(group.cut, cut) for group, cut in cuts.items())
        arming, loading, commits = list[bytes](), list[bytes](), []
        for group, cut in cuts.items():
            old, is_needed = group.tail, cut < self._slowing
            group.cut, group.tail = cut if is_needed else self.end, None
            commit = banks.expiry(layout.triggers[group.number], group.cut)
            if is_needed:
                group.tail = TAIL_BANKS[old == TAIL_BANKS[0]]
                commit += self._load(group, group.tail, due, arming, loading)
            if old is not None:
                commit += banks.firing(layout.tail_triggers[old][group.number])
            commits.append(commit)
        if sum(map(len, commits)) <= MAX_PAYLOAD:
            commits = [b"".join(commits)]
        yield from self._session.catch_up()
        first, _ = banks.deadlines(due - layout.ticks(SETTLING))
        parcel = self._session.link.send([*arming, *loading, *commits], first, batch)
        yield from self._session.delivered(parcel)

    def drop(self, group: Group) -> None:
        """Take away all that waits for a group, once its leg is over."""
        group.tail = None
        for bank in TAIL_BANKS:
            self._session.send(
                self._banks.firing(self._layout.tail_triggers[bank][group.number]),
                *(self._inputs.unwatching(bank, index) for index in group.inputs),
            )

    def _load(
        self, group: Group, bank: int, due: int, arming: list[bytes], loading: list[bytes]
    ) -> bytes:
        """Add the commands that queue a tail, and return the one that lets it play."""
        banks, layout, piece = self._banks, self._layout, self._tail(group)
        trigger, early = layout.tail_triggers[bank][group.number], layout.ticks(SETTLING)
        arming += [
            self._inputs.watching(bank, index, trigger, group.cut - early, self._plan.sampling)
            for index in group.inputs
        ]
        arming += [banks.restart(trigger), banks.expiry(trigger, due)]
        for tower in group.towers:
            if (lane := piece.lanes[tower]).moves:
                key = (bank, tower)
                arming += [banks.origin(key, group.cut), banks.attaching(key, trigger)]
                loading += banks.queueing(key, lane)
        return banks.expiry(trigger, group.cut + piece.duration + early)

    def _tail(self, group: Group) -> Piece:
        """It carries on the leg's own edges, in the same direction, and no further than that."""
        plan, stepping = self._plan, self._layout.capacity.stepping
        piece, clock = plan.piece, group.cut - self._start
        assert piece.curve
        before = piece.pins_after(piece.edges_before(clock))
        steps, rates = piece.curve.at(clock / stepping.frequency)
        ends = [
            piece.after.counts[tower] if tower in group.towers else count
            for tower, count in enumerate(before.counts)
        ]
        durations = np.abs(rates) / plan.rates * plan.ramp
        times, path = curves.slowing(steps, rates, durations)
        path = np.clip(path, np.minimum(before.counts, ends), np.maximum(before.counts, ends))
        return following(stepping, before, curves.Curve(times, path), slack=SLACK)

    def between_edges(self, clock: int) -> int:
        return self._start + self._plan.piece.between_edges(clock - self._start)
