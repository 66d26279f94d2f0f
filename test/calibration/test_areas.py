import numpy as np
from pytest import approx

from triglide_ros.calibration.areas import area_shares
from triglide_ros.calibration.pattern import probe_points


def test_each_ring_stands_for_the_annulus_about_it():
    annuli = np.diff(np.array([0, 1 / 6, 1 / 2, 5 / 6, 1]) ** 2)
    counts = [1, 6, 12, 18]
    expected = np.repeat(37 * annuli / counts, counts)
    assert area_shares(probe_points(0.1) + np.array([0.02, 0.0])) == approx(expected, rel=0.12)


def test_probing_everything_twice_changes_no_share():
    points = probe_points(0.1)
    assert area_shares(np.tile(points, (2, 1))) == approx(np.tile(area_shares(points), 2))


def test_lone_points_do_not_silence_a_cluster():
    shares = area_shares(np.vstack([probe_points(0.005), probe_points(0.1, 7)[1:]]))
    assert (shares[0], shares.min(), shares[-1], shares.max()) == (0.5, 0.5, 2.0, 2.0)


def test_touches_of_one_spot_count_alike():
    assert area_shares(np.zeros((20, 2))) == approx(1.0)
