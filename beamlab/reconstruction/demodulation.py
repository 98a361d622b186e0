"""From a sideband to samples of the field on a small grid, with their noise."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from beamlab.analysis.denoise import broad_mean
from beamlab.optics.field import Pair, pair, power
from beamlab.reconstruction.sideband import Sideband, quiet_place, wrapped
from beamlab.reconstruction.spectrum import Bins, Spectrum, offsets

_MARGIN = 1.5  # the patch over the part of the sideband that shows in the coarse map
_LEAST = 48  # samples along an axis
_SPIKE = 25  # times the broad noise level


@dataclass(frozen=True, eq=False)
class Demodulated:
    """`values` cover the sensor, and have been shifted down by the frequency `shift`, a whole number of bins.

    `variance` is their noise, `carrier` the sideband's centroid, and `window` its cells in the coarse map.
    """

    values: np.ndarray
    variance: np.ndarray
    shift: Pair
    carrier: Pair
    window: np.ndarray

    @property
    def spiky(self) -> bool:
        """Whether single pixels stand out of the noise."""
        return bool((self.variance > (_SPIKE / 9 + 1) * broad_mean(self.variance)).any())

    def mirrored(self) -> "Demodulated":
        """What the other sideband would have given."""
        shift, carrier = pair(np.negative(self.shift)), pair(np.negative(self.carrier))
        return replace(self, values=self.values.conj(), shift=shift, carrier=carrier, window=self.window[::-1, ::-1])


def demodulate(spectrum: Spectrum, sideband: Sideband, room: Pair = (0.0, 0.0), sharp: bool = False) -> Demodulated:
    """`room` is bandwidth to leave for a later correction. A `sharp` window admits nothing beyond the sideband's cells."""
    size = np.array(spectrum.shape[::-1])
    half = np.maximum(_MARGIN * np.array(sideband.reach), np.add(sideband.reach, room)) + 1 / len(sideband.own)
    nx, ny = (min(int(n), _quick(max(_LEAST, 2 * h * n))) for h, n in zip(half, size))
    shape, centre = (ny, nx), nearest_bin(sideband.centre, spectrum.shape)
    variance = _noise(spectrum, sideband, shape)

    patch = spectrum.patch(centre, shape)
    own = spectrum.in_patch(sideband.own, centre, shape)
    weight = np.where(own, power(patch) - sideband.floor, 0)
    total = max(float(weight.sum(dtype=float)), 1e-300)
    offset = np.array([weight.sum(0, dtype=float) @ offsets(nx), weight.sum(1, dtype=float) @ offsets(ny)]) / total

    # Other orders give way to noise, so that the analysis finds the white floor that it expects.
    foreign = ~own if sharp else spectrum.in_patch(sideband.lit, centre, shape) & ~own
    if count := np.count_nonzero(foreign):
        level = variance.mean() * size.prod() ** 2 / patch.size
        patch[foreign] = np.random.default_rng(0).normal(0, np.sqrt(level / 2), (count, 2)) @ [1, 1j]
    shift = np.array(centre[::-1]) / size
    carrier = wrapped(shift + offset.clip(-nx / 2, nx / 2) / size)
    return Demodulated(_samples(patch, spectrum.shape), variance, pair(shift), pair(carrier), sideband.own)


def nearest_bin(frequency: Pair, shape: tuple[int, ...]) -> Bins:
    return round(frequency[1] * shape[0]), round(frequency[0] * shape[1])


def waves(bins: int, samples: int, pixels: int) -> np.ndarray:
    """[sample, bin]: the waves of a patch at the middles of `samples` equal parts of a row of pixels."""
    return np.exp(2j * np.pi * np.outer((np.arange(samples) + 0.5) / samples - 0.5 / pixels, offsets(bins)))


def _noise(spectrum: Spectrum, sideband: Sideband, shape: Bins) -> np.ndarray:
    """The variance of each sample, from an equal patch without signal. Shot noise makes it follow the light."""
    half = pair(np.divide(shape, spectrum.shape)[::-1] / 2)
    centre = nearest_bin(quiet_place(sideband, half), spectrum.shape)
    free = ~spectrum.in_patch(sideband.lit, centre, shape)
    noise = power(_samples(spectrum.patch(centre, shape) * free, spectrum.shape)) / max(free.mean(), 1e-3)
    expected = sideband.floor * free.size / float(np.prod(spectrum.shape)) ** 2
    variance = ndimage.gaussian_filter(noise, 1.2, truncate=2.5)
    return variance + expected if variance.mean() < expected / 4 else variance  # a frame without noise


def _samples(patch: np.ndarray, pixels: tuple[int, ...]) -> np.ndarray:
    down, across = (_centring(size, n) for size, n in zip(patch.shape, pixels))
    return fft.ifft2(patch * down[:, None] * across, norm="forward", overwrite_x=True)


@lru_cache(64)
def _centring(size: int, pixels: int) -> np.ndarray:
    """Puts each sample in the middle of the pixels that it stands for, and scales it to counts."""
    return (np.exp(1j * np.pi * offsets(size) * (1 / size - 1 / pixels)) / pixels).astype(np.complex64)


def _quick(size: float) -> int:
    """A length that transforms quickly, from a short list, so that it seldom changes from frame to frame."""
    return 8 * fft.next_fast_len(int(np.ceil(size / 8)), True)
