import numpy as np
import pytest
from support import motion
from support.controllers import trapezoid

from triglide_ros.errors import InputError, TriglideError
from triglide_ros.kinematics.joints import CARRIAGES
from triglide_ros.motion.planning.braking import brake, resume
from triglide_ros.motion.planning.joints.path import follow_points
from triglide_ros.motion.planning.joints.points import JointPoints

START = np.array([0.0, 0.0, 0.1])
CLIMB = np.array([0.06, -0.03, 0.01])


@pytest.fixture
def follow(reference):
    return lambda *values: follow_points(
        JointPoints(*values), START, reference.workspace, reference.limits
    )


def swing(reference, duration, count, climb=CLIMB):
    """Return times, heights, velocities and accelerations of a smooth move."""
    w = np.linspace(0.0, 1.0, count)[:, None]
    turn = 2.0 * np.pi * w
    heights = reference.geometry.inverse(START) + climb * (w - np.sin(turn) / (2.0 * np.pi))
    rates = climb * (1.0 - np.cos(turn)) / duration, climb * 2 * np.pi * np.sin(turn) / duration**2
    return w[:, 0] * duration, heights, *rates


@pytest.mark.parametrize("given", [2, 3, 4])
@pytest.mark.parametrize("count", [2, 9, 101])
def test_the_points_are_passed_at_their_own_times(reference, follow, count, given):
    values = swing(reference, 0.5, count)
    trajectory = follow(*values[:given])
    assert trajectory.duration == 0.5
    assert trajectory.sample(values[0]).carriages == pytest.approx(values[1], abs=1e-12)
    samples = trajectory.sample(motion.times_of(trajectory))
    motion.assert_within_limits(samples.position, 5e-4, reference.geometry, reference.limits)
    assert np.gradient(samples.position, 5e-4, axis=0) == pytest.approx(samples.velocity, abs=1e-4)


def test_joints_may_come_in_any_order():
    names = ["carriage_3", "carriage_1", "carriage_2"]
    points = JointPoints.in_order(names, CARRIAGES, [1.0], [[3.0, 1.0, 2.0]], [[]], [[]])
    assert points.positions.tolist() == [[1.0, 2.0, 3.0]]
    with pytest.raises(InputError, match="the joints must be"):
        JointPoints.in_order(names[:2], CARRIAGES, [1.0], [[3.0, 1.0]], [[]], [[]])


def test_a_repeated_point_is_a_standstill(reference, follow):
    heights = reference.geometry.inverse(START) + np.outer([0, 0, 1, 1, 0], CLIMB)
    trajectory = follow(np.arange(5.0), heights)
    assert not trajectory.sample(np.array([0.3, 0.8, 2.2, 2.7])).velocity.any()


def test_a_start_that_is_a_step_off_is_joined_smoothly(reference, follow):
    times, heights, *_ = swing(reference, 0.5, 501)
    ends = follow(times, heights + 1.25e-5).sample(np.array([0.0, 0.5]))
    assert ends.position[0] == pytest.approx(START, abs=1e-12)
    assert ends.carriages[1] == pytest.approx(heights[-1] + 1.25e-5, abs=1e-12)


@pytest.mark.parametrize(
    ("duration", "scale", "message"),
    [
        (0.3, 1.0, "carriage 1's speed would reach 0.4 m/s, above the limit of 0.35"),
        (0.06, 0.1, "carriage 1's acceleration would reach 10.4"),
        (9.0, 5.0, "point .*: .*(rods|switch|radius)"),
    ],
)
def test_too_fast_or_too_far_is_refused_with_the_reason(
    reference, follow, duration, scale, message
):
    with pytest.raises(TriglideError, match=message):
        follow(*swing(reference, duration, 21, CLIMB * scale))


def test_a_start_elsewhere_a_moving_start_and_bad_numbers_are_refused(reference, follow):
    times, heights, rates, _ = swing(reference, 1.0, 11)
    for values, message in (
        ((times, heights + 0.001), "point 1: the trajectory starts elsewhere"),
        ((times, heights, rates + 0.01), "point 1: .*start at rest"),
        ((times[::-1], heights), "point 2: its time does not increase"),
        ((times, heights * np.nan), "point 1: its positions are not finite"),
    ):
        with pytest.raises(InputError, match=message):
            follow(*values)


@pytest.mark.parametrize("time", [0.0, 0.01, 0.1, 0.2, 0.3, 0.36, 0.395, 0.4])
def test_it_pauses_and_resumes_on_its_own_path(reference, follow, time):
    values = swing(reference, 0.4, 21)
    trajectory = follow(*values)
    halt = brake(trajectory, time, reference.limits)
    rest = resume(halt, reference.limits)
    parts = [
        trajectory.sample(np.arange(-3, round(time / 5e-4)) * 5e-4),
        halt.motion.sample(motion.times_of(halt.motion)[3:]),
        rest.sample(motion.times_of(rest)),
    ]
    positions = np.concatenate([part.position for part in parts])
    motion.assert_within_limits(positions, 5e-4, reference.geometry, reference.limits)
    climbed = reference.geometry.inverse(positions) - values[1][0]
    assert np.abs(np.cross(climbed, CLIMB)).max() < 1e-12
    assert climbed[-1] == pytest.approx(CLIMB, abs=1e-9)
    assert halt.motion.duration < 0.15


def test_a_trajectory_that_ends_in_motion_is_braked_straight_on(reference, follow):
    times, heights, rates, _ = (values[:6] for values in swing(reference, 1.0, 11))
    trajectory = follow(times, heights, rates)
    assert trajectory.sample(times).carriages == pytest.approx(heights, abs=1e-12)
    samples = trajectory.sample(motion.times_of(trajectory))
    motion.assert_within_limits(samples.position, 5e-4, reference.geometry, reference.limits)
    beyond = samples.carriages[-1] - heights[-1]
    assert np.abs(np.cross(beyond, CLIMB)).max() < 1e-12 and 0.0 < beyond[0] < 0.003


def sampled_trapezoid(reference, speed, acceleration, period):
    """Return times, heights, velocities and accelerations, as MoveIt sends them."""
    way = np.array([0.11, 0.08, 0.095])
    duration, share = trapezoid(way.max(), speed, acceleration)
    times = np.append(np.arange(0.0, duration - 1e-3, period), duration)
    (done, rate), later = share(times), share(times + 1e-7)[1]
    heights = reference.geometry.inverse(START) + np.outer(done, way)
    return times, heights, np.outer(rate, way), np.outer((later - rate) / 1e-7, way)


@pytest.mark.parametrize(
    ("speed", "acceleration", "period", "given"),
    [
        *((0.3, 4.0, 0.1, given) for given in (2, 3, 4)),
        *((0.35, 5.0, period, 3) for period in (0.1, 0.037, 0.01)),
    ],
)
def test_points_that_keep_speed_and_acceleration_are_smoothed_for_jerk(
    reference, follow, speed, acceleration, period, given
):
    values = sampled_trapezoid(reference, speed, acceleration, period)
    trajectory, (times, heights, *_) = follow(*values[:given]), values
    assert trajectory.duration == pytest.approx(times[-1] + 0.02)
    assert np.abs(trajectory.sample(times + 0.01).carriages - heights).max() < 0.084e-3
    samples = trajectory.sample(motion.times_of(trajectory))
    motion.assert_within_limits(samples.position, 5e-4, reference.geometry, reference.limits)
    assert samples.carriages[-1] == pytest.approx(heights[-1], abs=1e-12)


def test_a_swing_that_breaks_only_the_jerk_limit_is_smoothed(reference, follow):
    trajectory = follow(*swing(reference, 0.02, 21, CLIMB * 0.004))
    samples = trajectory.sample(motion.times_of(trajectory))
    motion.assert_within_limits(samples.position, 5e-4, reference.geometry, reference.limits)


@pytest.mark.parametrize(("speed", "acceleration"), [(0.37, 4.0), (0.3, 9.0)])
def test_a_trapezoid_that_is_truly_too_fast_is_refused(reference, follow, speed, acceleration):
    with pytest.raises(TriglideError, match="too fast"):
        follow(*sampled_trapezoid(reference, speed, acceleration, 0.1)[:3])
