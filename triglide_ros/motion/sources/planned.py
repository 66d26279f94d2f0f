"""A motion that is planned once, from where it starts."""

from __future__ import annotations

from concurrent.futures import Executor, Future

import numpy as np

from triglide_ros.kinematics import Array, Workspace
from triglide_ros.motion.execution.outcome import Outcome
from triglide_ros.motion.execution.source import Handover, Source, Standstill, Wait
from triglide_ros.motion.execution.timeline import AT_THE_END, Piece, Timeline
from triglide_ros.motion.planning.online.join import join
from triglide_ros.motion.planning.planner import Planner
from triglide_ros.motion.planning.shape.path import Path
from triglide_ros.motion.planning.trajectory import Trajectory

_PIECES_AHEAD = 32
_LEAST_NOTICE = 0.012  # s


class PlannedSource(Source):
    """Queued, it is planned ahead and blends into the motion before it."""

    detail: object = None
    """That of its piece."""

    def __init__(self, planner: Planner, workspace: Workspace) -> None:
        self._planner, self._workspace = planner, workspace
        self._origin: Array | None = None
        self._plan: Future[Trajectory] | None = None

    def prepare(self, origin: Array | None, workers: Executor) -> Array | None:
        if origin is not None and not self._starts_at(origin):
            self._origin = origin
            self._plan = workers.submit(self._planner, origin, self.keep_going)
        return planned.end if (planned := self._planned()) else None

    def start(self, at: Standstill) -> Timeline | Wait | Outcome | None:
        self.prepare(at.position, at.workers)
        planned = self._planned()
        return (
            Timeline.of(Piece.chain(0.0, [planned], self, self.detail), at.speed_scale)
            if planned
            else None
        )

    def is_due(self, handover: Handover) -> bool:
        pieces = handover.timeline.pieces
        is_near = sum(piece.start > handover.tau for piece in pieces) < _PIECES_AHEAD
        is_planned = self._plan is not None and self._plan.done() and not self._plan.exception()
        return is_planned and is_near and self._starts_at(pieces[-1].trajectory.end)

    def join(self, handover: Handover) -> Timeline | None:
        """Blend into its own plan, or else start that where the timeline ends."""
        handover = handover.after_planning(_LEAST_NOTICE).once_settled()
        last, own, tau = handover.timeline.pieces[-1], self._planned(), handover.tau
        if own is None:
            return None
        if isinstance(own.curve, Path) and isinstance(path := last.trajectory.curve, Path):
            job = (last.trajectory, max(tau - last.start, 0.0), own.curve.program)
            if found := join(*job, self._workspace, handover.limits, self.keep_going):
                start = last.start + found.time
                owners = {
                    other: min(place, path.knots[-1]) - found.shift
                    for other, place in last.owners.items()
                    if last.ends[other] > start
                }
                return handover.then([Piece(start, found.motion, owners | {self: AT_THE_END})])
        start = max(last.end, tau + own.events.notice(handover.timeline.scale.final))
        return handover.then(Piece.chain(start, [own], self, self.detail))

    def _planned(self) -> Trajectory | None:
        """Return the plan if it has been made, or raise why it cannot be."""
        if self._plan is None or not self._plan.done():
            return None
        self.duration = self._plan.result().duration + self.time_after
        return self._plan.result()

    def _starts_at(self, position: Array) -> bool:
        origin = self._origin
        return origin is position or (origin is not None and np.abs(origin - position).max() < 1e-9)
