"""The fit, on machines whose true geometry is known. benchmarks/calibration.py runs 100."""

from dataclasses import replace

import numpy as np
import pytest
from support.machines import bed_error, misbuilt, spans, tool_error, touches
from support.schedule import all_but

from triglide_ros.calibration.fit import ImplausibleFitError, calibrate
from triglide_ros.calibration.pattern import POINT_COUNTS, probe_points
from triglide_ros.errors import InputError


@pytest.fixture
def nominal(reference):
    return reference.workspace


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def spoil(measurements, errors):
    return [
        each._replace(value=each.value + errors.get(n, 0.0)) for n, each in enumerate(measurements)
    ]


def fitted(fit):
    return {each.name for each in fit.dimensions if each.fitted}


@pytest.mark.parametrize("seed", all_but(5, range(20)))
def test_heights_flatten_the_bed_and_distances_true_the_tool(nominal, seed):
    rng = np.random.default_rng(seed)
    true = misbuilt(nominal, rng)
    heights, distances = touches(true, rng), spans(true, nominal, rng)
    flat, full = calibrate(nominal, heights), calibrate(nominal, heights + distances)
    assert bed_error(true, flat.workspace, rng) < 0.02e-3
    assert flat.workspace.geometry.rod_lengths == nominal.geometry.rod_lengths
    assert tool_error(true, full.workspace, rng) < 0.05e-3
    assert flat.outliers == full.outliers == []


@pytest.mark.parametrize("errors", [(1, -1, -1), (-1, 1, 1), (1, 1, -1)])
def test_the_most_unequal_rods_leave_a_margin_on_the_bed(nominal, rng, errors):
    rods = tuple(np.add(nominal.geometry.rod_lengths, np.multiply(errors, 1e-3)).tolist())
    true = replace(nominal, geometry=replace(nominal.geometry, rod_lengths=rods))
    fit = calibrate(nominal, touches(true, rng, noise=0.0))
    assert bed_error(true, fit.workspace, rng) < 0.019e-3


def test_exact_measurements_give_the_true_rods_even_over_a_tilted_bed(nominal, rng):
    nominal = replace(nominal, geometry=replace(nominal.geometry, bed_tilt=(0.002, -0.001)))
    true = misbuilt(nominal, rng)
    fit = calibrate(nominal, touches(true, rng, noise=0.0) + spans(true, nominal, rng, noise=0.0))
    assert fit.workspace.geometry.rod_lengths == pytest.approx(true.geometry.rod_lengths, abs=2e-5)
    assert fit.workspace.geometry.bed_tilt == (0.002, -0.001)


@pytest.mark.slow
def test_the_uncertainty_is_the_scatter_of_repeated_calibrations(nominal, rng):
    true = misbuilt(nominal, rng, rods=0.0)
    fits = [calibrate(nominal, touches(true, rng)) for _ in range(80)]
    rows = [[each for each in fit.dimensions if each.fitted] for fit in fits]
    scatter = np.std([[each.after for each in row] for row in rows], axis=0)
    claimed = np.mean([[each.uncertainty for each in row] for row in rows], axis=0)
    assert claimed == pytest.approx(scatter, rel=0.25)


@pytest.mark.parametrize(
    "errors",
    [{0: 1e-3}, {20: -1e-3}, {36: 1e-3}, {40: 1e-3}, {5: 0.05}, {3: 1e-3, 19: 1e-3, 30: -1e-3}],
)
def test_wrong_measurements_are_named_and_left_out(nominal, rng, errors):
    true = misbuilt(nominal, rng)
    fit = calibrate(nominal, spoil(touches(true, rng) + spans(true, nominal, rng), errors))
    assert fit.outliers == sorted(errors)
    assert fit.after[fit.outliers] == pytest.approx([-e for e in errors.values()], abs=0.1e-3)
    assert bed_error(true, fit.workspace, rng) < 0.02e-3


def test_seven_points_cannot_name_an_outlier(nominal, rng):
    fit = calibrate(nominal, spoil(touches(nominal, rng, probe_points(0.11, 7)), {2: 1e-3}))
    assert (fit.outliers, fit.spare) == ([], 1)
    assert fit.rms(fit.after) > 0.1e-3


def test_one_point_moves_the_switches_together_and_leaves_no_uncertainty(nominal, rng):
    true = replace(nominal, switch_heights=(0.541,) * 3)
    fit = calibrate(nominal, touches(true, rng, np.zeros((1, 2)), noise=0.0))
    assert fit.workspace.switch_heights == pytest.approx(true.switch_heights, abs=1e-9)
    assert fit.workspace.geometry == nominal.geometry
    assert [each.uncertainty for each in fit.dimensions] == [None] * 10


@pytest.mark.parametrize(
    ("points", "held"),
    [
        (probe_points(0.11, 7)[1:], "the radius"),
        (probe_points(0.005, 37), "the radius"),
        (probe_points(0.11, 7)[:2], "the radius"),
        (probe_points(0.11, 7)[[0, 1, 3, 5]], "the angles of towers 2 and 3"),
        (np.outer(np.linspace(-0.1, 0.1, 9), [0, 1]), "the differences between the switches"),
    ],
)
def test_what_the_points_cannot_determine_is_held(nominal, rng, points, held):
    assert held in calibrate(nominal, touches(nominal, rng, points)).held


def test_one_distance_gives_the_rods_common_length_only(nominal, rng):
    true = misbuilt(nominal, rng, rods=0.0)
    fit = calibrate(
        nominal, touches(true, rng, probe_points(0.11, 7)) + spans(true, nominal, rng)[:1]
    )
    assert "the differences between the rods" in fit.held
    assert "rod length 1" in fitted(fit)
    assert np.ptp(fit.workspace.geometry.rod_lengths) < 1e-12


@pytest.mark.parametrize("scale", [0.1, 1.2, 2.54, 10.0])
def test_distances_on_the_wrong_scale_are_refused(nominal, rng, scale):
    distances = [each._replace(value=scale * each.value) for each in spans(nominal, nominal, rng)]
    with pytest.raises(ImplausibleFitError, match="the fit is refused"):
        calibrate(nominal, touches(nominal, rng) + distances)


def test_heights_that_no_delta_explains_are_refused(nominal, rng):
    with pytest.raises(ImplausibleFitError, match="still misses"):
        calibrate(nominal, touches(nominal, rng, noise=1e-3))


def test_distances_alone_do_not_locate_the_bed(nominal, rng):
    with pytest.raises(InputError, match="no height"):
        calibrate(nominal, spans(nominal, nominal, rng))


@pytest.mark.parametrize("count", POINT_COUNTS)
def test_every_pattern_determines_six_dimensions(nominal, rng, count):
    points = probe_points(0.11, count)
    assert len(np.unique(points.round(6), axis=0)) == count
    assert len(fitted(calibrate(nominal, touches(nominal, rng, points)))) == 6
