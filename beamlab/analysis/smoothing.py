"""Running means of 2-D maps."""

from functools import lru_cache

import numpy as np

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
