"""The second moments of a spot on a camera frame, with nothing to tune. Lengths are pixels."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from beamlab.optics.field import grid, quadratic, spread

WIDE, NARROW = 6.0, 4.0  # radius of the counted ellipse, in σ: three diameters as in ISO 11146, or two
_TOLERATED = 0.03  # relative noise in a moment, beyond which the ellipse narrows
_SURE = 6.0  # standard deviations
_PRECISION = 1e-8  # of numbers that are not whole, relative to the largest
_LOBE = 0.1  # of the strongest patch of light: a weaker one is counted only if it lies within the ellipse


@dataclass(frozen=True, eq=False)
class Spot:
    """The 2×2 `moments` of the light within `reach` σ, and a stack of three independent one-sigma `errors`.

    `power`, `peak` and the `noise` of a dark pixel are counts above the baseline. `stray` is the light outside
    the ellipse, as a share of the power; `lost` is about the share of a moment that fell off the frame.
    `at_floor` is the share of dark pixels that sit at the frame's lowest value. `calming` is how many times
    noisier the dark is than the spot's flanks, which on a linear camera is at most 1.
    """

    moments: np.ndarray
    errors: np.ndarray
    reach: float
    power: float
    peak: float
    noise: float
    stray: float
    lost: float
    at_floor: float
    calming: float


def measure_spot(frame: np.ndarray) -> Spot | None:
    """None if no spot stands above the noise."""
    if min(frame.shape) < 8:
        return None
    grain = _grain(frame)
    image, noise = _levelled(frame.astype(float), grain)
    _mend_hot_pixels(image, noise)
    patches = _patches(image, noise)
    if patches is None:
        return None
    lobes, light = patches
    _, centre, moments = spread(lobes, *grid(image.shape))
    moments = moments + np.eye(2) / 4
    # The noise in a moment grows with the cube of the ellipse's radius.
    doubt = noise * np.sqrt(np.pi / 8) * WIDE**3 * np.linalg.det(moments) ** 0.25 / lobes.sum()
    reach = max(NARROW, WIDE * (_TOLERATED / max(doubt, _TOLERATED)) ** (1 / 3))
    for _ in range(30):
        area = _Area(image, grain, centre, moments, reach)
        before, (power, centre, moments) = moments, spread(area.signal, area.x, area.y)
        if power <= 0 or np.linalg.eigvalsh(moments)[0] <= 0:
            return None
        if abs(np.linalg.solve(before, moments) - np.eye(2)).max() < 1e-3:
            break
    stray = (light.sum() - light[area.box][area.inside].sum()) / power
    at_floor = float(np.mean(frame[area.box][area.dark] == frame.min()))
    errors, lost = area.errors(power, centre, moments), area.lost(power, centre)
    return Spot(
        moments, errors, reach, power, area.signal.max(), area.noise, stray, lost, at_floor, area.calming(grain)
    )


class _Area:
    """The light inside an ellipse, less a baseline fitted just outside it. Negative noise is kept."""

    def __init__(self, image: np.ndarray, grain: float, centre: np.ndarray, moments: np.ndarray, reach: float) -> None:
        half = 1.6 * reach * np.sqrt(np.diag(moments)) + 12
        middle = np.clip(centre + (np.array(image.shape[::-1]) - 1) / 2, 0, np.array(image.shape[::-1]) - 1)
        columns, rows = (slice(max(0, int(m - h)), int(m + h) + 2) for m, h in zip(middle, half))
        x, y = grid(image.shape)
        self.box, self.x, self.y = (rows, columns), x[:, columns], y[rows]
        distance = quadratic(np.linalg.inv(moments), self.x - centre[0], self.y - centre[1])
        self.inside = distance < reach**2
        # A large spot leaves only the corners of the frame.
        enough = (~self.inside).mean() > 0.08
        self.dark = ~self.inside if enough else distance >= np.quantile(distance[::2, ::2], 0.92)
        baseline, self.noise = _plane(image[self.box], self.dark, grain)
        self.level = image[self.box] - baseline
        self.signal = self.level * self.inside

    def errors(self, power: float, centre: np.ndarray, moments: np.ndarray) -> np.ndarray:
        """From the noise of the pixels, and from the error that this leaves in the baseline."""
        u, v = (np.broadcast_to(at - c, self.inside.shape)[self.inside] for at, c in zip((self.x, self.y), centre))
        effect = np.array([u * u - moments[0, 0], u * v - moments[0, 1], v * v - moments[1, 1]]) * self.noise / power
        variances, directions = np.linalg.eigh(
            effect @ effect.T + np.outer(effect.sum(1), effect.sum(1)) / self.dark.sum()
        )
        return (directions * np.sqrt(abs(variances))).T[:, [[0, 1], [1, 2]]]

    def lost(self, power: float, centre: np.ndarray) -> float:
        """Beyond an edge at distance d with the density p, a Gaussian has the share p·d of its moment."""
        shares = []
        for signal, at, c in ((self.signal.T, self.x.ravel(), centre[0]), (self.signal, self.y.ravel(), centre[1])):
            for edge in (0, -1):
                excess = signal[edge].sum() - _SURE * self.noise * np.sqrt(np.count_nonzero(signal[edge]))
                shares.append(signal[edge].sum() * abs(at[edge] - c) / power if excess > 0 else 0.0)
        return max(shares)

    def calming(self, grain: float) -> float:
        """Fourth differences keep the noise of single pixels and little of the spot."""
        ripple = np.diff(np.diff(self.level, 2, axis=0), 2, axis=1) / 6
        height = self.signal[1:-1, 1:-1] / self.signal.max()
        dark, flanks = ripple[self.dark[1:-1, 1:-1]], ripple[(height > 0.3) & (height < 0.8)]
        if min(dark.size, flanks.size) < 50:
            return 1.0
        return float(np.mean(abs(dark)) / max(np.mean(abs(flanks)), grain))


def _grain(frame: np.ndarray) -> float:
    """The noise of rounding, to whole counts or otherwise, which a quiet background does not show."""
    sample = frame.ravel()[:: 1 + frame.size // 100_000 * 2]
    whole = 1 < abs(sample).max() < 2**32 and np.array_equal(sample, sample.round())
    if not whole:
        return _PRECISION * float(abs(frame).max())
    return float(np.gcd.reduce(sample.astype(np.int64) - int(sample[0])) or 1) / 12**0.5


def _plane(image: np.ndarray, dark: np.ndarray, grain: float) -> tuple[np.ndarray, float]:
    """The plane through the `dark` pixels, and their scatter. Means, not medians: noise may be under one count."""
    at = np.flatnonzero(dark)
    rows, columns = np.unravel_index(at[:: 1 + len(at) // 200_000 * 2], image.shape)
    x, y = grid(image.shape, (1 / image.shape[1], 1 / image.shape[0]))
    design, values = np.stack([np.ones(len(rows)), x[0, columns], y[rows, 0]]), image[rows, columns]
    kept = np.ones(len(values), bool)
    for _ in range(4):
        level, *slope = fit = np.linalg.lstsq((design * kept) @ design.T, (design * kept) @ values, rcond=1e-3)[0]
        misfit = values - fit @ design
        noise = max(grain, float(np.sqrt(np.mean(misfit[kept] ** 2))))
        kept = abs(misfit) <= _SURE * noise
    return level + slope[0] * x + slope[1] * y, noise


def _binned(image: np.ndarray, size: int) -> np.ndarray:
    rows, columns = (n // size for n in image.shape)
    return image[: rows * size, : columns * size].reshape(rows, size, columns, size).mean((1, 3))


def _levelled(image: np.ndarray, grain: float) -> tuple[np.ndarray, float]:
    """The image less a first baseline, from the darker parts of its rim; and the noise there."""
    depth = max(2, min(image.shape) // 16)
    dark = np.ones(image.shape, bool)
    dark[depth:-depth, depth:-depth] = False
    smooth = ndimage.uniform_filter(image, 5)
    rim = dark.copy()
    for _ in range(3):
        excess = smooth[rim] - _plane(image, dark, grain)[0][rim]
        low, middle = np.quantile(excess, [0.1, 0.5])
        dark[rim] = excess <= middle + 3 * (middle - low)
    baseline, noise = _plane(image, dark, grain)
    return image - baseline, noise


def _mend_hot_pixels(image: np.ndarray, noise: float) -> None:
    """Replace pixels that are far brighter than all their neighbours but one, which may be hot as well."""
    floor = max(_SURE * noise, 0.01 * _binned(image, 4).max())
    rows, columns = np.nonzero(image > floor)
    padded = np.pad(image, 1, mode="reflect")
    around = np.array([padded[rows + i, columns + j] for i in range(3) for j in range(3) if (i, j) != (1, 1)])
    around.sort(axis=0)
    hot = image[rows, columns] > floor + 3 * np.maximum(around[-2], 0)
    image[rows[hot], columns[hot]] = around[2:-2, hot].mean(0)


def _patches(image: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The image where the spot's main lobes are, and where there is any clear light. Elsewhere it is zero."""
    size, coarse = 1, image
    # Bin a faint spot until it stands well clear of the noise, but no further than that helps.
    while coarse.max() * size < 30 * noise and min(coarse.shape) >= 32:
        if (coarser := _binned(coarse, 2)).max() * 2 < 0.8 * coarse.max():
            break
        size, coarse = 2 * size, coarser
    smooth = ndimage.uniform_filter(coarse, 3, mode="constant")
    sure = _SURE * noise / (3 * size)
    if not smooth.max() > 1.5 * sure:
        return None
    labels, _ = ndimage.label(smooth > max(sure, 0.02 * smooth.max()))
    powers = np.bincount(labels.ravel(), coarse.ravel())
    powers[0] = 0
    cells = np.ix_(*(np.minimum(np.arange(n) // size, m - 1) for n, m in zip(image.shape, labels.shape)))
    return image * (powers > _LOBE * powers.max())[labels][cells], image * (labels > 0)[cells]
