"""Q through white noise: windows drawn from the data, the noise's moments subtracted, and what error remains."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from beamlab.analysis.support import Support, find_support, local_mean
from beamlab.optics.beam_matrix import ANGLE, POSITION, BeamMatrix, assemble
from beamlab.optics.field import Field, Noise, grid, pair, power, quadratic, spread
from beamlab.optics.moments import in_metres, wavenumbers

_UNSEEN_HALO = 0.5  # of the halo that was found; see docs/method.md
_PAIRS = np.triu_indices(4)


@dataclass(frozen=True, eq=False)
class Denoised:
    """`field` is the light that was counted, and `window` the counted region on the original grid.

    `edge_shares` are the parts of the variances of (x, θx, y, θy) at the edges of the grid.
    """

    beam: BeamMatrix
    field: Field
    window: np.ndarray
    edge_shares: list[float]
    signal_to_noise: float


def denoise(field: Field, noise: Noise) -> Denoised | None:
    """Measure a coherent field with a noise floor. None means that nothing stands above the noise."""
    scale = float(np.sqrt(noise.variance.mean(dtype=float)))
    values, variance = (field.layers[0] / scale).astype(np.complex64), (noise.variance / scale**2).astype(np.float32)
    intensity = power(values)
    ratio = intensity / _detection_floor(variance)
    if (place := find_support(ratio)) is None:
        return None
    box = _bounding_box(place.window)
    local, variance_in_box, window = field.cropped(*box), variance[box], place.window[box]
    values, local = _flatten(values[box], window, ratio[box], local)

    # The angular search looks at the unwindowed samples, whose noise is still white.
    level = variance_in_box.mean()
    spectrum = fft.fftshift(power(fft.fft2(values, norm="ortho")))
    if (band := find_support(spectrum / level, float((variance_in_box**2).mean() / level**2))) is None:
        return None
    light = _Light(values * window, variance_in_box * window**2, fft.ifftshift(band.window))
    if light.power <= 0 or not (np.diag(light.q)[: 2 * field.values.ndim] > 0).all():
        return None

    fixed = np.broadcast_to(noise.calibration, variance.shape)[box] * power(light.values)
    scatter, fixed_share = light.errors(fixed)
    halos = [_halo_error(place, intensity - variance, POSITION, 1.0)]
    halos.append(_halo_error(band, spectrum - level, ANGLE, 2 * np.pi / np.array(spectrum.shape[::-1])))
    bias = np.concatenate([halos, scatter * np.sqrt(fixed_share)])
    beam = BeamMatrix(light.q, light.mean, field.wavelength, 2, scatter * np.sqrt(1 - fixed_share), bias)
    edges = [_edge_shares(intensity - variance, variance, place), _edge_shares(spectrum - level, level, band)]
    return Denoised(
        in_metres(beam, local),
        local.with_layers([light.values * scale]),
        place.window,
        [edges[0][0], edges[1][0], edges[0][1], edges[1][1]],
        light.power / level,
    )


def broad_mean(values: np.ndarray) -> np.ndarray:
    """The mean over a fifth of the frame each way: steady enough to set thresholds by."""
    return ndimage.uniform_filter(values, [max(min(n, 15), n // 5) for n in values.shape], mode="reflect")


def _detection_floor(variance: np.ndarray) -> np.ndarray:
    """The broad noise level, raised where a blemish makes the noise itself stand out."""
    return np.maximum(np.maximum(broad_mean(variance), 0.5 * variance), 0.05 * np.median(variance[::4, ::4]) + 1e-4)


def _bounding_box(window: np.ndarray) -> tuple[slice, slice]:
    """A box round the window, with room for the angular filter to spread it, of a size that transforms quickly."""
    box = []
    for axis, n in enumerate(window.shape):
        first, last = np.flatnonzero(window.any(1 - axis))[[0, -1]]
        size = min(n, fft.next_fast_len(max(24, int(1.25 * (last - first)) + 4)))
        start = int(np.clip((first + last + 1 - size) // 2, 0, n - size))
        box.append(slice(start, start + size))
    return box[0], box[1]


def _flatten(values: np.ndarray, window: np.ndarray, ratio: np.ndarray, field: Field) -> tuple[np.ndarray, Field]:
    """Move the mean tilt and curvature out of the samples, so that the angular window can be tight."""
    x, y = grid(values.shape)
    lit = (local_mean(ratio) > 6) & (window > 0.5)
    if not lit.any():
        return values, field
    steps = np.zeros((2, *values.shape), np.complex64)
    steps[0, :, 1:], steps[1, 1:] = values[:, 1:] * values[:, :-1].conj(), values[1:] * values[:-1].conj()
    steps = steps[:, lit]
    rows, columns = np.nonzero(lit)
    places = np.stack([np.ones(len(rows)), x[0, columns], y[rows, 0]])
    slopes, fits = np.angle(steps), np.zeros((2, 3))
    for axis, weight in enumerate(abs(steps)):
        weighted = places * weight
        fits[axis] = np.linalg.lstsq(weighted @ places.T, weighted @ slopes[axis], rcond=1e-10)[0]
    bend = (fits[:, 1:] + fits[:, 1:].T) / 2
    middle = places[1:] @ (weight := abs(steps).sum(0)) / max(weight.sum(), 1e-30)
    slope = fits[:, 0] + fits[:, 1:] @ middle + np.diag(bend) / 2  # a step belongs half a sample back

    # A ghost that does not follow the curvature must not be pushed past the Nyquist limit.
    removed = abs(bend @ (places[1:] - middle[:, None])).max(1)
    allowed = np.maximum(np.pi / 2, 1.1 * abs(slopes - slope[:, None]).max(1))
    bend *= min(1.0, *(allowed / np.maximum(removed, 1e-9)))
    slope -= bend @ middle
    phase = (slope[0] * x + slope[1] * y + quadratic(bend, x, y) / 2).astype(np.float32)
    pitch = np.array(field.pitch)
    tilt = pair(field.tilt + slope / (field.k * pitch))
    field = replace(field, tilt=tilt, curvature=field.curvature + bend / (field.k * np.outer(pitch, pitch)))
    return values * (np.cos(phase) - 1j * np.sin(phase)), field


class _Light:
    """The doubly windowed field and its moments, in samples and radians per sample."""

    def __init__(self, values: np.ndarray, variance: np.ndarray, angular_window: np.ndarray) -> None:
        self.variance = variance
        self.spectrum = fft.fft2(values.astype(complex), norm="ortho") * angular_window
        self.values = fft.ifft2(self.spectrum, norm="ortho")
        x, y = grid(values.shape)
        kx, ky = wavenumbers(x.size)[None, :], wavenumbers(y.size)[:, None]

        # What the same windows leave of the noise, on average.
        response = power(fft.ifft2(angular_window))
        noise_here = fft.irfft2(fft.rfft2(variance) * fft.rfft2(response), values.shape)
        noise_there = variance.mean() * angular_window**2
        self.power, centroid, position = spread(power(self.values) - noise_here, x, y)
        _, pointing, angle = spread(power(self.spectrum) - noise_there, kx, ky)
        self.x, self.y, self.kx, self.ky = x - centroid[0], y - centroid[1], kx - pointing[0], ky - pointing[1]

        self.slopes = fft.ifft2(np.stack([self.spectrum * self.kx, self.spectrum * self.ky]), norm="ortho")
        currents = (self.values.conj() * self.slopes).real
        mixed = np.stack([currents.sum(1) @ self.x[0], currents.sum(2) @ self.y[:, 0]])
        noise_power, noise_centroid, _ = spread(noise_here, self.x, self.y)
        mixed -= noise_power * np.outer(noise_centroid, spread(noise_there, self.kx, self.ky)[1])
        self.q = assemble(position, mixed / max(self.power, 1e-30), angle)
        self.mean = np.stack([centroid, pointing], axis=1).ravel()

    def errors(self, fixed_variance: np.ndarray) -> tuple[np.ndarray, float]:
        """Independent one-sigma changes of Q, and the share of their variance that calibration noise makes.

        Noise n changes the moment of an operator H by 2 Re⟨(H − ⟨H⟩)E, n⟩. The measured E holds noise too,
        which brings in the noise × noise term: the only one for a perfect Gaussian, whose M² is at a minimum.
        """
        e, (e_x, e_y), x, y = self.values, self.slopes, self.x, self.y
        second = np.stack(
            [self.spectrum * (a * b) for a, b in ((self.kx, self.kx), (self.kx, self.ky), (self.ky, self.ky))]
        )
        e_xx, e_xy, e_yy = fft.ifft2(second, norm="ortho", overwrite_x=True)
        applied = np.stack([
            x * x * e, x * e_x - 0.5j * e, x * y * e, x * e_y,
            e_xx, y * e_x, e_xy,
            y * y * e, y * e_y - 0.5j * e,
            e_yy,
        ])  # fmt: skip
        applied -= self.q[_PAIRS][:, None, None] * e
        applied *= np.sqrt(self.variance + fixed_variance)
        flat = applied.reshape(10, -1).view(float)
        covariance = 2 * flat @ flat.T / self.power**2
        size = np.sqrt(np.diag(covariance)) + 1e-30
        strengths, directions = np.linalg.eigh(covariance / np.outer(size, size))
        errors = np.zeros((10, 4, 4))
        errors[:, _PAIRS[0], _PAIRS[1]] = errors[:, _PAIRS[1], _PAIRS[0]] = (
            directions * np.sqrt(strengths.clip(0))
        ).T * size
        weight = power(e)
        return errors, float(np.vdot(weight, fixed_variance) / np.vdot(weight, self.variance + fixed_variance))


def _halo_error(support: Support, excess: np.ndarray, block: slice, step: float | np.ndarray) -> np.ndarray:
    """A halo that fades into the noise goes on beneath it: allow for a share of what was seen."""
    error = np.zeros((4, 4))
    if support.halo.any():
        x, y = grid(excess.shape, pair(np.broadcast_to(step, 2)))
        whole, core = (spread(excess * (support.window > 0.5) * part, x, y)[2] for part in (True, ~support.halo))
        strengths, directions = np.linalg.eigh(whole - core)
        error[block, block] = _UNSEEN_HALO * (directions * strengths.clip(0)) @ directions.T
    return error


def _edge_shares(excess: np.ndarray, variance: np.ndarray | float, support: Support) -> list[float]:
    """For x and y: the share of the variance, beyond doubt, in the outer 2 % of the grid."""
    shares = [0.0, 0.0]
    for axis in (0, 1):
        n = excess.shape[1 - axis]
        at, width = np.arange(n), max(1, round(0.02 * n))
        edge = (at < width) | (at >= n - width)
        if n > 1 and support.window.any(axis)[edge].any():
            profile, doubt = (excess * support.window).sum(axis), ((variance * support.window) ** 2).sum(axis)
            lever = (at - at @ profile / profile.sum()) ** 2 + 1 / 12
            sure = profile[edge] @ lever[edge] - 4 * np.sqrt(doubt[edge] @ lever[edge] ** 2)
            shares[axis] = max(0.0, float(sure / max(profile @ lever, 1e-30)))
    return shares
