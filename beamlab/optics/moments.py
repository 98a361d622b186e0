"""Q of noise-free samples, by Fourier derivatives in double precision."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from beamlab.optics.beam_matrix import ANGLE, POSITION, BeamMatrix, curved
from beamlab.optics.field import Field, grid, power
from beamlab.optics.threads import in_halves

_BLOCK = 2**15  # samples: a block and its transforms stay in the cache


@dataclass(frozen=True, eq=False)
class Marginals:
    """Power along x, θx, y and θy, each from its lowest coordinate to its highest."""

    profiles: list[np.ndarray]

    def edge_share(self, index: int, band: float) -> float:
        """The share of a variance that lies in the outer `band` of the grid, on either side."""
        profile = self.profiles[index]
        if profile.size == 1:
            return 0.0
        at = np.arange(profile.size)
        moment = profile * ((at - at @ profile / profile.sum()) ** 2 + 1 / 12)
        width = max(1, round(band * profile.size))
        return float((moment[:width].sum() + moment[-width:].sum()) / moment.sum())


class Spread(NamedTuple):
    """The sum, centroid and 2×2 covariance of a density, in samples from the middle of its grid."""

    total: float
    centroid: np.ndarray
    covariance: np.ndarray


def spread_of(density: np.ndarray) -> Spread:
    sums = _powers(density.shape[0]) @ (density @ _powers(density.shape[1]).T)
    (total, x, xx), (y, xy, _), (yy, _, _) = sums.tolist()
    if not total > 0:
        return Spread(0.0, np.zeros(2), np.zeros((2, 2)))
    x, y, xx, xy, yy = (moment / total for moment in (x, y, xx, xy, yy))
    return Spread(total, np.array([x, y]), np.array([[xx - x * x, xy - x * y], [xy - x * y, yy - y * y]]))


def centred(n: int) -> np.ndarray:
    """Sample numbers that are zero in the middle."""
    return _powers(n)[1]


@lru_cache(32)
def _powers(n: int) -> np.ndarray:
    at = np.arange(n) - (n - 1) / 2
    return np.array([np.ones(n), at, at * at])


def wavenumbers(n: int) -> np.ndarray:
    """Radians per sample, in the order of the FFT."""
    return 2 * np.pi * fft.fftfreq(n)


def exact_moments(field: Field) -> tuple[BeamMatrix | None, Marginals]:
    """Incoherent layers add their uncentred moments. There is no matrix if the field is empty."""
    layers = field.layers
    peak = max(_largest_part(layer) for layer in layers)
    if peak == 0:
        return None, Marginals([])
    sums = [_layer_sums(layer, 1 / peak) for layer in layers]
    gram = np.sum([layer_gram for layer_gram, _ in sums], axis=0)
    profiles = [np.sum(parts, axis=0) for parts in zip(*(marginals for _, marginals in sums))]
    mean = gram[0, 1:] / gram[0, 0]
    q = gram[1:, 1:] / gram[0, 0] - np.outer(mean, mean)
    return in_metres(BeamMatrix(q, mean, field.wavelength), field), Marginals(profiles)


def in_metres(beam: BeamMatrix, field: Field) -> BeamMatrix:
    """Convert from samples and radians per sample, and add the field's analytic tilt and curvature."""
    (dx, dy), k = field.pitch, field.k
    beam = beam.through(curved(field.curvature) @ np.diag([dx, 1 / (k * dx), dy, 1 / (k * dy)]))
    mean = beam.mean.copy()
    mean[POSITION] += field.centre
    mean[ANGLE] += field.tilt
    if field.values.ndim == 2:
        return replace(beam, mean=mean)
    q, scatter, bias = (np.kron(np.eye(2), part[..., :2, :2]) for part in (beam.q, beam.scatter, beam.bias))
    return BeamMatrix(q, np.tile(mean[:2], 2), beam.wavelength, 1, scatter, bias)


def _largest_part(layer: np.ndarray) -> float:
    parts = np.ascontiguousarray(layer).view(layer.real.dtype)
    return max(float(parts.max()), -float(parts.min()))


def _layer_sums(layer: np.ndarray, scale: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """Re⟨uE, vE⟩ for u and v in (1, x, θx, y, θy), and the four marginals."""
    ny, nx = layer.shape
    x, y = (axis.ravel() for axis in grid(layer.shape))
    kx, ky = wavenumbers(nx), wavenumbers(ny)
    slope_y = np.empty((ny, nx + 4), complex)[:, :nx]  # the padding keeps columns from sharing cache sets

    def columns(start: int, stop: int) -> np.ndarray:
        profile, step = np.zeros(ny), max(8, _BLOCK // ny)
        for at in range(start, stop if ny > 1 else 0, step):
            part = slice(at, min(at + step, stop))
            spectrum = fft.fft(np.multiply(layer[:, part], scale, dtype=complex), axis=0, overwrite_x=True)
            profile += np.einsum("ij,ij->i", spectrum.view(float), spectrum.view(float))
            spectrum *= ky[:, None]
            slope_y[:, part] = fft.ifft(spectrum, axis=0, overwrite_x=True)
        return profile / ny

    def rows(start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Moments in x and y of the intensity, both energy currents and θx·θy; two marginals."""
        table, along_x, along_kx = np.zeros((4, stop - start, 3)), np.zeros(nx), np.zeros(nx)
        step = max(1, _BLOCK // nx)
        for at in range(start, stop, step):
            part, place = slice(at, min(at + step, stop)), slice(at - start, at - start + step)
            e = np.multiply(layer[part], scale, dtype=complex, order="C")
            spectrum = fft.fft(e)
            along_kx += power(spectrum).sum(0)
            spectrum *= kx
            e_x, e_y = fft.ifft(spectrum, overwrite_x=True).view(float), slope_y[part].view(float)
            intensity = e.view(float) ** 2
            along_x += intensity.sum(0).reshape(nx, 2).sum(1)
            for row, product in enumerate((intensity, e.view(float) * e_x, e.view(float) * e_y, e_x * e_y)):
                table[row, place] = product @ powers_of_x
        return table, along_x, along_kx / nx

    powers_of_x = np.repeat(np.stack([np.ones(nx), x, x * x], axis=1), 2, axis=0)
    if ny == 1:
        slope_y[:] = 0
    along_ky = np.sum(in_halves(columns, nx), axis=0)
    tables, along_xs, along_kxs = zip(*in_halves(rows, ny))
    (i, jx, jy, jxy), along_kx = np.concatenate(tables, axis=1), np.sum(along_kxs, axis=0)
    gram = np.zeros((5, 5))
    gram[0] = i[:, 0].sum(), i[:, 1].sum(), jx[:, 0].sum(), y @ i[:, 0], jy[:, 0].sum()
    gram[1, 1:] = i[:, 2].sum(), jx[:, 1].sum(), y @ i[:, 1], jy[:, 1].sum()
    gram[2, 2:] = along_kx @ kx**2, y @ jx[:, 0], jxy[:, 0].sum()
    gram[3, 3:] = y**2 @ i[:, 0], y @ jy[:, 0]
    gram[4, 4] = along_ky @ ky**2
    marginals = [np.sum(along_xs, axis=0), fft.fftshift(along_kx), i[:, 0], fft.fftshift(along_ky)]
    return gram + np.triu(gram, 1).T, marginals
