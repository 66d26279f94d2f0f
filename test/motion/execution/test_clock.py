import numpy as np
import pytest

from triglide_ros.motion.execution.clock import StreamClock


@pytest.mark.parametrize("pace", [1.0, 1.005, 0.995, 0.9])
def test_the_shown_time_follows_a_drifting_controller_through_late_reports(pace):
    rng, clock, shown, now = np.random.default_rng(0), StreamClock(), [], 0.0
    for sent in np.arange(0.02, 20.0, 0.02):
        now = max(now, sent + rng.exponential(0.002), 10.2 if 10.0 < sent < 10.2 else 0.0)
        before = clock.shown(now)
        clock.on_report(pace * sent, now)
        assert not shown or clock.shown(now) == before
        shown.append(clock.shown(now))
        assert abs(shown[-1] - pace * now) < 0.012 + 0.9 * abs(1.0 - pace)
    assert (np.diff(shown) >= 0.0).all()


def test_the_shown_time_stands_with_the_controller_and_starts_again_with_it():
    clock = StreamClock()
    for now in np.arange(0.02, 5.0, 0.02):
        true = min(now, 1.0) + max(now - 4.0, 0.0)
        clock.on_report(true, now)
        assert clock.is_running
        assert abs(clock.shown(now) - true) < 0.1
        if now > 1.11:
            assert (clock.shown(now), clock.time(now)) == pytest.approx((true, true))
            assert clock.rate == (1.0 if true > 1.0 else 0.0)


@pytest.mark.parametrize("late", [0.02, 0.3])
def test_a_late_first_report_is_made_up_without_a_rush(late):
    clock = StreamClock()
    for sent in np.arange(0.02, 2.0, 0.02):
        clock.on_report(sent, max(sent, 0.02 + late))
        assert clock.rate <= 1.02
    assert clock.shown(2.0) == pytest.approx(2.0, abs=0.005)
