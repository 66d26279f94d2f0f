"""A goal passes the gate in two parts: when it comes, and when its start is known."""

import numpy as np
import pytest
from support import motion

from triglide_ros.kinematics import WorkspaceError
from triglide_ros.motion import Program, Waypoint
from triglide_ros.motion.planning import planner


def test_each_part_of_a_goal_is_checked_once(reference, monkeypatch):
    checked, gate = [], planner.check_curve

    def measure(workspace, nodes, *rest):
        checked.append(nodes[-1] - nodes[0])
        gate(workspace, nodes, *rest)

    monkeypatch.setattr(planner, "check_curve", measure)
    corners = [(0.05, 0.0, 0.1), (0.05, 0.05, 0.1), (-0.05, 0.05, 0.1), (-0.05, 0.0, 0.1)]
    program = Program.of(Waypoint(corner, blend_radius=0.01) for corner in corners)
    plan_from = planner.validate_program(program, reference.workspace, reference.limits)
    plan_from(np.array([0.0, 0.0, 0.1]), lambda: None)
    assert checked == pytest.approx([0.19, 0.06], abs=1e-3)
    assert 0.25 - 1e-9 <= sum(checked) < 0.251


def test_the_two_parts_refuse_what_the_whole_gate_does(reference):
    rng, workspace, limits = np.random.default_rng(5), reference.workspace, reference.limits

    def near_the_ceiling():
        """Lines between such points often pass above a switch."""
        point = motion.random_point(rng, workspace)
        headroom = min(workspace.switch_heights - workspace.geometry.inverse(point))
        return np.array([*point[:2], point[2] + headroom - rng.choice([0.001, 0.03])])

    def passes(job):
        try:
            job()
        except WorkspaceError:
            return False
        return True

    verdicts = []
    for _ in range(150):
        start, count = near_the_ceiling(), rng.integers(1, 5)
        blends = rng.choice([0.0, 0.01, 0.2], count)
        program = Program.of(Waypoint(near_the_ceiling(), blend_radius=b) for b in blends)
        job = (program, start, workspace, limits)
        verdicts.append(passes(lambda job=job: planner.check(*job)))
        assert verdicts[-1] == passes(
            lambda job=job: planner.validate_program(job[0], *job[2:])(job[1], lambda: None)
        )
    assert 20 < sum(verdicts) < 130
