import numpy as np
import pytest

from triglide_ros.motion.clock import StreamClock


@pytest.mark.parametrize("pace", [1.0, 1.005, 0.995, 0.9])
def test_the_shown_time_follows_a_drifting_controller_through_late_reports(pace):
    rng, clock, shown, now = np.random.default_rng(0), StreamClock(), [], 0.0
    for sent in np.arange(0.02, 20.0, 0.02):
        now = max(now, sent + rng.exponential(0.002), 10.2 if 10.0 < sent < 10.2 else 0.0)
        before = clock.shown(now)
        clock.hear(pace * sent, now)
        assert not shown or clock.shown(now) == before
        shown.append(clock.shown(now))
        assert abs(shown[-1] - pace * now) < 0.012 + 0.9 * abs(1.0 - pace)
    assert (np.diff(shown) >= 0.0).all()
