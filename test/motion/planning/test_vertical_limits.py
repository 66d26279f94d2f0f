"""The limits on the tool's z alone, judged by differentiating the positions."""

import dataclasses

import numpy as np
import pytest
from support import motion

from triglide_ros.errors import TriglideError
from triglide_ros.kinematics.solutions import solve_inverse
from triglide_ros.motion.planning import Trajectory
from triglide_ros.motion.planning.braking import brake, resume
from triglide_ros.motion.planning.gate import check_timed
from triglide_ros.motion.planning.jog import Jog, steer
from triglide_ros.motion.planning.online.retarget import Aim, retarget
from triglide_ros.motion.planning.planner import plan
from triglide_ros.motion.program import Program, Waypoint

PERIOD = 5e-4


@pytest.fixture
def slow(reference):
    return dataclasses.replace(reference.limits, vertical_speed=0.05, vertical_acceleration=0.4)


def positions_of(trajectory):
    return trajectory.sample(motion.times_of(trajectory, PERIOD)).position


def test_they_are_used_in_full_going_up_and_cost_a_level_move_nothing(reference, slow):
    def duration(end, limits):
        return plan(Program.of([Waypoint(end)]), (0, 0, 0.1), reference.workspace, limits).duration

    assert duration((0, 0, 0.15), slow) == pytest.approx(
        1.0 + 0.05 / 0.4 + slow.smoothing, rel=0.01
    )
    assert duration((0.08, 0, 0.1), slow) == pytest.approx(
        duration((0.08, 0, 0.1), reference.limits), rel=0.005
    )


@pytest.mark.parametrize("seed", range(20))
def test_random_programs_keep_them_through_a_pause(reference, seed):
    rng = np.random.default_rng(500 + seed)
    limits = dataclasses.replace(
        motion.random_limits(rng, reference.limits),
        vertical_speed=rng.choice([0.0, rng.uniform(0.04, 0.3)]),
        vertical_acceleration=10.0 ** rng.uniform(-0.7, 0.5),
    )
    _, waypoints, whole = motion.random_plan(rng, reference.workspace, limits, most=5)
    motion.assert_within_limits(positions_of(whole), PERIOD, reference.geometry, limits)
    index = int(rng.random() * whole.duration / PERIOD)
    halt = brake(whole, index * PERIOD, limits)
    stretches = positions_of(whole)[: index + 3], positions_of(halt.motion)[3:]
    paused = np.concatenate([*stretches, positions_of(resume(halt, limits))])
    motion.assert_within_limits(paused, PERIOD, reference.geometry, limits)
    assert paused[-1] == pytest.approx(waypoints[-1].position, abs=1e-11)


def test_a_jog_keeps_them_and_its_direction(reference, slow):
    rest = Jog.at_rest(np.array([0.0, 0.0, 0.1]), reference.geometry, slow)
    jog = steer(rest, 0.0, np.array([0.2, 0.0, 0.2]), 0.4, reference.workspace, slow)
    positions = positions_of(jog)
    motion.assert_within_limits(positions, PERIOD, reference.geometry, slow)
    assert np.diff(positions, axis=0).max(axis=0) / PERIOD == pytest.approx(
        [0.05, 0, 0.05], abs=1e-3
    )


def test_the_kinematics_service_objects(reference, slow):
    answer = solve_inverse(reference.workspace, slow, (0, 0, 0.1), (0, 0, -0.06))
    assert answer.objection == "the tool's z would move at 0.06 m/s, above its limit of 0.05 m/s"


@pytest.mark.parametrize("target", [(0.0, 0.0, 0.15), (0.05, -0.04, 0.05), (0.08, 0.0, 0.1)])
def test_a_new_target_is_reached_within_them(reference, slow, target):
    rest = Trajectory.standing(np.array([0.0, 0.0, 0.1]), reference.geometry, slow.smoothing)
    (found,) = retarget(rest, 0.0, Aim(target), reference.workspace, slow)
    motion.assert_within_limits(positions_of(found), PERIOD, reference.geometry, slow)
    assert found.duration < 2.0


def test_a_refusal_names_the_limit(reference, slow):
    rest = Trajectory.standing(np.array([0.0, 0.0, 0.1]), reference.geometry, slow.smoothing)
    job = (rest, 0.0, Aim((0.0, 0.0, 0.15)), reference.workspace, reference.limits)
    (fast,) = retarget(*job, arrival=0.3)
    with pytest.raises(TriglideError, match=r"the tool's vertical speed .* 0\.05 m/s"):
        check_timed(fast.curve, reference.workspace, slow)
