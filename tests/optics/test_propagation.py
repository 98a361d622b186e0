import numpy as np
import pytest
from lenslet_beams import carried_phase
from mode_beams import PITCH, RAYLEIGH, WAIST, WAVELENGTH, K, X, Y, along, field, hermite, laguerre, with_noise

import beamlab
from beamlab.optics.beam_matrix import free_space
from beamlab.optics.field import Field, grid, power
from beamlab.optics.moments import exact_moments
from beamlab.optics.propagation import propagate, rescaled
from beamlab.optics.sampling import band_limited, compact

MIX = (0.8 + 0.2j, 0.3, -0.1, 0.47)


def mixture(x, y, z=0.0):
    return along(MIX, x, z=z) * along((1, 0.5j), y, 0.8 * WAIST, z)


def mismatch(found, exact):
    """The share of the power by which a field differs from exact(x, y), apart from a constant phase."""
    x, y = found.offsets()
    values, expected = (
        found.layers[0] * np.exp(1j * carried_phase(found)),
        exact(x + found.centre[0], y + found.centre[1]),
    )
    return 1 - abs(np.vdot(values, expected)) ** 2 / (power(values).sum() * power(expected).sum())


def total_power(found):
    return sum(power(layer).sum() for layer in found.layers) * np.prod(found.pitch[: found.values.ndim])


def assert_moves_as_rays(start, end, distance, tolerance):
    expected, found = exact_moments(start)[0].through(free_space(distance)), exact_moments(end)[0]
    sigma = np.sqrt(np.diag(expected.q))
    np.testing.assert_allclose((found.q - expected.q) / np.outer(sigma, sigma), 0, atol=tolerance)
    np.testing.assert_allclose((found.mean - expected.mean) / sigma, 0, atol=tolerance)
    assert total_power(end) == pytest.approx(total_power(start), rel=1e-6)


@pytest.mark.parametrize("budget", [2**20, 0], ids=["padded", "rescaled"])
@pytest.mark.parametrize(("start", "end"), [(0, 0.4), (0, -3), (-0.7, 0), (-0.7, 4), (0.5, -300), (0, 1e4)])
def test_modes_arrive_as_theory_says(start, end, budget):
    before = field(mixture(X, Y, start * RAYLEIGH))
    after = propagate(before, (end - start) * RAYLEIGH, budget)
    assert mismatch(after, lambda x, y: mixture(x, y, end * RAYLEIGH)) < 1e-8
    assert total_power(after) == pytest.approx(total_power(before), rel=1e-8)


@pytest.mark.parametrize("distance", [0.3, -2.0, 1e4])
def test_a_line_of_samples_propagates(distance):
    before = field(along(MIX, X[0]))
    after = propagate(before, distance, 2**12)
    assert after.values.ndim == 1
    assert mismatch(after, lambda x, y: along(MIX, x, z=distance)) < 1e-8
    assert total_power(after) == pytest.approx(total_power(before), rel=1e-8)


@pytest.mark.parametrize("distance", [0.02, 0.05, 0.08, -0.3, 50.0])
@pytest.mark.parametrize("cross", [0.0, 4.0])
def test_carried_tilt_and_curvature_pass_through_a_focus(distance, cross):
    curvature = np.array([[-20.0, cross], [cross, -12.5]])
    before = field(hermite((1, 0.4j), offset=(5e-4, -3e-4)), curvature=curvature, tilt=(2e-3, -1e-3), centre=(1e-3, 0))
    assert_moves_as_rays(before, propagate(before, distance, 2**14), distance, 1e-3)


@pytest.mark.parametrize("distance", [0.5, 40.0])
def test_a_beam_that_walks_off_its_grid_does_not_wrap_round(distance):
    before = field(hermite() * np.exp(7e-3j * K * X), incoherent=(laguerre(0, 1) * np.exp(6e-3j * K * X),))
    assert_moves_as_rays(before, propagate(before, distance, 2**19), distance, 2e-3)


def test_a_steep_beam_follows_the_tangent_of_its_angle():
    x, sine = grid((1, 1024), (WAVELENGTH / 4, 1))[0][0], 0.6
    before = Field(np.exp(-((x / 2e-5) ** 2) + 1j * K * sine * x), WAVELENGTH / 4, WAVELENGTH)
    assert exact_moments(propagate(before, 1e-3))[0].mean[0] == pytest.approx(0.75e-3, rel=1e-3)


@pytest.mark.parametrize("distance", [1e-5, -1e-5])
def test_evanescent_waves_die_out_in_either_direction(distance):
    x = grid((1, 1024), (WAVELENGTH / 8, 1))[0][0]
    beam = np.exp(-((x / 1e-5) ** 2))
    after = propagate(Field(beam * (1 + np.exp(2j * K * x)), WAVELENGTH / 8, WAVELENGTH), distance)
    assert total_power(after) == pytest.approx(power(beam).sum() * WAVELENGTH / 8, rel=1e-6)


def test_a_noisy_field_leaves_its_noise_behind_and_keeps_its_uncertainty():
    before = field(with_noise(hermite(1, 0), 3e-3))
    here, there = beamlab.analyze(before), beamlab.analyze(beamlab.propagate(before, 3.0))
    assert (there.m2_eff, there.m2_eff_uncertainty) == pytest.approx((here.m2_eff, here.m2_eff_uncertainty), rel=1e-3)
    assert there.x.waist_position_m == pytest.approx(here.x.waist_position_m - 3)


def test_only_rescaling_is_noted_as_paraxial():
    assert propagate(field(hermite()), 0.1).assumptions == ()
    assert "paraxial" in propagate(field(hermite()), 1e3).assumptions[0]


def test_nothing_stays_nothing():
    empty = field(np.zeros((8, 8)))
    assert not propagate(empty, 1.0).values.any()
    assert not compact(empty).values.any()


def test_what_cannot_be_done_is_refused():
    with pytest.raises(beamlab.InputError, match="distance in metres"):
        propagate(field(hermite()), np.nan)
    with pytest.raises(beamlab.InputError, match="principal axes"):
        rescaled(field(hermite(), curvature=np.array([[0, 1e4], [1e4, 0]])), 1.0)


@pytest.mark.parametrize(("centre", "shape"), [((0, 0), (200, 333)), ((0, 0), (71, 64)), ((-3, 5), (80, 91))])
def test_another_grid_holds_the_same_field(centre, shape):
    before = field(mixture(X, Y), curvature=np.diag([3.0, 3.0]))
    after = band_limited(before, centre, shape)
    assert after.values.shape == shape
    assert mismatch(after, lambda x, y: mixture(x, y) * np.exp(1.5j * K * (x * x + y * y))) < 1e-10


@pytest.mark.parametrize("steer", [True, False])
def test_a_compact_field_is_small_and_the_same(steer):
    def exact(x, y):
        return mixture(x - 1e-3, y + 5e-4) * np.exp(3e-3j * K * x)

    pitch = (PITCH / 2, PITCH / 3)
    small = compact(Field(exact(*grid((500, 511), pitch)), pitch, WAVELENGTH), steer=steer)
    assert max(small.values.shape) < (50 if steer else 80)
    assert mismatch(small, exact) < 1e-7
    assert (small.tilt != (0, 0)) == steer


@pytest.mark.parametrize("distance", [30.0, -500.0])
@pytest.mark.parametrize("side", [250, 251])
def test_a_sharp_edged_beam_reaches_its_far_field_on_a_small_grid(side, distance):
    x, y = grid((side, side), (1e-5, 1e-5))
    before = Field(np.exp(-(((x - 1e-4) / 1e-3) ** 50) - (y / 8e-4) ** 20 + 1j * K * 1e-3 * y), 1e-5, WAVELENGTH)
    after = propagate(before, distance)
    assert after.values.size < 4 * side**2
    assert_moves_as_rays(before, after, distance, 1e-6)
    assert beamlab.analyze(after).x.m2 == pytest.approx(4.0466248, rel=1e-6)
