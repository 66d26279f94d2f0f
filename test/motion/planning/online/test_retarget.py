import numpy as np
import pytest
from support import motion

from triglide_ros.errors import TriglideError
from triglide_ros.motion import Program, Waypoint
from triglide_ros.motion.planning import Trajectory, plan
from triglide_ros.motion.planning.braking import brake
from triglide_ros.motion.planning.contract import OffPathError, check_hull
from triglide_ros.motion.planning.online.retarget import Aim, last_inside, retarget

PERIOD = 5e-4


def sampled(motions):
    """Return the positions of motions that follow each other, from one period after the start."""
    starts = np.cumsum([0.0, *(each.duration for each in motions)])
    times = np.arange(1, starts[-1] / PERIOD + 4) * PERIOD
    which = np.searchsorted(starts[1:-1], times)
    parts = [each.sample(times[which == n] - starts[n]).position for n, each in enumerate(motions)]
    return np.vstack(parts)


def test_random_changes_of_target_keep_the_limits_the_hull_and_the_time(reference):
    rng, workspace, made = np.random.default_rng(2), reference.workspace, 0
    for _ in range(60):
        limits = motion.random_limits(rng, reference.limits)
        old = motion.random_plan(rng, workspace, limits, most=2)[2]
        times = np.arange(-3, rng.integers(old.duration / PERIOD) + 1) * PERIOD
        target = motion.random_point(rng, workspace)
        try:
            new = retarget(old, times[-1], Aim(tuple(target)), workspace, limits)
        except TriglideError:
            continue
        made += 1
        positions = np.vstack([old.sample(times[-200:]).position, sampled(new)])
        motion.assert_within_limits(positions, PERIOD, reference.geometry, limits)
        assert workspace.contains(positions).all()
        assert positions[-1] == pytest.approx(target, abs=1e-12)
        braking = brake(old, times[-1], limits).motion
        hull = np.vstack([braking.sample(np.linspace(0, braking.duration, 20)).position, target])
        assert motion.distance_to_hull(sampled(new)[::20], hull) <= 5e-4
        straight = plan(Program.of([Waypoint(target)]), braking.end, workspace, limits)
        assert sum(each.duration for each in new) <= braking.duration + straight.duration + 2e-5
    assert made >= 50


def test_it_takes_the_time_that_it_is_given_and_keeps_to_a_speed(reference):
    rest = Trajectory.standing(np.array([0.0, 0.0, 0.1]), reference.geometry, 0.02)
    target, machine = (0.03, 0.0, 0.1), (reference.workspace, reference.limits)
    (paced,) = retarget(rest, 0.0, Aim(target), *machine, arrival=0.9)
    assert paced.duration == pytest.approx(0.9, abs=2e-5)
    (slow,) = retarget(rest, 0.0, Aim(target, 0.02), *machine)
    fastest = np.linalg.norm(slow.sample(motion.times_of(slow)).velocity, axis=1).max()
    assert 0.019 < fastest <= 0.02
    assert np.abs(sampled([paced])[:, 1:] - (0.0, 0.1)).max() < 1e-12


@pytest.mark.parametrize("point", [(0.5, 0.2, 0.001), (0.6, 0.6, 0.0), (-0.001, 0.0, 0.0)])
def test_the_gate_refuses_a_point_beside_the_hull(point):
    braking, target = np.array([(0.0, 0.0, 0.0), (1.0, 0.0, 0.0)]), np.array([(0.0, 1.0, 0.0)])
    check_hull(np.array([(0.5, 0.2, 0.0002)]), braking, target)
    with pytest.raises(OffPathError):
        check_hull(np.array([point]), braking, target)


@pytest.mark.parametrize("target", [(0.5, 0.0, 0.1), (0.0, 0.0, -900.0), (0.0, 0.1, 0.4)])
def test_a_line_is_cut_just_short_of_the_edge(reference, target):
    start = np.array([0.0, 0.0, 0.1])
    end = last_inside(start, np.array(target), reference.workspace)
    way = (target - start) / np.linalg.norm(target - start)
    assert reference.workspace.contains([end, end + 1e-4 * way]).tolist() == [True, False]
    assert np.abs(np.cross(end - start, way)).max() < 1e-12
