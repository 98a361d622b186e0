"""Running means and Gaussian blurs of 2-D maps."""

import math
from functools import lru_cache

import numpy as np
from scipy import fft

from beamlab.optics.field import quadratic

_SHORT = 200  # samples; up to here a matrix product is quicker than a filter


def local_mean(values: np.ndarray, mode: str = "reflect") -> np.ndarray:
    """The mean over 3×3 samples."""
    return running_mean(values, (3, 3), mode)


def broad_mean(values: np.ndarray) -> np.ndarray:
    """The mean over a fifth of the map each way: steady enough to set thresholds by."""
    down, across = (max(min(n, 9), n // 5) | 1 for n in values.shape)
    return running_mean(values, (down, across))


def running_mean(values: np.ndarray, size: tuple[int, int], mode: str = "reflect") -> np.ndarray:
    if max(values.shape) <= _SHORT:
        return _averager(values.shape[0], size[0], mode) @ values @ _averager(values.shape[1], size[1], mode).T
    from scipy import ndimage  # slow to import, and most exact fields do without

    return ndimage.uniform_filter(values.astype(float), size, mode=mode).astype(values.dtype)


@lru_cache(128)
def _averager(n: int, size: int, mode: str) -> np.ndarray:
    at = np.arange(n)[:, None]
    taken = (at + np.arange(size) - size // 2) % (n if mode == "wrap" else 2 * n)
    matrix = np.zeros((n, n), np.float32)
    np.add.at(matrix, (at, np.minimum(taken, 2 * n - 1 - taken)), np.float32(1 / size))
    return matrix


class _UprightBlur:
    """A blur along rows and then columns."""

    def __init__(self, covariance: np.ndarray, shape: tuple[int, ...]) -> None:
        self.matrices, self.variance = [], 1.0
        for n, variance in zip(shape, (covariance[1, 1], covariance[0, 0])):
            bell = _bell(np.arange(1 - n, n, dtype=np.float32) ** 2 / float(variance))
            self.matrices.append(bell.take(_lags(n)))
            self.variance *= float(bell @ bell)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return self.matrices[0] @ values.astype(np.float32, copy=False) @ self.matrices[1]


class _TurnedBlur:
    """A blur at any angle, by Fourier transform."""

    def __init__(self, covariance: np.ndarray, shape: tuple[int, ...]) -> None:
        reach = [math.ceil(4.5 * math.sqrt(covariance[i, i])) for i in (1, 0)]
        self.padded = tuple(fft.next_fast_len(n + r, True) if n > 1 else 1 for n, r in zip(shape, reach))
        y, x = (fft.fftfreq(n, 1 / n).astype(np.float32) for n in self.padded)
        kernel = _bell(quadratic(inverse(covariance).astype(np.float32), x, y[:, None]))
        self.variance = float(np.vdot(kernel, kernel))
        self.response = fft.rfft2(kernel).real

    def __call__(self, values: np.ndarray) -> np.ndarray:
        blurred = fft.irfft2(fft.rfft2(values.astype(np.float32), self.padded) * self.response, self.padded)
        return blurred[: values.shape[0], : values.shape[1]]


Blur = _UprightBlur | _TurnedBlur


def gaussian_blur(covariance: np.ndarray, shape: tuple[int, ...]) -> Blur:
    """A blur that does not wrap round. Its `variance` is what it leaves of white noise."""
    upright = covariance[0, 1] ** 2 < 0.1 * covariance[0, 0] * covariance[1, 1]
    return (_UprightBlur if upright and max(shape) <= _SHORT else _TurnedBlur)(covariance, shape)


def inverse(matrix: np.ndarray, along_x: float = 0.0, along_y: float = 0.0) -> np.ndarray:
    """Of a symmetric 2×2 matrix, with these added to its diagonal."""
    (a, b), (_, c) = matrix.tolist()
    a, c = a + along_x, c + along_y
    return np.array([[c, -b], [-b, a]]) / (a * c - b * b)


def _bell(squared: np.ndarray) -> np.ndarray:
    bell = np.exp(np.minimum(squared, 60) / -2)  # subnormal numbers would be slow
    return bell / bell.sum()


@lru_cache(32)
def _lags(n: int) -> np.ndarray:
    return np.arange(n)[:, None] - np.arange(n) + n - 1
