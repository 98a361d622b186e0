"""Where a noisy power map holds light. The same search serves position and angle."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from beamlab.optics.field import grid, quadratic, spread

_SURE = 5.2  # standard deviations: noise alone makes a false spot in about one frame in a thousand
_BRIGHT = 3e3  # times the noise; brighter light needs no wider margin
_RING = 1.2  # ratio of the radii of successive rings


@dataclass(frozen=True, eq=False)
class Support:
    """`window` is 1 on the light and falls smoothly to 0. `halo` marks light too faint to see locally."""

    window: np.ndarray
    halo: np.ndarray


def local_mean(values: np.ndarray) -> np.ndarray:
    return ndimage.uniform_filter(values, 3, mode="nearest")


def find_support(ratio: np.ndarray, crowding: float = 1.0) -> Support | None:
    """Search a map of power over noise power, whose noise is shared by `crowding` samples at a time."""
    clear = 1 + _threshold(crowding / (9 if min(ratio.shape) > 1 else 3)) / 2
    amplitude = np.sqrt(np.maximum(local_mean(ratio.astype(float)) - clear, 0))
    if not amplitude.any():
        return None
    blur = _Blur(_grain(amplitude), ratio.shape)
    spots = blur(np.minimum(ratio - 1, _BRIGHT)) > _threshold(crowding * blur.variance)
    if not spots.any():
        return None
    window = _soften(spots, blur)
    halo = _halo(ratio, window, crowding)
    return Support(np.maximum(window, _soften(halo, blur)) if halo.any() else window, halo & (window < 0.5))


def _threshold(variance: float) -> float:
    """The excess that smoothed noise of this variance does not reach; its tail is exponential, not Gaussian."""
    return 0.12 + _SURE * np.sqrt(variance) + 10 * min(1.0, 2 * variance)


def _grain(amplitude: np.ndarray) -> np.ndarray:
    """The covariance of a typical lobe, from the Fisher information: a distant ghost does not inflate it."""
    if amplitude.shape[0] == 1:
        amplitude = np.repeat(amplitude, 2, axis=0)
    rising, falling = amplitude[1:, 1:] - amplitude[:-1, :-1], amplitude[:-1, 1:] - amplitude[1:, :-1]
    slopes = np.stack([(rising + falling).ravel(), (rising - falling).ravel()])
    information = slopes @ slopes.T / np.vdot(amplitude[1:], amplitude[1:]).clip(1e-30)
    widest = np.maximum(amplitude.shape[::-1], 6) / 8
    return np.linalg.inv(information + np.diag(widest**-2))


class _Blur:
    """A Gaussian blur matched to the lobes of the beam, at any angle, that does not wrap round."""

    def __init__(self, grain: np.ndarray, shape: tuple[int, ...]) -> None:
        covariance = 0.4 * grain + 0.3 * np.eye(2)
        reach = np.ceil(4.5 * np.sqrt(np.diag(covariance)))[::-1].astype(int)
        self.shape = shape
        self.padded = tuple(fft.next_fast_len(n + r, True) if n > 1 else 1 for n, r in zip(shape, reach))
        y, x = (fft.fftfreq(n, 1 / n).astype(np.float32) for n in self.padded)
        exponent = quadratic(np.linalg.inv(covariance).astype(np.float32), x[None, :], y[:, None])
        kernel = np.exp(-np.minimum(exponent, 60) / 2)
        kernel /= kernel.sum()
        self.variance = float(np.vdot(kernel, kernel))
        self.response = fft.rfft2(kernel)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        blurred = fft.irfft2(fft.rfft2(values.astype(np.float32), self.padded) * self.response, self.padded)
        return blurred[: self.shape[0], : self.shape[1]]


def _soften(mask: np.ndarray, blur: _Blur) -> np.ndarray:
    ramp = np.clip((blur(mask) - 0.03) / 0.3, 0, 1)
    return np.maximum(ramp * ramp * (3 - 2 * ramp), mask)


def _halo(ratio: np.ndarray, window: np.ndarray, crowding: float) -> np.ndarray:
    """The ellipse out to which whole rings round the beam still hold more power than noise would."""
    x, y = grid(ratio.shape)
    _, centroid, covariance = spread(np.maximum(ratio - 1, 0) * window, x, y)
    distance = quadratic(np.linalg.inv(covariance + 0.1 * np.eye(2)), x - centroid[0], y - centroid[1])
    ring = (np.log(np.maximum(distance, 1).astype(np.float32)) / (2 * np.log(_RING))).astype(np.intp)
    outside = window < 0.5
    count = np.bincount(ring[outside], minlength=1).cumsum()
    excess = np.bincount(ring[outside], ratio[outside] - 1, minlength=1).cumsum()
    last, first = -1, int(np.searchsorted(count, 20))
    while (start := max(first, last + 1)) < len(count):
        n, e = (total[start:] - (total[last] if last >= 0 else 0) for total in (count, excess))
        # The noise level is itself an estimate, and a leap over many rings needs better evidence than a step.
        evidence = (e - 0.03 * n) / np.sqrt(1.3 * crowding * np.maximum(n, 1)) - 0.25 * np.arange(len(n))
        if evidence.max() < (3.2 if last < 0 else 1.8):
            break
        last = start + int(evidence.argmax())
    return ring <= last + 1 if last >= 0 else np.zeros_like(outside)
