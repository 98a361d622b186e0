"""The spectrum of a camera frame, and a coarse map of its power to search in."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import fft

from beamlab.optics.field import power
from beamlab.optics.threads import in_halves

Bins = tuple[int, int]  # row, column
_CELLS = 96  # across the coarse map
_BLOCK = 2**16  # pixels: a block of rows and its transform stay in the cache


class Spectrum:
    """The whole spectrum is taken afresh for each frame, so a beam that jumps or grows a lobe is seen at once.

    `coarse` is the mean power of the bins in each cell, with zero frequency between its four middle cells.
    `stripes` is the excess power per bin on the fx and fy axes, from a camera's column and row offsets.
    """

    def __init__(self, frame: np.ndarray, dark: np.ndarray | None = None) -> None:
        self.shape = ny, nx = frame.shape
        self.half = np.empty((ny, nx // 2 + 9), np.complex64)[:, : nx // 2 + 1]  # padded against cache conflicts
        in_halves(lambda start, stop: self._transform_rows(frame, dark, start, stop), ny)
        in_halves(self._transform_columns, nx // 2 + 1)
        self.offset = float(abs(self.half[0, 0])) ** 2
        self.half[0, 0] = 0
        self._close_edges(frame, dark)
        self.stripes = (_quieten(self.half[0], self.half[1:3]), _quieten(self.half[:, 0], self.half[:, 1:3].T))
        self.coarse = self._coarse_power()

    def patch(self, centre: Bins, shape: Bins) -> np.ndarray:
        """The bins round `centre`, in the order of an FFT. Negative fx mirrors positive."""
        rows, columns = self._indices(centre, shape)
        ny, nx = self.shape
        mirrored = columns > nx // 2
        patch = np.empty(shape, np.complex64)
        patch[:, ~mirrored] = self.half[rows[:, None], columns[~mirrored]]
        patch[:, mirrored] = self.half[-rows[:, None] % ny, nx - columns[mirrored]].conj()
        return patch

    def in_patch(self, cells: np.ndarray, centre: Bins, shape: Bins) -> np.ndarray:
        """A map of cells, looked up for each bin of a patch."""
        rows, columns = (
            (index * m // n + m // 2) % m for index, m, n in zip(self._indices(centre, shape), cells.shape, self.shape)
        )
        return cells[rows][:, columns]

    def _indices(self, centre: Bins, shape: Bins) -> list[np.ndarray]:
        return [(offsets(size) + middle) % n for middle, size, n in zip(centre, shape, self.shape)]

    def _transform_rows(self, frame: np.ndarray, dark: np.ndarray | None, start: int, stop: int) -> None:
        step = max(1, _BLOCK // frame.shape[1])
        for at in range(start, stop, step):
            rows = slice(at, min(at + step, stop))
            block = frame[rows].astype(np.float32)
            if dark is not None:
                block -= dark[rows]
            self.half[rows] = fft.rfft(block)

    def _transform_columns(self, start: int, stop: int) -> None:
        columns = self.half[:, start:stop]
        done = fft.fft(columns, axis=0, overwrite_x=True)
        if not np.may_share_memory(done, columns):
            columns[:] = done

    def _close_edges(self, frame: np.ndarray, dark: np.ndarray | None) -> None:
        """Uneven light differs at opposite edges. That jump would streak along both axes, through any sideband there."""
        ny, nx = self.shape

        def jump(first: tuple[slice | int, ...], last: tuple[slice | int, ...]) -> np.ndarray:
            return frame[last].astype(float) - frame[first] - (0 if dark is None else dark[last] - dark[first])

        rows, columns, everything = offsets(2 * (ny // 80) + 5), slice(nx // 80 + 3), slice(None)
        across, down = fft.fft(jump((everything, 0), (everything, -1))), fft.rfft(jump((0,), (-1,)))
        self.half[rows] -= np.outer(across[rows].astype(np.complex64), _ramp(nx)[: nx // 2 + 1])
        self.half[:, columns] -= np.outer(_ramp(ny), down[columns].astype(np.complex64))

    def _coarse_power(self) -> np.ndarray:
        ny, nx = self.shape
        rows, columns = (_edges(n) for n in self.shape)
        columns = columns[: len(columns) // 2 + 1]
        parts, sums = self.half.view(np.float32), np.empty((len(rows) - 1, 2 * (nx // 2 + 1)), np.float32)

        def add(start: int, stop: int) -> None:
            for cell, (first, last) in enumerate(pairwise(rows)):
                if start <= first < stop:
                    np.einsum("ij,ij->j", parts[first:last], parts[first:last], out=sums[cell])

        in_halves(add, ny)
        cells = np.add.reduceat(sums[:, : 2 * columns[-1]], 2 * columns[:-1], axis=1)
        right = fft.fftshift(cells / np.outer(np.diff(rows), np.diff(columns)), axes=0)
        return np.hstack([right[::-1, ::-1], right])


@lru_cache(64)
def offsets(size: int) -> np.ndarray:
    """Signed bin numbers in the order of an FFT."""
    return (np.arange(size) + size // 2) % size - size // 2


@lru_cache(8)
def _edges(n: int) -> np.ndarray:
    cells = 2 * min(_CELLS // 2, n // 4)
    return -(-np.arange(cells + 1) * n // cells)


@lru_cache(8)
def _ramp(n: int) -> np.ndarray:
    return fft.fft(np.linspace(-0.5, 0.5, n)).astype(np.complex64)


def _quieten(axis: np.ndarray, beside: np.ndarray) -> float:
    """Scale stripe noise on an axis down to the noise beside it, sparing what stands clear of it."""
    strength = power(axis)
    level, usual = (np.sort(part, axis=None)[part.size // 2] / np.log(2) for part in (strength, power(beside)))
    if not level > 3 * usual:
        return 0.0
    axis[strength < 14 * level] *= np.sqrt(usual / level)
    return float(level - usual)
