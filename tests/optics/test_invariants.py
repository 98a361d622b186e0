"""What must hold for any beam."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mode_beams import RAYLEIGH, WAIST, K, X, Y, along, field, hermite

import beamlab
from beamlab.optics.beam_matrix import free_space, rotation
from beamlab.optics.lenses import CYLINDER, LENS, Element

parts = st.floats(-1, 1).map(lambda value: round(value, 3))
mixtures = st.lists(st.builds(complex, parts, parts), min_size=1, max_size=6).filter(lambda c: np.linalg.norm(c) > 0.1)
beams = st.tuples(mixtures, mixtures, mixtures)
turns = st.floats(-np.pi, np.pi)


def samples(beam, **placing):
    """A sum of two products, so that x and y are coupled in every way."""
    first, second, third = beam
    return hermite(first, second, **placing) + 0.3 * hermite(third, [0] * 6 + [1j], **placing)


def closed_form(coefficients):
    c = np.pad(coefficients / np.linalg.norm(coefficients), (0, 2))
    n = np.arange(len(coefficients))
    a = np.sum(c[n] * c[n + 2].conj() * np.sqrt((n + 1) * (n + 2)))
    b = np.sum(c[n] * c[n + 1].conj() * np.sqrt(n + 1))
    total = 1 + 2 * np.sum(n * abs(c[n]) ** 2)
    return np.sqrt(total**2 + 8 * (b**2 * a.conj()).real - 4 * abs(a) ** 2 - 4 * abs(b) ** 2 * total)


def assert_q(result, expected, tolerance=1e-6):
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(result.q / scale, expected / scale, atol=tolerance)


@given(mixtures, mixtures, st.floats(-0.8, 0.8))
def test_mode_mixtures_match_the_closed_form(across, up, z):
    result = beamlab.analyze(field(hermite(across, up, z=(z * RAYLEIGH, 0))))
    expected = closed_form(np.array(across)), closed_form(np.array(up))
    assert (result.x.m2, result.y.m2) == pytest.approx(expected, rel=1e-8)
    assert result.m2_eff == pytest.approx(np.sqrt(np.prod(expected)), rel=1e-8)


@given(mixtures)
def test_one_dimensional_mixtures_match_the_closed_form(mixture):
    assert beamlab.analyze(field(along(mixture, X[0]))).x.m2 == pytest.approx(closed_form(np.array(mixture)), rel=1e-8)


@given(beams, st.sampled_from([-1e4, -30, -2, -0.3, 0.01, 1, 5, 100, 1e3]))
def test_propagation_keeps_m2_and_moves_q_as_rays_would(beam, ranges):
    start = field(samples(beam))
    distance = ranges * RAYLEIGH
    before, after = beamlab.analyze(start), beamlab.analyze(beamlab.propagate(start, distance))
    # The exact kernel departs from the paraxial one by the square of the divergence.
    assert after.m2_eff == pytest.approx(before.m2_eff, rel=1e-5)
    assert_q(after, free_space(distance) @ before.q @ free_space(distance).T, 3e-5)
    assert after.verdict == "ok"


@given(beams, st.sampled_from([LENS, CYLINDER]), st.floats(0.6, 20), st.sampled_from([-1, 1]), turns)
def test_a_lens_keeps_m2_and_changes_q_by_its_ray_matrix(beam, kind, focal_length, sign, turn):
    lens = Element(kind, sign * focal_length, azimuth=turn)
    squared = X**2 + Y**2 if kind == LENS else (X * np.cos(turn) + Y * np.sin(turn)) ** 2
    before = beamlab.analyze(field(samples(beam)))
    after = beamlab.analyze(field(samples(beam) * np.exp(-0.5j * K * squared / lens.value)))
    assert after.m2_eff == pytest.approx(before.m2_eff, rel=1e-8)
    assert after.intrinsic_astigmatism == pytest.approx(before.intrinsic_astigmatism, abs=1e-6)
    assert_q(after, lens.matrix @ before.q @ lens.matrix.T)


@given(beams, st.floats(-300, 300), st.floats(-300, 300), st.floats(-100, 100))
def test_a_carried_curvature_keeps_m2_however_strong(beam, xx, yy, xy):
    curved = field(samples(beam), curvature=np.array([[xx, xy], [xy, yy]]))
    assert beamlab.analyze(curved).m2_eff == pytest.approx(beamlab.analyze(field(samples(beam))).m2_eff, rel=1e-8)


@given(beams, turns)
def test_rotation_keeps_m2_and_twist(beam, turn):
    before, after = (beamlab.analyze(field(samples(beam, turn=angle))) for angle in (0, turn))
    assert (after.m2_eff, after.oam) == pytest.approx((before.m2_eff, before.oam), abs=1e-7)
    assert_q(after, rotation(-turn) @ before.q @ rotation(-turn).T)


@given(beams, parts, parts, parts, parts)
def test_offset_and_tilt_move_only_the_means(beam, x, y, tilt_x, tilt_y):
    moved = samples(beam, offset=(x * WAIST, y * WAIST)) * np.exp(4e-3j * K * (tilt_x * X + tilt_y * Y))
    before, after = beamlab.analyze(field(samples(beam))), beamlab.analyze(field(moved))
    assert_q(after, np.array(before.q))
    keys = ("x.centroid_m", "y.centroid_m", "x.pointing_rad", "y.pointing_rad")
    changes = [after.value(key) - before.value(key) for key in keys]
    assert changes == pytest.approx([x * WAIST, y * WAIST, 4e-3 * tilt_x, 4e-3 * tilt_y], abs=1e-10)


@given(beams, st.integers(-100, 100), turns)
def test_the_unit_and_the_phase_of_the_samples_do_not_matter(beam, exponent, phase):
    scaled = beamlab.analyze(field(samples(beam) * 10.0**exponent * np.exp(1j * phase)))
    assert_q(scaled, np.array(beamlab.analyze(field(samples(beam))).q))
    assert scaled.m2_eff >= 1
