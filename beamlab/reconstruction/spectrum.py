"""The spectrum of a camera frame, and a coarse map of its power to search in."""

from functools import lru_cache

import numpy as np

from beamlab.optics.threads import in_turns

Bins = tuple[int, int]  # row, column
_ROUNDING = 3e-14  # of a frame's power
_FADE = 0.06  # of the frame, at each edge
_CELLS = 96  # across the coarse map
_BLOCK = 2**17  # pixels: a block and its transform stay in the cache


class Spectrum:
    """The whole spectrum is taken afresh for each frame, so a beam that jumps or grows a lobe is seen at once.

    Bins are scaled so that white noise has its variance per pixel in each.
    `coarse` is the mean power of the bins in each cell, with zero frequency between its four middle cells.
    `stripes` is the excess power per bin on the fx and fy axes, from a camera's column and row offsets.
    `rounding` is the floor that single precision leaves in a bin.
    """

    def __init__(self, frame: np.ndarray, dark: np.ndarray | None = None) -> None:
        self.shape = ny, nx = frame.shape
        self.half = np.empty((ny, nx // 2 + 9), np.complex64)[:, : nx // 2 + 1]  # padded against cache conflicts
        in_turns(lambda rows: self._transform_rows(frame, dark, rows), ny, max(1, _BLOCK // nx))
        jumps, sums = _jumps(frame, dark), np.empty((ny, len(_edges(nx)) // 2), np.float32)
        step = max(1, _BLOCK * sums.shape[1] // frame.size)
        in_turns(lambda cells: self._transform_columns(cells, jumps, sums), sums.shape[1], step)
        offset = float(abs(self.half[0, 0])) ** 2
        self.half[0, 0] = 0
        self.stripes = (_quieten(self.half[0], self.half[1:3]), _quieten(self.half[:, 0], self.half[:, 1:3].T))
        self.coarse = self._coarse_power(sums)
        self.rounding = _ROUNDING * (offset + float(self.coarse.sum()) * frame.size / self.coarse.size)

    def patch(self, centre: Bins, shape: Bins) -> np.ndarray:
        """The bins round `centre`, in the order of an FFT. Negative fx mirrors positive."""
        rows, columns = self._indices(centre, shape)
        ny, nx = self.shape
        mirrored = columns > nx // 2
        if not mirrored.any():
            return self._bins(rows, columns)
        patch = np.empty(shape, np.complex64)
        patch[:, ~mirrored] = self._bins(rows, columns[~mirrored])
        patch[:, mirrored] = self._bins(-rows % ny, nx - columns[mirrored]).conj()
        return patch

    def in_patch(self, cells: np.ndarray, centre: Bins, shape: Bins) -> np.ndarray:
        """A map of cells, looked up for each bin of a patch."""
        rows, columns = (
            (index * m // n + m // 2) % m for index, m, n in zip(self._indices(centre, shape), cells.shape, self.shape)
        )
        return cells.take(rows, axis=0).take(columns, axis=1)

    def _bins(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        first, last = (columns.min(), columns.max()) if len(columns) else (0, 0)
        return self.half[rows, first : last + 1].take(columns - first, axis=1)  # quicker than indexing both at once

    def _indices(self, centre: Bins, shape: Bins) -> list[np.ndarray]:
        return [(offsets(size) + middle) % n for middle, size, n in zip(centre, shape, self.shape)]

    def _transform_rows(self, frame: np.ndarray, dark: np.ndarray | None, rows: slice) -> None:
        block = frame[rows].astype(np.float32)
        if dark is not None:
            block -= dark[rows]
        np.fft.rfft(block, norm="ortho", out=self.half[rows])

    def _transform_columns(self, cells: slice, jumps: tuple[np.ndarray, np.ndarray], sums: np.ndarray) -> None:
        """Finish the columns of some cells, and sum their power off the axes while they are in the cache."""
        (ny, nx), edges = self.shape, _edges(self.shape[1])
        first, last = edges[cells.start], edges[cells.stop]
        columns = slice(first, None if cells.stop == sums.shape[1] else last)
        block = self.half[:, columns]
        np.fft.fft(block, axis=0, norm="ortho", out=block)

        # Uneven light differs at opposite edges. That jump would streak along both axes, through any sideband there.
        across, down = jumps[0], jumps[1][columns]
        block[offsets(len(across))] -= across[:, None] * _ramp(nx)[: nx // 2 + 1][columns]
        if len(down):
            block[:, : len(down)] -= _ramp(ny)[:, None] * down

        squares = np.square(block[:, : last - first].view(np.float32))
        if not first:
            squares[:, :2] = 0
        sums[:, cells] = squares @ _cell_members(nx)[2 * first : 2 * last, cells]

    def _coarse_power(self, sums: np.ndarray) -> np.ndarray:
        (ny, nx), count = self.shape, sums.shape[1]
        rows, columns = _edges(ny), _edges(nx)[: count + 1]
        sums[:, 0] += abs(self.half[:, 0]) ** 2
        sums[0] = np.add.reduceat(abs(self.half[0, : columns[-1]]) ** 2, columns[:-1])
        bins = (rows[1:] - rows[:-1])[:, None] * (columns[1:] - columns[:-1])
        right = np.divide(np.add.reduceat(sums, rows[:-1]), bins, dtype=np.float32)
        right = np.concatenate([right[len(right) // 2 :], right[: len(right) // 2]])
        return np.concatenate([right[::-1, ::-1], right], axis=1)


def _jumps(frame: np.ndarray, dark: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The lowest frequencies of the step from the left edge to the right, and from the top to the bottom."""
    ny, nx = frame.shape
    across, down = np.subtract(frame[:, -1], frame[:, 0], dtype=float), np.subtract(frame[-1], frame[0], dtype=float)
    if dark is not None:
        across, down = across - (dark[:, -1] - dark[:, 0]), down - (dark[-1] - dark[0])
    across, down = np.fft.fft(across, norm="ortho"), np.fft.rfft(down, norm="ortho")
    return across[offsets(2 * (ny // 80) + 5)].astype(np.complex64), down[: nx // 80 + 3].astype(np.complex64)


def faded(frame: np.ndarray) -> np.ndarray:
    """The frame with its fringes faded out towards the edges, which leaves their phase alone."""
    middles = ((np.arange(n, dtype=np.float32) + 0.5) / n for n in frame.shape)
    down, across = (np.sin(np.pi / 2 * np.minimum(np.minimum(at, 1 - at) / _FADE, 1)) ** 2 for at in middles)
    values = frame.astype(np.float32)
    values -= values[::4, ::4].mean()
    values *= down[:, None]
    values *= across
    return values


@lru_cache(64)
def offsets(size: int) -> np.ndarray:
    """Signed bin numbers in the order of an FFT."""
    return (np.arange(size) + size // 2) % size - size // 2


@lru_cache(8)
def _edges(n: int) -> np.ndarray:
    cells = 2 * min(_CELLS // 2, n // 4)
    return -(-np.arange(cells + 1) * n // cells)


@lru_cache(8)
def _cell_members(n: int) -> np.ndarray:
    """[real or imaginary part of a bin, cell]: 1 where the bin is in the cell."""
    edges = _edges(n)
    return np.repeat(np.eye(len(edges) - 1, dtype=np.float32), 2 * np.diff(edges), axis=0)


@lru_cache(8)
def _ramp(n: int) -> np.ndarray:
    return np.fft.fft(np.linspace(-0.5, 0.5, n), norm="ortho").astype(np.complex64)


def _quieten(axis: np.ndarray, beside: np.ndarray) -> float:
    """Scale stripe noise on an axis down to the noise beside it, sparing what stands clear of it."""
    strength = abs(axis) ** 2
    level, usual = (np.sort(part, axis=None)[part.size // 2] / np.log(2) for part in (strength, abs(beside) ** 2))
    if not level > (1 + 12 / np.sqrt(axis.size)) * usual:
        return 0.0
    axis[strength < 14 * level] *= np.sqrt(usual / level)
    return float(level - usual)
