"""Exact fields against closed forms."""

import subprocess
import sys

import numpy as np
import pytest
from hologram_beams import codes, gauss, hermite, turned

from beamlab import Field, InputError, analyze

WAVELENGTH, PITCH = 800e-9, (8e-6, 11e-6)
K = 2 * np.pi / WAVELENGTH
X, Y = (np.arange(301)[None, :] - 150) * PITCH[0], (np.arange(220)[:, None] - 109.5) * PITCH[1]


def mode(order, x, waist, z=0.0):
    """A Hermite-Gauss mode a distance z past its waist, without its Gouy phase."""
    rayleigh = K * waist**2 / 2
    return hermite(order, x, waist * np.hypot(1, z / rayleigh)) * np.exp(0.5j * K * x**2 * z / (z**2 + rayleigh**2))


def measured(values, **known):
    return analyze(Field(values, PITCH, WAVELENGTH, **known))


def test_every_parameter_of_an_offset_tilted_mode():
    result = measured(mode(2, X - 1e-4, 1.3e-4, 0.06) * mode(1, Y + 5e-5, 1.6e-4, -0.04) * np.exp(3e-3j * K * X))
    for axis, m2, waist, z, centre in ((result.x, 5, 1.3e-4, 0.06, 1e-4), (result.y, 3, 1.6e-4, -0.04, -5e-5)):
        rayleigh, radius = K * waist**2 / 2, waist * np.sqrt(m2)
        expected = {
            "m2": m2,
            "centroid_m": centre,
            "radius_m": radius * np.hypot(1, z / rayleigh),
            "curvature_radius_m": z + rayleigh**2 / z,
            "waist_radius_m": radius,
            "waist_position_m": -z,
            "half_divergence_rad": radius / rayleigh,
            "rayleigh_range_m": rayleigh,
            "bpp_m_rad": m2 * WAVELENGTH / np.pi,
        }
        assert {key: getattr(axis, key) for key in expected} == pytest.approx(expected, rel=1e-8)
    assert result.x.pointing_rad == pytest.approx(3e-3)
    assert (result.m2_eff, result.beam_class, result.verdict) == (pytest.approx(15**0.5), "simple_astigmatic", "ok")


def test_the_four_mode_beam_in_one_dimension():
    x = np.linspace(-5e-3, 5e-3, 1001)
    values = sum(c * hermite(m, x, 642e-6) for m, c in enumerate((0.8 + 0.2j, 0.3, -0.099 - 0.01j, 0.469)))
    result = analyze(Field(values, x[1] - x[0], 400e-9))
    assert result.x.m2 == pytest.approx(2.4662637, rel=1e-7)
    assert (result.y, result.m2_eff, result.beam_class, result.verdict) == (None, None, None, "ok")


@pytest.mark.parametrize("charge", [1, -3])
def test_a_vortex(charge):
    result = measured((X + 1j * np.sign(charge) * Y) ** abs(charge) * gauss(X, Y, 2e-4))
    assert (result.x.m2, result.m2_eff**2, result.oam) == pytest.approx((abs(charge) + 1, 2 * abs(charge) + 1, charge))
    assert (result.intrinsic_astigmatism, result.beam_class) == (pytest.approx(2 * charge**2), "general_astigmatic")


@pytest.mark.parametrize("degrees", [-40, 12])
def test_axes_are_found_where_the_beam_is_round_in_this_plane(degrees):
    u, v = turned(X, Y, degrees)
    result = measured(mode(0, u, 1.5e-4, 0.08) * mode(0, v, 1.5e-4, -0.08))
    assert (np.degrees(result.azimuth_rad), result.beam_class) == (pytest.approx(degrees), "simple_astigmatic")
    assert [axis.waist_position_m for axis in result.principal] == pytest.approx([-0.08, 0.08])
    assert [axis.m2 for axis in result.principal] == pytest.approx([1, 1])


@pytest.mark.parametrize(("ratio", "expected"), [(1, "stigmatic"), (0.88, "stigmatic"), (0.86, "simple_astigmatic")])
def test_the_limit_of_roundness(ratio, expected):
    assert measured(gauss(X, Y / ratio, 2e-4)).beam_class == expected


def test_a_gaussian_whose_phase_and_intensity_have_other_axes():
    result = measured(gauss(X, 2 * Y, 3e-4) * np.exp(2j * K * X * Y))
    assert (result.m2_eff, result.beam_class) == (pytest.approx(1), "general_astigmatic")
    assert result.x.m2 == pytest.approx(np.hypot(1, 2 * K * 1.5e-4 * 0.75e-4 * 2))  # 2k·σx·σy·curvature


def test_incoherent_parts_add_their_moments():
    left, right = (gauss(X - shift, Y, 1e-4) for shift in (-3e-4, 3e-4))
    assert measured(left, incoherent=(right,)).x.m2 == pytest.approx(np.sqrt(1 + 4 * 3**2))


@pytest.mark.parametrize(("scale", "kind"), [(1e-28, "c8"), (1e25, "c8"), (1e-200, "c16"), (1e200, "c16")])
def test_the_amplitude_does_not_matter(scale, kind):
    assert measured(np.asfortranarray(scale * mode(1, X, 2e-4) * mode(0, Y, 2e-4), kind)).x.m2 == pytest.approx(3)


@pytest.mark.parametrize(
    ("values", "code", "advice"),
    [
        (gauss(X - 9e-4, Y, 4e-4), "clipped", "wide"),
        (mode(3, X, 1e-5) * mode(0, Y, 2e-4), "undersampled", "pitch of"),
        (np.hypot(X, Y) < 4e-4, "undersampled", "hard edge"),
        (0 * X * Y, "no_beam", "zero"),
    ],
)
def test_bad_sampling_is_named_with_its_remedy(values, code, advice):
    (warning,) = measured(values).warnings
    assert warning.code == code
    assert advice in warning.message


def test_a_beam_beyond_the_paraxial_limit():
    x = np.arange(-200, 201) * 5e-8
    assert codes(analyze(Field(np.exp(-((x / 1e-6) ** 2)), 5e-8, WAVELENGTH))) == {"non_paraxial"}


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_samples_that_are_not_numbers_are_refused(bad):
    values = gauss(X, Y, 2e-4)
    values[3, 7] = bad
    with pytest.raises(InputError, match=r"NaN or infinite.*\(3, 7\)"):
        measured(values)


def test_an_exact_field_needs_no_slow_imports():
    script = (
        "import sys, numpy, beamlab; x = numpy.linspace(-3, 3, 64);"
        "beamlab.analyze(beamlab.Field(numpy.exp(-x**2 - x[:, None]**2), 1e-5, 1e-6));"
        "sys.exit('scipy.ndimage' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
