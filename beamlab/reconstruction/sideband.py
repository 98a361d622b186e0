"""Finds the sideband in a coarse power map, and what else is there. Frequencies are cycles per pixel."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from beamlab.optics.field import Pair, grid, pair

_SURE = 5.7  # standard deviations: noise alone lights no cell
_PROMINENT = 10  # times the deepest valley between a sideband and the centre
_TOUCHING = np.ones((3, 3), bool)


@dataclass(frozen=True, eq=False)
class Sideband:
    """Maps of cells: the sideband's `own`, and all that are `lit` by more than noise.

    `reach` is how far its own cells go from `centre` along fx and fy. `overlap` is the share of its variance on a
    border with another order, and `outside` what light that was left out would add to that variance.
    """

    centre: Pair
    reach: Pair
    own: np.ndarray
    lit: np.ndarray
    floor: float
    overlap: float
    outside: float


def wrapped(frequency: np.ndarray) -> np.ndarray:
    return frequency - np.rint(frequency)


@lru_cache(8)
def cell_frequencies(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    return grid(shape, (1 / shape[1], 1 / shape[0]))


def find_sideband(
    coarse: np.ndarray, least_floor: float, carrier: Pair | None = None, radius: float | None = None
) -> Sideband | None:
    """The strongest sideband, or the one near `carrier`; a `radius` fixes its window. None if there are no fringes."""
    floor, lit = _above_noise(coarse, least_floor)
    excess = np.where(lit, np.maximum(coarse - floor, 0), 0)
    found = _peak(coarse, lit, carrier, radius)
    if found is None:
        return None
    peak, valley = found
    fx, fy = cell_frequencies(coarse.shape)
    labels = _regions(lit)
    whole, central = labels == labels[peak], labels == labels[len(labels) // 2, labels.shape[1] // 2]
    start = (fx[0, peak[1]], fy[peak[0], 0])
    main = whole & _nearer(coarse.shape, start) & ~(central & (_distance(coarse.shape, (0, 0)) <= valley))
    main[peak] = True
    centre = _centroid(excess * main, start)
    lobes, strays = _detached(labels * ~(whole | central), excess, main, centre)
    own = main | lobes
    if carrier and radius:
        window = _distance(coarse.shape, carrier) <= max(radius, 1.5 / min(coarse.shape))
        own, strays, centre = window, (own | strays) & ~window, carrier
    border = own & _grown((central | own[::-1, ::-1]) & lit & (~own | own[::-1, ::-1]))
    moment = excess * (_distance(coarse.shape, centre) ** 2 + 1 / coarse.size / 6)
    variance = max(float(moment[own].sum()), 1e-300)
    noticed = excess[strays].sum() > 2e-5 * excess[own].sum()  # cameras have weak spurs of their own
    overlap, outside = float(moment[border].sum()) / variance, noticed * float(moment[strays].sum()) / variance
    return Sideband(centre, _reach(own, centre), own, lit, floor, overlap, outside)


def quiet_place(sideband: Sideband, half: Pair) -> Pair:
    """The middle of a patch of half size `half` that holds only noise: the carrier turned by 90°, if that is free."""
    shape = sideband.lit.shape
    size = [min(n, int(2 * h * n) + 2) for h, n in zip(half[::-1], shape)]
    crowded = ndimage.uniform_filter(sideband.lit.astype(np.float32), size, mode="wrap")
    cost = crowded + 0.02 * _distance(shape, (-sideband.centre[1], sideband.centre[0]))
    row, column = np.unravel_index(cost.argmin(), shape)
    fx, fy = cell_frequencies(shape)
    return float(fx[0, column]), float(fy[row, 0])


def _above_noise(coarse: np.ndarray, least_floor: float) -> tuple[float, np.ndarray]:
    """The noise floor, and the cells above it. The cube root of averaged power is close to Gaussian."""
    roots = np.cbrt(np.sort(coarse[:, coarse.shape[1] // 2 :], axis=None))
    count = len(roots)
    for _ in range(3):
        middle, deviation = roots[count // 2], roots[count // 2] - roots[count * 16 // 100]
        count = max(len(roots) // 8, int(np.searchsorted(roots, middle + 3 * deviation, "right")))
    floor = max(float(middle**3), least_floor, 1e-30)
    margin = max(float((middle + _SURE * deviation) ** 3) - floor, 0.2 * floor, 3 * least_floor)
    faint = ndimage.uniform_filter(np.minimum(coarse - floor, 2 * margin), 3, mode="wrap") > 0.4 * margin
    return floor, faint | (coarse > floor + margin)


def _peak(
    coarse: np.ndarray, lit: np.ndarray, carrier: Pair | None, radius: float | None
) -> tuple[tuple[int, int], float] | None:
    """The sideband's brightest cell, and the radius of the valley that parts it from the centre."""
    shape = coarse.shape
    from_centre, ring, usable = _rings(shape)
    ridge = np.zeros(ring.max() + 1)
    np.maximum.at(ridge, ring.ravel(), coarse.ravel())
    ridge[0] = np.inf  # the mean was taken out
    candidates = lit & usable & (coarse > _PROMINENT * np.minimum.accumulate(ridge)[ring])
    if carrier:
        near = _distance(shape, carrier) <= max(radius or np.hypot(*carrier) / 2, 1.5 / min(shape))
        candidates = near & (candidates if (candidates & near).any() or not radius else lit)
    if not candidates.any():
        return None
    # Fringes beat the structure of the beam itself by their higher frequency.
    labels = ndimage.label(candidates, _TOUCHING)[0][candidates]
    best = labels == np.bincount(labels, (coarse * from_centre**2)[candidates]).argmax()
    row, column = np.argwhere(candidates)[np.argmax(coarse[candidates] * best)]
    return (row, column), (ridge[: ring[row, column] + 1].argmin() + 0.5) / min(shape)


@lru_cache(8)
def _rings(shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Distance from the centre, ring number, and the cells clear of a camera's odd-even patterns."""
    distance = _distance(shape, (0, 0))
    patterns = np.min([_distance(shape, spot) for spot in ((0.5, 0), (0, 0.5), (0.5, 0.5))], axis=0)
    return distance, (distance * min(shape)).astype(np.intp), patterns > 1 / min(shape)


def _regions(lit: np.ndarray) -> np.ndarray:
    """Connected regions of a map that wraps round; the central order keeps one label even where it is dark."""
    lit = lit.copy()
    rows, columns = (n // 2 for n in lit.shape)
    lit[rows - 1 : rows + 1, columns - 1 : columns + 1] = True
    labels, count = ndimage.label(lit, _TOUCHING)
    same = np.arange(count + 1)
    for first, last in ((labels[0], labels[-1]), (labels[:, 0], labels[:, -1])):
        both = (first > 0) & (last > 0)
        for a, b in set(zip(first[both].tolist(), last[both].tolist())):
            same[same == same[b]] = same[a]
    return same[labels]


def _detached(labels: np.ndarray, excess: np.ndarray, main: np.ndarray, centre: Pair) -> tuple[np.ndarray, np.ndarray]:
    """Separate spots: those near enough to be lobes of the beam, and strays that may or may not be."""
    shape, c = labels.shape, np.array(centre)
    labels = labels * _nearer(shape, centre)
    if not labels.any():
        return labels > 0, labels > 0
    energy = np.bincount(labels.ravel(), excess.ravel()).clip(1e-300)

    def mean_distance(*spots: np.ndarray) -> np.ndarray:
        distance = np.min([_distance(shape, pair(spot)) for spot in spots], axis=0)
        return np.bincount(labels.ravel(), (excess * distance).ravel()) / energy

    # A camera that is not quite linear adds weak copies at multiples of the carrier.
    spread = np.sqrt(np.average(_distance(shape, centre) ** 2, weights=excess * main + 1e-300))
    harmonic = mean_distance(2 * c, -2 * c, 3 * c, -3 * c) < 3 * spread + 1.5 / min(shape)
    real = ~(harmonic & (energy < 3e-3 * excess[main].sum())) & (np.arange(len(energy)) > 0)
    lobe = mean_distance(c) < mean_distance(0 * c, -c) / 2
    stray = ~lobe & (mean_distance(0 * c) > np.hypot(*c) / 2)
    return (real & lobe)[labels], (real & stray)[labels]


def _distance(shape: tuple[int, ...], spot: Pair) -> np.ndarray:
    fx, fy = cell_frequencies(shape)
    return np.sqrt(wrapped(fx - spot[0]) ** 2 + wrapped(fy - spot[1]) ** 2)


def _nearer(shape: tuple[int, ...], spot: Pair) -> np.ndarray:
    """The cells nearer to `spot` than to its mirror image."""
    distance = _distance(shape, spot)
    return distance < distance[::-1, ::-1]


def _grown(cells: np.ndarray) -> np.ndarray:
    for axis in (0, 1):
        cells = cells | np.roll(cells, 1, axis) | np.roll(cells, -1, axis)
    return cells


def _centroid(weight: np.ndarray, near: Pair) -> Pair:
    total = max(weight.sum(), 1e-300)
    steps = [wrapped(f.ravel() - start) for f, start in zip(cell_frequencies(weight.shape), near)]
    return pair(wrapped(np.add(near, [weight.sum(axis) @ steps[axis] / total for axis in (0, 1)])))


def _reach(cells: np.ndarray, centre: Pair) -> Pair:
    steps = [abs(wrapped(f.ravel() - middle)) for f, middle in zip(cell_frequencies(cells.shape), centre)]
    return pair([steps[axis][cells.any(axis)].max() + 0.5 / len(steps[axis]) for axis in (0, 1)])
