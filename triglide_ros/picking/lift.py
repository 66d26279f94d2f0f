"""Gives a pick up: the tool lets go, rises, and then stops following the belt."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics import Array
from triglide_ros.motion.planning.gate import check_timed
from triglide_ros.motion.planning.online.s_curve import Bounds, SCurve, change_velocity, cover
from triglide_ros.motion.planning.online.sum_path import SumPath
from triglide_ros.motion.planning.trajectory import Trajectory
from triglide_ros.picking.cycle import Pick, slide_bounds
from triglide_ros.picking.reach import BeltError

# Shares of the acceleration limit, across and upwards.
_SHARES = ((0.15, 0.75), (0.3, 0.55), (0.5, 0.3), (0.3, 0.2), (0.15, 0.1))
_DELAYS = (0.0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3)  # s


def lift_clear(pick: Pick, running: Trajectory, time: float) -> list[tuple[float, Trajectory]]:
    """Return the motions that replace `running` from its `time` [s] on, each with its delay.

    Where turning up at once would take the tool below the part's top, it first keeps to its plan,
    which is braking for that top already.
    """
    for delay in _DELAYS:
        state = np.array(running.sample(np.array([time + delay]))[:3])[:, 0]
        lowest = min(pick.part[2], state[0, 2]) - 1e-6
        for path in _ways_up(pick, state):
            times = np.linspace(0.0, path.duration, 200)
            if path.positions(times, path.piece_at(times))[2].min() < lowest:
                continue
            with suppress(TriglideError):
                rise = check_timed(path, pick.workspace, pick.limits, takes_over=True)
                first = running.after(time) if delay else rise
                return [(0.0, pick.gripper.letting_go(first)), *([(delay, rise)] if delay else [])]
    raise BeltError("there is no room to lift clear")


def _ways_up(pick: Pick, state: Array) -> Iterator[SumPath]:
    """Yield first those that keep their velocity across the belt until the tool is half way up."""
    limits, (*across, (z, rising, lifting)) = pick.limits, state.T.tolist()
    for keeps_on in (True, False) if z < pick.part[2] + 0.5 * pick.lift else (False,):
        for across_share, up_share in _SHARES:
            most = slide_bounds(limits, up_share, 0.5 * up_share * limits.carriage_speed)
            up = Bounds(
                min(most.speed, limits.vertical_speed or np.inf),
                min(most.acceleration, limits.vertical_acceleration or np.inf),
                most.jerk,
            )
            phases = cover(max(pick.part[2] + pick.lift - z, 0.0), rising, lifting, up)
            curves = [SCurve.of(0.0, (z, rising, lifting), phases)]
            times = np.linspace(0.0, curves[0].times[-1], 64)
            clears = times[np.argmax(curves[0].at(times)[0] >= pick.part[2] + 0.5 * pick.lift)]
            bounds = slide_bounds(limits, across_share, limits.carriage_speed)
            for x, v, a in across:
                coasting = v + 0.5 * a * abs(a) / bounds.jerk
                phases = [*change_velocity(v, a, coasting, bounds), (float(clears), 0.0)]
                phases += change_velocity(coasting, 0.0, 0.0, bounds)
                phases = phases if keeps_on else change_velocity(v, a, 0.0, bounds)
                curves.insert(-1, SCurve.of(0.0, (x, v, a), phases))
            vectors = [curve.along(axis) for curve, axis in zip(curves, np.eye(3), strict=True)]
            yield SumPath(pick.workspace.geometry, 0.0, np.zeros(3), [], vectors, "lifting clear")
