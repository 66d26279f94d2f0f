"""The belt's travel, the parts on it, and the order to take them in."""

import numpy as np
import pytest

from triglide_ros.config import load_robot
from triglide_ros.config.cell import make_belt, make_picker
from triglide_ros.errors import InputError
from triglide_ros.motion.execution.outcome import Code
from triglide_ros.picking.reach import BeltError


def picker_at(speed, **changes):
    given = {"belt.speed": speed, "picker.place": (0.0, 0.07, 0.02), **changes}
    robot = load_robot(overrides=given)
    return make_picker(robot, make_belt(robot))


def test_a_part_belongs_to_the_belts_travel_at_its_exposure(reference):
    belt = make_belt(reference)
    with pytest.raises(BeltError, match="no belt_state"):
        belt.travel(0.0, 0.0)
    for time in np.arange(0.0, 2.001, 0.02):
        belt.on_reading(time, 0.1 * time * time, time)
    travel = belt.since(1.0, 2.0)
    assert travel(2.0, 1.999) == pytest.approx((0.3, 0.4, 0.2), abs=1e-3)
    with pytest.raises(BeltError, match="silent"):
        travel(2.3, 2.3)
    with pytest.raises(InputError, match="clocks"):
        belt.since(2.5, 2.0)
    with pytest.raises(InputError, match="nan"):
        belt.on_reading(2.02, np.nan, 2.02)
    belt.on_reading(2.02, 0.0, 2.02)
    with pytest.raises(BeltError, match="jumped"):
        travel(2.02, 2.02)


@pytest.mark.parametrize(("travel", "waiting"), [(0.0, 0), (0.5, 1)], ids=["restart", "steady"])
def test_an_encoder_that_counts_from_zero_after_a_silence_has_jumped(travel, waiting):
    robot = load_robot(overrides={"picker.place": (0.0, 0.07, 0.02)})
    belt = make_belt(robot)
    picker = make_picker(robot, belt)
    for time in np.arange(0.0, 1.001, 0.02):
        belt.on_reading(time, 0.3 + 0.02 * time, time)
    picker.see(np.array([(-1.0, 0.0, 0.02)]), 0.9, 1.0)
    for time in np.arange(0.0, 0.101, 0.02):
        belt.on_reading(10.0 + time, travel + 0.02 * time, 10.0 + time)
    assert belt.travel(10.1, 10.1).velocity == pytest.approx(0.02)
    assert picker.next_order(10.1) is None
    assert picker.parts.counts == (1, 0, 1 - waiting, 0, waiting)


def test_sightings_of_one_part_are_merged_even_after_it_is_picked():
    picker = picker_at(0.1)
    for time, noise in ((0.0, 0.001), (0.2, -0.001)):
        points = [(-0.1 + 0.1 * time + noise, y, 0.02) for y in (0.0, -0.19)]
        picker.see(np.array(points), time, 0.3)
    assert picker.positions(0.0)[0] == pytest.approx((-0.1, 0.0, 0.02))
    picker.conclude(picker.next_order(0.3), Code.SUCCESSFUL, 1.0, gripped=True)
    picker.see(np.array([(-0.07, 0.0, 0.02)]), 0.3, 1.0)
    assert picker.parts.counts == (2, 1, 1, 0, 0)


def test_bad_detections_are_dropped_and_memory_is_bounded():
    picker = picker_at(0.0)
    with pytest.raises(InputError, match="not finite"):
        picker.see(np.array([(np.nan, 0.0, 0.0), (0.0, 0.0, 0.02)]), 0.0, 0.0)
    with pytest.raises(InputError, match="old"):
        picker.see(np.ones((1, 3)), 0.0, 5.0)
    assert picker.parts.counts.seen == 1
    with pytest.raises(InputError, match="no room"):
        picker.see(np.outer(np.arange(500), (-0.01, 0.0, 0.0)), 0.0, 0.0)
    assert picker.parts.counts.seen == 500


@pytest.mark.parametrize(("look_ahead", "y"), [(0, -0.1), (6, 0.03)])
def test_with_too_many_parts_it_takes_the_quick_ones(look_ahead, y):
    picker = picker_at(0.02, **{"picker.look_ahead": look_ahead})
    near = [(x, 0.03, 0.02) for x in np.arange(-0.1, 0.02, 0.012)]
    picker.see(np.array([(0.03, -0.1, 0.02), *near]), 0.0, 0.0)
    assert picker.next_order(0.0).position[1] == y


def test_on_a_standing_belt_it_does_not_wait_for_parts_upstream():
    picker = picker_at(0.0)
    upstream = np.arange(-0.24, -0.135, 0.02)
    picker.see(np.array([(x, 0.0, 0.02) for x in (*upstream, -0.03, 0.0, 0.03)]), 0.0, 0.0)
    for time in (0.0, 2.0, 4.0):
        picker.conclude(picker.next_order(time), Code.SUCCESSFUL, time + 1.0, gripped=True)
    assert picker.positions(6.0)[:, 0] == pytest.approx(upstream)


def test_after_a_stop_it_orders_nothing():
    picker = picker_at(0.0)
    picker.see(np.array([(0.0, 0.0, 0.02)]), 0.0, 0.0)
    picker.conclude(picker.next_order(0.0), Code.STOPPED, 0.1, gripped=False)
    assert picker.next_order(5.0) is None
    picker.halted = ""
    assert picker.next_order(5.0)


def test_a_part_that_was_left_untouched_is_tried_again():
    picker = picker_at(0.0)
    picker.see(np.array([(0.0, 0.0, 0.02)]), 0.0, 0.0)
    picker.conclude(picker.next_order(0.0), Code.MISSED, 0.1, gripped=False)
    picker.conclude(picker.next_order(1.0), Code.MISSED, 1.5, gripped=True)
    assert picker.parts.counts == (1, 0, 0, 1, 0)


def test_a_tray_out_of_reach_is_refused():
    with pytest.raises(InputError, match="out of reach"):
        picker_at(0.0, **{"picker.tray_counts": (20, 1)})
