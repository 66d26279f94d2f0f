"""Chords that stand for a curve are followed as that curve; and a blend never costs time."""

from dataclasses import replace

import numpy as np
import pytest
from support import motion
from support.chords import CURVES, circle, distance_from, program_through, vertices

from triglide_ros.kinematics import WorkspaceError
from triglide_ros.motion import Program, Tool
from triglide_ros.motion.planning import plan
from triglide_ros.motion.planning.planner import validate_program
from triglide_ros.motion.program import BLEND, DWELL, SPEED, TOOL


@pytest.fixture
def run(reference):
    def run(points, program=None, tolerance=2e-5):
        """Plan as the trajectory node does, and check the limits and the tolerance."""
        planner = validate_program(
            program or program_through(points), reference.workspace, reference.limits
        )
        trajectory = planner(points[0], lambda: None)
        positions = trajectory.sample(motion.times_of(trajectory)).position
        motion.assert_within_limits(positions, 5e-4, reference.geometry, reference.limits)
        assert distance_from(points, positions) <= tolerance
        assert positions[-1] == pytest.approx(points[-1], abs=1e-12)
        return trajectory

    return run


def stops(trajectory):
    path = trajectory.curve
    return path.segments.points.T[path.stops][1:-1]


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize(
    ("chord", "decimals", "uneven"), [(1e-4, 2, 0), (5e-4, 2, 1), (8e-4, 3, 1), (1e-3, 2, 0)]
)
def test_rounded_and_uneven_chords_are_one_curve(run, name, chord, decimals, uneven):
    points = vertices(CURVES[name], chord, decimals, np.random.default_rng(1) if uneven else None)
    assert not len(stops(run(points)))


def test_real_corners_are_stops(run):
    arc = vertices(circle(0.02), 3e-4)[:140]
    turn = np.exp(0.3j)  # a kink of 17°, between two curves
    way = (arc - arc[0]) @ (1, 1j, 0)
    way = way * np.exp(1j * np.angle((way[-1] - way[-2]) / way[1])) * turn
    second = arc[-1] + np.column_stack([way.real, way.imag, 0 * way.real])[1:]
    points = np.vstack([arc, second, second[-1] + (0.0, 0.0, 0.01)])
    assert stops(run(points)) == pytest.approx(np.array([arc[-1], second[-1]]), abs=1e-12)


def test_a_polygon_is_no_curve_unless_the_tolerance_allows_it(run):
    points = vertices(circle(0.05), 0.013)
    assert len(stops(run(points, tolerance=1e-12))) == len(points) - 2
    assert not len(stops(run(points, program_through(points, tolerance=5e-4), 5e-4)))


def test_a_feed_a_switch_and_a_dwell_keep_their_places(run):
    points = vertices(circle(0.03), 5e-4)
    program = program_through(points, 0.2)
    program.table[100:200, SPEED], program.table[250, TOOL], program.table[300, DWELL] = (
        0.02,
        Tool.ON,
        0.1,
    )
    trajectory = run(points, program)
    samples = trajectory.sample(motion.times_of(trajectory))
    passed = np.unwrap(np.arctan2(*samples.position.T[1::-1])) / (2 * np.pi) * len(program)
    speeds = np.linalg.norm(samples.velocity, axis=1)
    assert speeds[(passed > 100) & (passed < 200)] == pytest.approx(0.02, rel=0.02)
    assert speeds[(passed > 220) & (passed < 280)].min() > 0.19
    switched = trajectory.sample(trajectory.switches.times).position
    assert np.linalg.norm(switched - points[251]) < 2e-5
    assert stops(trajectory) == pytest.approx(points[301:302], abs=1e-12)


def test_a_curve_on_the_floor_stays_on_it_after_a_ramp(run):
    points = vertices(circle(0.03), 5e-4)
    points[:, 2] = np.maximum(np.linspace(0.004, -0.004, len(points)), 0.0)
    assert len(stops(run(points))) < 12


def test_the_gate_checks_the_curve_that_is_taken(reference):
    # The ends of these chords are inside, and between two of them a carriage passes its switch.
    points = np.array(
        [(x, 0.1 - 0.02 * x * x, 0.267) for x in (-0.07, -0.06, -0.05, 0.05, 0.06, 0.07)]
    )
    assert reference.workspace.contains(points).all()
    with pytest.raises(WorkspaceError, match="above its switch"):
        plan(
            program_through(points, tolerance=1e-4),
            points[0],
            reference.workspace,
            reference.limits,
        )


def test_random_scribbles_keep_the_tolerance_and_the_limits(run):
    rng = np.random.default_rng(4)
    for _ in range(25):
        count = rng.integers(3, 120)
        turns = rng.normal(0.0, rng.choice([0.01, 0.1]), count) + rng.choice([0.0, 0.05])
        turns += (rng.random(count) < 0.05) * rng.uniform(-3.0, 3.0, count)
        steps = (
            10.0 ** rng.uniform(-4.3, -3.0)
            * rng.uniform(0.2, 2.0, count)
            * np.exp(1j * turns.cumsum())
        )
        steps *= 0.5
        flat = np.append(0.0, steps.cumsum())
        points = np.column_stack([flat.real, flat.imag, 0.1 + 0.2 * flat.real]).round(6)
        program = program_through(points, rng.choice([0.0, 0.03]))
        program.table[rng.random(count) < 0.05, TOOL] = Tool.ON
        run(points, program)


def test_no_blend_makes_a_program_slower_than_its_stops(reference):
    rng, compared = np.random.default_rng(6), 0
    for _ in range(80):
        limits = motion.random_limits(rng, reference.limits)
        start, waypoints, blended = motion.random_plan(rng, reference.workspace, limits)
        program = Program.of(replace(waypoint, blend_radius=0.0) for waypoint in waypoints)
        assert not program.table[:, BLEND].any()
        try:
            stopping = plan(program, start, reference.workspace, limits)
        except WorkspaceError:  # the blend was what kept it inside
            continue
        compared += 1
        assert blended.duration <= 1.005 * stopping.duration
    assert compared > 70
