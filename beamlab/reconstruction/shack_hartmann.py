"""From Shack-Hartmann readings to a field. Q comes from the slopes, which neither alias nor lose twist."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from beamlab.errors import InputError
from beamlab.optics.beam_matrix import ANGLE, POSITION, BeamMatrix
from beamlab.optics.field import Field, Pair, checked_pitch, checked_wavelength, pair
from beamlab.optics.notice import Notice
from beamlab.optics.own_frame import best_curvature
from beamlab.reconstruction.lenslets import matrix
from beamlab.reconstruction.lenslets.grids import COARSE, coordinates, gradient, noise_variance
from beamlab.reconstruction.lenslets.light import find_light, has_nodal_lines
from beamlab.reconstruction.lenslets.matrix import Rays, rays, sharpened
from beamlab.reconstruction.lenslets.samples import complex_samples
from beamlab.reconstruction.lenslets.slopes import Slopes, from_phase, from_slopes
from beamlab.reconstruction.lenslets.wings import Wings, restore_wings, room_for_wings

_SMALLEST_RADIUS = 4  # lenslets
_BLANKED_LIMIT, _CUT_LIMIT = 0.012, 0.004  # shares of the second moment
_BACKGROUND_LIMIT = 0.02  # of the peak
_NOISE_LIMIT, _EDGE_LIMIT = 0.3, 0.04  # shares of the angular variance

_COHERENT = (
    "A Shack-Hartmann sensor sees one slope to a lenslet, so the beam is taken as coherent and free of nodal lines. "
    "A beam of several incoherent modes has a higher M² than this."
)
_NO_BEAM = Notice(
    "no_beam", "No patch of lenslets is lit. Check that the beam reaches the sensor, or raise the exposure.", True
)
_TOO_NOISY = Notice("low_signal", "Noise makes up much of the beam's spread in angle. Raise the exposure, or average.")
_NODAL = Notice(
    "nodal_lines",
    "Dark lines cross the beam. Lenslets cannot see the phase jump there, so M² reads low. Measure it from a hologram.",
)
_CLIPPED = Notice(
    "clipped",
    "The beam is cut by the sensor's edge or by an aperture, so M² is unreliable. Centre it, make it smaller, "
    "or open the pupil in the sensor's software.",
)


def reconstruct_lenslets(data: np.ndarray, pitch: Pair, wavelength: float, centre: Pair = (0.0, 0.0)) -> Field:
    """The field, with its beam matrix, from [intensity, x angle, y angle] or [intensity, optical path].

    NaN marks unlit lenslets. The field's grid is cut to the beam and has room for its wings.
    """
    data, pitch, wavelength = _checked(data), checked_pitch(pitch), checked_wavelength(wavelength)
    light = find_light(data)
    if light is None:
        return Field(np.zeros(data.shape[1:]), pitch, wavelength, centre=centre, warnings=(_NO_BEAM,))

    box = ndimage.find_objects(light.lit.astype(int))[0]
    room = room_for_wings(light.intensity, light.lit)
    lit, seen, *readings = (
        np.pad((light.lit * np.nan_to_num(p))[box], room) for p in (light.lit, light.intensity, *data[1:])
    )
    wings, k = restore_wings(seen, lit), 2 * np.pi / wavelength
    if len(readings) == 1:
        slopes = from_phase(k * readings[0], lit, wings.intensity)
    else:
        slopes = from_slopes(k * np.array([side * part for side, part in zip(pitch, readings)]), lit, wings.intensity)

    beam, notices = _measured(wings, slopes, lit, wavelength)
    as_exported = rays(seen, slopes.raw)
    uncorrected = BeamMatrix(as_exported.q, as_exported.mean, wavelength)
    middle = pair(centre + coordinates(data.shape[1:])[:, *box].mean((1, 2)) * pitch)
    field = _sampled(sharpened(wings.intensity), slopes.values, _in_metres(beam, pitch, middle), pitch, middle)
    notices += _background_warnings(light.background)
    return field.annotated(
        beam=None if any(notice.fatal for notice in notices) else field.beam,
        uncorrected=_in_metres(uncorrected, pitch, middle) if _modelled(wings) else None,
        warnings=tuple(notices),
        assumptions=tuple(_assumptions(wings, light.background)),
    )


def _checked(data: np.ndarray) -> np.ndarray:
    data = np.asarray(data)
    if data.dtype.kind not in "iuf" or data.ndim != 3 or len(data) not in (2, 3) or min(data.shape[1:]) < 3:
        raise InputError(
            f"Shack-Hartmann data of {data.dtype} and shape {data.shape} cannot be used. Give real maps of at least "
            "3×3 lenslets: the intensity, then either both slopes or the wavefront."
        )
    return np.where(np.isfinite(data), data, np.nan).astype(float)


def _measured(wings: Wings, slopes: Slopes, lit: np.ndarray, wavelength: float) -> tuple[BeamMatrix, list[Notice]]:
    """Q in lenslets and radians per lenslet, with its errors, and the warnings that those errors call for."""
    intensity = sharpened(wings.intensity)
    variances = noise_variance(np.sqrt(wings.intensity), lit, wings.intensity), slopes.variance
    noisy, noise = rays(intensity, slopes.values), matrix.noise_spread(intensity, *variances)
    clean = replace(noisy, spread=noisy.spread - noise)
    unresolved = rays(intensity, slopes.values, COARSE)
    radius = 2 * np.sqrt(np.linalg.eigvalsh(noisy.position)[0])
    nodal, total = has_nodal_lines(wings.intensity, radius), np.trace(noisy.spread)
    sharp = not wings.hard and np.trace(noisy.spread - unresolved.spread - 0.3 * noise) > _EDGE_LIMIT * total
    bias = [
        0.3 * clean.change_to(noisy),
        0.3 * noisy.change_to(rays(wings.intensity, slopes.values)),
        0.3 * noisy.change_to(rays(intensity, slopes.raw)),
        (3 if sharp else 1) * noisy.change_to(unresolved),
        clean.widened(0, 0.2 * nodal),
        *_wing_errors(noisy, wings, slopes, lit),
    ]
    scatter = matrix.scatter(clean, intensity, slopes.values, *variances)
    beam = BeamMatrix(clean.q, clean.mean, wavelength, scatter=scatter, bias=np.array(bias))
    notices = [*_wing_warnings(wings), *[_NODAL] * nodal, *_sampling_warnings(radius, sharp)]
    if not beam.physical:
        return beam, [replace(_TOO_NOISY, fatal=True)]
    return beam, [*notices, *[_TOO_NOISY] * bool(np.trace(noise) > _NOISE_LIMIT * total)]


def _wing_errors(beam: Rays, wings: Wings, slopes: Slopes, lit: np.ndarray) -> list[np.ndarray]:
    """Unseen wings may be wider or rougher than the model, and their aberrations need not follow the core's."""
    if wings.hard:
        return [beam.widened(0.5, 0), beam.widened(0, 1)]
    steepness = gradient(np.sqrt(wings.intensity))[:, ~lit]
    in_angle = np.sum(steepness**2) / (wings.intensity.sum() * np.trace(beam.spread))
    aberrations = 0.5 * beam.change_to(rays(sharpened(wings.intensity), slopes.cautious))
    return [beam.widened(0.4 * wings.blanked + wings.cut, 0), beam.widened(0, 0.4 * in_angle + wings.cut), aberrations]


def _modelled(wings: Wings) -> bool:
    return wings.blanked > _BLANKED_LIMIT or wings.cut > _CUT_LIMIT


def _wing_warnings(wings: Wings) -> Iterator[Notice]:
    if wings.hard or wings.cut > _CUT_LIMIT:
        yield _CLIPPED
    if wings.blanked > max(_BLANKED_LIMIT, wings.cut):
        yield Notice(
            "truncated_wings",
            f"Lenslets below {100 * wings.threshold:.2g} % of the peak are dark, which hides {wings.blanked:.0%} of "
            "the second moment. M² rests on a model of those wings and would miss a halo there. Lower the sensor's "
            "threshold, or raise the exposure.",
        )


def _sampling_warnings(radius: float, sharp: bool) -> Iterator[Notice]:
    if radius < _SMALLEST_RADIUS:
        message = f"The beam's radius is only {radius:.1f} lenslets, so M² is unreliable. Expand it to 7 or more."
        yield Notice("undersampled", message)
    elif sharp:
        yield Notice("undersampled", "The beam has detail finer than the lenslets, so M² reads low. Expand the beam.")


def _background_warnings(level: float) -> Iterator[Notice]:
    if level > _BACKGROUND_LIMIT:
        message = (
            f"A background of {level:.0%} of the peak was subtracted, and any wide halo with it. Shade the sensor."
        )
        yield Notice("background", message)


def _assumptions(wings: Wings, background: float) -> Iterator[str]:
    yield _COHERENT
    if _modelled(wings):
        yield "Beyond the lit lenslets, the intensity and the wavefront are taken to go on as they do within them."
    if background > 1e-5:
        yield f"An even {100 * background:.2g} % of the peak is taken as background, not as part of the beam."


def _in_metres(beam: BeamMatrix, pitch: Pair, middle: Pair) -> BeamMatrix:
    beam = beam.through(np.diag([pitch[0], 1 / (beam.k * pitch[0]), pitch[1], 1 / (beam.k * pitch[1])]))
    return replace(beam, mean=beam.mean + np.array([middle[0], 0, middle[1], 0]))


def _sampled(intensity: np.ndarray, slopes: np.ndarray, beam: BeamMatrix, pitch: Pair, middle: Pair) -> Field:
    """The samples hold only what the analytic tilt and curvature leave over."""
    curvature, size = best_curvature(beam), np.reshape(pitch, (2, 1, 1))
    tilt = beam.mean[ANGLE] - curvature @ (beam.mean[POSITION] - middle)
    carried = tilt[:, None, None] + np.tensordot(curvature, coordinates(intensity.shape) * size, 1)
    values, zoom = complex_samples(intensity, slopes - beam.k * size * carried)
    fine = np.divide(pitch, zoom)
    return Field(values, fine, beam.wavelength, centre=middle, tilt=pair(tilt), curvature=curvature, beam=beam)
