"""Q through white noise: windows drawn from the data, the noise's moments subtracted, and what error remains."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from beamlab.analysis.flattening import Wavefront, mean_wavefront
from beamlab.analysis.smoothing import broad_mean, local_mean
from beamlab.analysis.support import Support, find_support
from beamlab.analysis.windowed import Windowed, centred_spectrum
from beamlab.optics.beam_matrix import ANGLE, POSITION, BeamMatrix
from beamlab.optics.field import Field, Noise, pair
from beamlab.optics.moments import in_metres

Box = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class Denoised:
    """`field` is the light that was counted, and `window` the counted region on the original grid.

    `edge_shares` are the parts of the variances of (x, θx, y, θy) at the edges of the grid.
    The first two of the beam's biases allow for wings beneath the noise, in position and in angle.
    """

    beam: BeamMatrix
    field: Field
    window: np.ndarray
    edge_shares: list[float]
    signal_to_noise: float


def denoise(field: Field, noise: Noise) -> Denoised | None:
    """Measure a coherent field with a noise floor. None means that nothing stands above the noise."""
    scale = math.sqrt(noise.variance.mean(dtype=float))
    values, variance = (field.layers[0] / scale).astype(np.complex64), (noise.variance / scale**2).astype(np.float32)
    intensity = abs(values) ** 2
    ratio = intensity / _detection_floor(variance)
    if (place := find_support(ratio)) is None:
        return None
    box = _bounding_box(place.window)
    window, variance_in_box = place.window[box], variance[box]
    wavefront = mean_wavefront(values[box], (local_mean(ratio)[box] > 6) & (window > 0.5))
    values = wavefront.removed_from(values[box])

    # The angular search looks at the unwindowed samples, whose noise is still white.
    angular = _angular_ratio(values, variance_in_box)
    if (band := find_support(*angular)) is None:
        return None
    band = _with_ghosts(band, values, variance_in_box, window)
    light = Windowed(values * window, variance_in_box * window**2, band.window)
    if light.power <= 0 or not (light.q.diagonal()[: 2 * field.values.ndim] > 0).all():
        return None

    calibration = noise.calibration[box] if np.ndim(noise.calibration) else noise.calibration  # type: ignore[index]
    scatter, fixed = _errors(light, calibration)
    wings = np.zeros((2, 4, 4))
    step = 2 * np.pi / np.array(values.shape[::-1])
    wings[0, POSITION, POSITION], wings[1, ANGLE, ANGLE] = place.unseen, band.unseen * step * step[:, None]
    counted = _counted(field, box, wavefront, light.values * scale)
    beam = in_metres(
        BeamMatrix(light.q, light.mean, field.wavelength, 2, scatter, np.concatenate([wings, fixed])), counted
    )
    here, there = _edge_shares(intensity - variance, variance, place), _edge_shares(angular[0] - 1, 1.0, band)
    shares = [here[0], there[0], here[1], there[1]]
    return Denoised(beam, counted, place.window, shares, light.power / float(variance_in_box.mean()))


def _detection_floor(variance: np.ndarray) -> np.ndarray:
    """The broad noise level, raised where a blemish makes the noise itself stand out."""
    return np.maximum(broad_mean(variance), 0.5 * variance) + 1e-4


def _bounding_box(window: np.ndarray) -> Box:
    """A box round the window, with room for the angular filter to spread it, of a size that transforms quickly."""
    box = []
    for axis, n in enumerate(window.shape):
        used = np.flatnonzero(window.any(1 - axis))
        first, last = int(used[0]), int(used[-1])
        size = min(n, fft.next_fast_len(max(24, int(1.25 * (last - first)) + 4), True))
        start = min(max((first + last + 1 - size) // 2, 0), n - size)
        box.append(slice(start, start + size))
    return box[0], box[1]


def _angular_ratio(values: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, float]:
    """Power over noise in the spectrum, and how many bins share their noise because it is uneven in position."""
    level = float(variance.sum()) / variance.size
    return abs(centred_spectrum(values)) ** 2 / level, float(np.vdot(variance, variance)) / variance.size / level**2


def _with_ghosts(band: Support, values: np.ndarray, variance: np.ndarray, window: np.ndarray) -> Support:
    """Add the angles of spots apart from the main one: they may be too faint to show in the noise of the whole box."""
    from scipy import ndimage  # slow to import, and exact fields do without

    labels, count = ndimage.label(window > 0.9)
    if count < 2:
        return band
    main = np.bincount(labels.ravel(), (abs(values) ** 2).ravel())[1:].argmax() + 1
    others = local_mean(((labels > 0) & (labels != main)).astype(np.float32))
    ghosts = find_support(*_angular_ratio(values * others, variance * others**2))
    return replace(band, window=np.maximum(band.window, ghosts.window)) if ghosts else band


def _errors(light: Windowed, calibration: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The changes of Q that the frame's noise makes, and those that the calibration's makes in every frame alike."""
    if not np.any(calibration):
        return light.errors(light.variance), np.zeros((0, 4, 4))
    return light.errors(light.variance), light.errors(calibration * abs(light.values) ** 2)


def _counted(field: Field, box: Box, wavefront: Wavefront, values: np.ndarray) -> Field:
    """The field of the `values` in the box, which carries the wavefront that was taken out of them."""
    pitch = np.array(field.pitch)
    shift = pitch * [(part.start + part.stop - n) / 2 for part, n in zip(box, field.layers[0].shape)][::-1]
    return field.annotated(
        values=values if field.values.ndim == 2 else values[0],
        centre=pair(field.centre + shift),
        tilt=pair(field.tilt + field.curvature @ shift + wavefront.slope / (field.k * pitch)),
        curvature=field.curvature + wavefront.bend / (field.k * pitch * pitch[:, None]),
        noise=None,
    )


def _edge_shares(excess: np.ndarray, variance: np.ndarray | float, support: Support) -> list[float]:
    """For x and y: the share of the variance, beyond doubt, in the outer 2 % of the grid."""
    shares = [0.0, 0.0]
    for axis in (0, 1):
        n = excess.shape[1 - axis]
        width, used = max(1, round(0.02 * n)), support.window.max(axis)
        if n > 1 and (used[:width].any() or used[-width:].any()):
            at = np.arange(n)
            edge = (at < width) | (at >= n - width)
            profile, doubt = (excess * support.window).sum(axis), ((variance * support.window) ** 2).sum(axis)
            lever = (at - at @ profile / profile.sum()) ** 2 + 1 / 12
            sure = profile[edge] @ lever[edge] - 4 * np.sqrt(doubt[edge] @ lever[edge] ** 2)
            shares[axis] = max(0.0, float(sure / max(profile @ lever, 1e-30)))
    return shares
