"""The same field on another grid."""

import numpy as np
from scipy import fft

from beamlab.optics.field import Field, pair, power

_NOTHING = 1e-11  # share of the second moment that a crop may lose


def ray_angles(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """Broadcastable θx and θy of the plane waves in the samples, in the order of the FFT."""
    fy, fx = (field.wavelength * fft.fftfreq(n, d) for n, d in zip(field.layers[0].shape, field.pitch[::-1]))
    return fx[None, :], fy[:, None]


def band_limited(field: Field, centre: tuple[int, int], shape: tuple[int, int]) -> Field:
    """The field over the same area with `shape` samples, from the spectrum round the bin `centre` (row, column)."""
    old = field.layers[0].shape
    if tuple(shape) == old and not any(centre):
        return field
    bins = [fft.fftfreq(min(n, m), 1 / min(n, m)).round().astype(int) for n, m in zip(old, shape)]
    taken = np.ix_(*((b + c) % n for b, c, n in zip(bins, centre, old)))
    placed = np.ix_(*(b % m for b, m in zip(bins, shape)))
    layers = []
    for layer in field.layers:
        spectrum = np.zeros(shape, layer.dtype)
        spectrum[placed] = fft.fft2(layer, norm="forward", workers=2)[taken]
        layers.append(fft.ifft2(spectrum, norm="forward", overwrite_x=True, workers=2))
    extent = np.multiply(field.pitch, old[::-1])
    pitch = extent / shape[::-1]
    tilt = pair(field.tilt + field.wavelength * np.array(centre[::-1]) / extent)
    moved = field.with_layers(field.layers, tilt=tilt)
    return moved.recentred(pair((field.pitch - pitch) / 2), layers, pitch=pair(pitch), noise=None)


def occupied(profile: np.ndarray, loss: float = _NOTHING) -> slice:
    """The stretch of a power profile outside which lies less than `loss` of its second moment."""
    at = np.arange(profile.size)
    moment = profile * ((at - at @ profile / profile.sum()) ** 2 + 1)
    limit = loss * moment.sum()
    start, tail = (int(np.searchsorted(np.cumsum(part), limit)) for part in (moment, moment[::-1]))
    return slice(max(0, start - 2), min(profile.size, profile.size - tail + 2))


def extents(field: Field, loss: float = _NOTHING) -> tuple[list[slice], list[slice]]:
    """The occupied rows and columns of the field, and those of its centred spectrum."""
    peak = max(float(abs(layer).max()) for layer in field.layers)
    spectrum = fft.fftshift(sum(power(fft.fft2(layer / peak, workers=2)) for layer in field.layers))
    here, there = (
        [occupied(part.sum(1 - axis, dtype=float), loss) for axis in (0, 1)] for part in (field.intensity, spectrum)
    )
    return here, there


def compact(field: Field, loss: float = 1e-7, steer: bool = True) -> Field:
    """The field on about the smallest grid that holds it, for work that should be quick.

    With `steer`, the middle of the spectrum moves into the carried tilt, so that a narrower band will do.
    """
    if not any(layer.any() for layer in field.layers):
        return field
    (rows, columns), band = extents(field, loss)
    shape = field.layers[0].shape
    if not steer:
        margins = [min(part.start, n - part.stop) for part, n in zip(band, shape)]
        band = [slice(margin, n - margin) for margin, n in zip(margins, shape)]
    centre = [(part.start + part.stop) // 2 - n // 2 for part, n in zip(band, shape)]
    field = field.cropped(rows, columns)
    cut = field.layers[0].shape
    wanted = [min(m, fft.next_fast_len(int(1.2 * (b.stop - b.start) * m / n) + 4)) for b, m, n in zip(band, cut, shape)]
    middle = [round(c * m / n) if w < m else 0 for c, m, n, w in zip(centre, cut, shape, wanted)]
    return band_limited(field, (middle[0], middle[1]), (wanted[0], wanted[1]))
