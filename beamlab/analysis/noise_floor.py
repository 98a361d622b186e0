"""Recognise a noise floor on a field that came without a noise estimate, and leave exact fields alone."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from beamlab.optics.field import Field, Noise, power
from beamlab.optics.sampling import band_limited

_NEGLIGIBLE = 1e-13  # of the peak intensity: rounding, not noise
_NOTE = "A noise floor was found in the field, and its moments were subtracted."


def with_noise_floor(field: Field) -> Field:
    """The field with its `noise` filled in if it has a floor, on a grid coarse enough to make that noise white."""
    values = field.layers[0]
    sample = abs(values[:: max(1, values.shape[0] // 128), :: max(1, values.shape[1] // 128)])
    if field.incoherent or not (lit := sample[sample > 0]).size:
        return field
    if np.quantile(lit, 0.2) < np.sqrt(_NEGLIGIBLE) * float(lit.max()) or lit.size < sample.size / 2:
        return field
    scaled = values / float(abs(values).max())
    dark = _dark_area(power(scaled))
    if dark is None or (passband := _passband(scaled, dark)) is None:
        return field
    centre, shape, level = passband
    cut = band_limited(field.with_layers([scaled]), centre, shape)
    variance = np.full(shape, level * np.prod(shape) / scaled.size)
    return replace(cut, noise=Noise(variance), assumptions=(*field.assumptions, _NOTE))


def _dark_area(intensity: np.ndarray) -> np.ndarray | None:
    """A smooth weight on the dark part of the frame, if that part is level and speckled as noise is."""
    size = [max(min(n, 8), n // 8) for n in intensity.shape]
    mean = ndimage.uniform_filter(intensity, size, mode="reflect")
    low, level = np.quantile(mean[:: 1 + size[0] // 4, :: 1 + size[1] // 4], [0.05, 0.3])
    if not _NEGLIGIBLE < level < 2.5 * low or level > mean.max() / 3:
        return None
    dark = mean < 1.8 * level
    contrast = intensity[dark].var() / intensity[dark].mean() ** 2
    if not 0.7 < contrast < 3:
        return None
    weight = ndimage.uniform_filter(dark.astype(float), [max(1, n // 2) for n in size], mode="constant")
    return np.sin(np.pi * np.clip(weight - 0.5, 0, 0.5)) ** 2


def _passband(values: np.ndarray, dark: np.ndarray) -> tuple[tuple[int, int], tuple[int, int], float] | None:
    """The centre bin and shape of the noise's spectrum, and its level: other programs filter what they reconstruct."""
    if not dark.any():
        return None
    spectrum = power(fft.fft2(values * dark, norm="ortho")) / np.mean(dark**2)
    smooth = ndimage.uniform_filter(spectrum, 7, mode="wrap")
    inside = smooth > 0.15 * np.vdot(smooth, smooth) / smooth.sum()
    if inside.mean() > 0.9:
        return (0, 0), (values.shape[0], values.shape[1]), float(spectrum.mean())
    plateau = ndimage.minimum_filter(inside, 7, mode="wrap")
    if plateau.sum() < 60:
        return None
    centre, shape = [], []
    for axis, n in enumerate(values.shape):
        used = plateau.any(1 - axis)
        middle = np.angle(used @ np.exp(2j * np.pi * np.arange(n) / n)) * n / (2 * np.pi)
        centre.append(0 if used.all() else round(middle))
        shape.append(min(n, int(used.sum()) + 4))
    # An exact field may have speckled wings too, but its beam does not fit within their band.
    whole = power(fft.fft2(values, norm="ortho"))
    if whole[~inside].sum() > 1e-3 * whole.sum():
        return None
    return (centre[0], centre[1]), (shape[0], shape[1]), float(spectrum[plateau].mean())
