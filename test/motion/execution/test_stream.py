import numpy as np
import pytest

from triglide_ros.link.setpoints import SETPOINT_PERIOD
from triglide_ros.motion.execution.stream import Stream
from triglide_ros.motion.execution.timeline import Piece, Timeline
from triglide_ros.motion.planning.jog import Jog, steer

SPEED = 0.05


@pytest.mark.parametrize("hold", np.linspace(0.168, 0.17, 5))
def test_between_setpoints_the_shown_state_is_the_planned_one_and_never_faster(reference, hold):
    still = Jog.at_rest(np.array([0.0, 0.0, 0.1]), reference.geometry, reference.limits)
    jog = steer(still, 0.0, np.array([0, SPEED, 0]), hold, reference.workspace, reference.limits)
    stream = Stream(1, Timeline.of([Piece(0.0, jog.trajectory)], 1.0), tool=False, now=0.0)
    stream.top_up(0.0)
    stream.clock.on_report(0.001, now=0.001)
    times = np.arange(0.001, jog.duration + 0.01, 5e-5)
    positions, velocities = np.array([stream.tool_state(time) for time in times]).swapaxes(0, 1)
    assert velocities[:, 1].min() >= 0.0
    assert velocities[:, 1].max() == pytest.approx(SPEED, abs=1e-12)
    planned = jog.sample(times)
    assert np.abs(positions - planned.position).max() < 1e-7
    chord_error = reference.limits.carriage_jerk * SETPOINT_PERIOD**2 / 8.0
    assert np.abs(velocities - planned.velocity).max() < chord_error
