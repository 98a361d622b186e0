"""The moments of a field behind a window in position and one in angle, less those of its noise."""

from functools import lru_cache

import numpy as np
from scipy import fft

from beamlab.optics.beam_matrix import assemble
from beamlab.optics.moments import centred, spread_of

_BLOCK = 2**12  # samples: eleven such arrays stay in the cache
_ROWS, _COLUMNS = np.triu_indices(4)
_POWERS = np.vstack([np.eye(4, dtype=int)[_ROWS] + np.eye(4, dtype=int)[_COLUMNS], [0, 0, 0, 0]])  # of x, θx, y, θy
_IN_POSITION, _IN_ANGLE = (tuple(_POWERS[:, i] + _POWERS[:, i, None] for i in pair) for pair in ((2, 0), (3, 1)))


class Windowed:
    """The light that passes, with its `power`, `mean` and `q`, in samples and radians per sample.

    `values` and their noise `variance` are already windowed. `band` is the angular window, with zero in its middle.
    """

    def __init__(self, values: np.ndarray, variance: np.ndarray, band: np.ndarray) -> None:
        ny, nx = values.shape
        spectrum = centred_spectrum(values) * band
        passed = band * band
        there, noise_there = spread_of(abs(spectrum) ** 2 - _mean(variance) * passed), spread_of(passed)
        step = 2 * np.pi / np.array([nx, ny])
        kx, ky = ((centred(n) - at) * size for n, at, size in zip((nx, ny), there.centroid, step))
        self._terms = self._derivatives(spectrum, kx, ky[:, None])
        self.values = self._terms[0].copy()

        # The angular window thins the noise, and spreads it in position as its edges are steep.
        noise = variance * _mean(passed)
        here, noise_here = spread_of(abs(self.values) ** 2 - noise), spread_of(noise)
        self.power, per_power = here.total, 1 / max(here.total, 1e-30)
        position = here.covariance - _mean(variance) * _steepness(band) / (step * step[:, None]) * per_power

        self.x, self.y = centred(nx) - here.centroid[0], (centred(ny) - here.centroid[1])[:, None]
        currents = (self.values.conj() * self._terms[1:3]).real.astype(float)
        mixed = np.array([currents.sum(1) @ self.x, currents.sum(2) @ self.y[:, 0]])
        noise_apart = noise_here.centroid - here.centroid, (noise_there.centroid - there.centroid) * step
        mixed -= noise_here.total * noise_apart[0][:, None] * noise_apart[1]
        self.q = assemble(position, mixed * per_power, there.covariance * step * step[:, None])
        self.mean = np.array([here.centroid, there.centroid * step]).T.ravel()
        self._variance = variance
        self._noise_products = _products(variance * noise, self.x, self.y[:, 0], _IN_POSITION)
        self._noise_products *= _products(passed, kx, ky, _IN_ANGLE) / noise_there.total

    @staticmethod
    def _derivatives(spectrum: np.ndarray, kx: np.ndarray, ky: np.ndarray) -> np.ndarray:
        """E, θx E, θy E, θx² E, θxθy E and θy² E."""
        terms = np.empty((6, *spectrum.shape), np.complex64)
        terms[0] = spectrum
        for index, (source, k) in enumerate(((0, kx), (0, ky), (1, kx), (1, ky), (2, ky)), 1):
            np.multiply(terms[source], k.astype(np.float32), out=terms[index])
        terms = fft.ifft2(terms, norm="ortho", overwrite_x=True)
        terms *= _half_turns(spectrum.shape).conj()
        return terms

    def scatter(self) -> np.ndarray:
        """The ten independent one-sigma changes of Q that the noise makes.

        The measured E holds noise too. That brings in the noise × noise term, the only one for a perfect Gaussian,
        whose M² is at a minimum. It comes in twice. Only part of the second is taken out, or a frame that happens
        to be quiet would claim too much.
        """
        return self._changes(self._response(self._variance) - 0.2 * self._noise_products)

    def errors(self, variance: np.ndarray) -> np.ndarray:
        """The changes of Q that further noise of this `variance` makes."""
        return self._changes(self._response(variance))

    def _response(self, variance: np.ndarray) -> np.ndarray:
        """Noise n changes the sum for an operator H by 2 Re⟨HE, n⟩. This is half the covariance of those changes."""
        total, step = np.zeros((11, 11)), max(1, _BLOCK // len(self.x))
        for start in range(0, len(self.y), step):
            rows = slice(start, start + step)
            e, e_x, e_y, e_xx, e_xy, e_yy = self._terms[:, rows] * np.sqrt(variance[rows], dtype=np.float32)
            x, y, half = self.x.astype(np.float32), self.y[rows].astype(np.float32), 0.5j * e
            applied = np.array([
                x * x * e, x * e_x - half, x * y * e, x * e_y,
                e_xx, y * e_x, e_xy,
                y * y * e, y * e_y - half,
                e_yy,
                e,
            ], complex).reshape(11, -1).view(float)  # fmt: skip
            total += applied @ applied.T
        return total

    def _changes(self, response: np.ndarray) -> np.ndarray:
        less_mean = np.eye(10, 11)
        less_mean[:, 10] = -self.q[_ROWS, _COLUMNS]
        covariance = less_mean @ response @ less_mean.T * (2 / self.power**2)
        size = np.sqrt(abs(covariance.diagonal())) + 1e-30
        strengths, directions = np.linalg.eigh(covariance / (size * size[:, None]))
        errors = np.empty((10, 4, 4))
        errors[:, _ROWS, _COLUMNS] = errors[:, _COLUMNS, _ROWS] = (directions * np.sqrt(abs(strengths))).T * size
        return errors


def centred_spectrum(values: np.ndarray) -> np.ndarray:
    """The unitary transform, with zero frequency in the very middle of the array, as position is."""
    return fft.fft2(values * _half_turns(values.shape), norm="ortho", overwrite_x=True)


@lru_cache(4)
def _half_turns(shape: tuple[int, ...]) -> np.ndarray:
    down, across = (np.exp(1j * np.pi * np.arange(n) * (n - 1) / n).astype(np.complex64) for n in shape)
    return down[:, None] * across


def _products(density: np.ndarray, x: np.ndarray, y: np.ndarray, powers: tuple[np.ndarray, ...]) -> np.ndarray:
    """The sums of a density times the given `powers` of y and x."""
    return (np.vander(y, 5, True).T @ density @ np.vander(x, 5, True))[powers]


def _steepness(window: np.ndarray) -> np.ndarray:
    """The sums of the products of a window's slopes along x and y."""
    if len(window) == 1:
        return np.diag([np.sum(np.diff(window) ** 2), 0])
    across, down = window[:, 1:] - window[:, :-1], window[1:] - window[:-1]
    both = np.vdot(across[1:] + across[:-1], down[:, 1:] + down[:, :-1]) / 4
    return np.array([[np.vdot(across, across), both], [both, np.vdot(down, down)]])


def _mean(values: np.ndarray) -> float:
    return float(values.sum()) / values.size
