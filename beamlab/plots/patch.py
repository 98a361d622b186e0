"""The part of a sampled array that is in view, at the size that it is drawn."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from beamlab.optics.beam_matrix import ANGLE, POSITION, BeamMatrix
from beamlab.optics.field import Field, Pair, power, quadratic

Span = tuple[float, float]
Box = tuple[Span, Span]


@dataclass(frozen=True)
class Ruler:
    """`count` samples along one axis, `pitch` apart about `centre`."""

    count: int
    pitch: float
    centre: float

    @property
    def span(self) -> Span:
        return self.centre - self.count * self.pitch / 2, self.centre + self.count * self.pitch / 2

    @property
    def positions(self) -> np.ndarray:
        return self.centre + (np.arange(self.count) - (self.count - 1) / 2) * self.pitch

    def index(self, position: float) -> int:
        return math.floor((position - self.span[0]) / self.pitch)

    def thinned(self, span: Span, most: int) -> tuple[slice, "Ruler"]:
        """At most `most` evenly spaced samples that cover `span`, and where they lie. There is always one."""
        start = min(max(self.index(span[0]) - 2, 0), self.count - 1)
        stop = max(min(self.index(span[1]) + 3, self.count), start + 1)
        kept = range(start, stop, math.ceil((stop - start) / most))
        centre = self.centre + (kept[0] + kept[-1] + 1 - self.count) / 2 * self.pitch
        return slice(start, stop, kept.step), Ruler(len(kept), self.pitch * kept.step, centre)


def rulers(shape: tuple[int, ...], pitch: Pair, centre: Pair) -> tuple[Ruler, Ruler]:
    return Ruler(shape[1], pitch[0], centre[0]), Ruler(shape[0], pitch[1], centre[1])


class Patch:
    """A field within `box`, interpolated on to `pixels` (across, up)."""

    def __init__(self, field: Field, box: Box, pixels: tuple[int, int]) -> None:
        self.field = field
        whole = rulers(field.layers[0].shape, field.pitch, field.centre)
        (columns, x), (rows, y) = (ruler.thinned(span, n) for ruler, span, n in zip(whole, box, pixels))
        layers = [layer[rows, columns] for layer in field.layers]
        peak = max(float(abs(layer).max()) for layer in layers) or 1.0
        self._layers = [(layer / peak).astype(np.complex64) for layer in layers]
        self._samples = x, y
        self.x, self.y = (Ruler(n, (high - low) / n, (high + low) / 2) for n, (low, high) in zip(pixels, box))
        self._across, self._up = _lanczos(x, self.x).T, _lanczos(y, self.y)

    def intensity(self) -> np.ndarray:
        """With its peak at 1. Interpolating the intensity itself cannot turn a steep phase into ripples."""
        smooth = self._interpolate(np.sum([power(layer) for layer in self._layers], axis=0))
        return np.maximum(smooth, 0) / max(smooth.max(), 1e-30)

    def flattened(self) -> np.ndarray:
        """The strongest layer without the beam's tilt and curvature, whether the samples or the field carried them."""
        values, field = max(self._layers, key=lambda layer: np.vdot(layer, layer).real), self.field
        if field.beam:
            x, y = self._from_centroid(*self._samples)
            tilt = field.beam.mean[ANGLE] - field.tilt - field.curvature @ (field.beam.mean[POSITION] - field.centre)
            bend = mean_curvature(field.beam) - field.curvature
            values = values * turn(-field.k * (tilt[0] * x + tilt[1] * y + quadratic(bend, x, y) / 2))
        return self._interpolate(values.real.copy()) + 1j * self._interpolate(values.imag.copy())

    def curved_phase(self) -> tuple[np.ndarray, np.ndarray]:
        """The phase of the curvature that `flattened` leaves out, and its largest step to the next pixel."""
        field = self.field
        bend = field.k * (mean_curvature(field.beam) if field.beam else field.curvature)
        x, y = self._from_centroid(self.x, self.y)
        steps = [abs(row[0] * x + row[1] * y) * ruler.pitch for row, ruler in zip(bend, (self.x, self.y))]
        return quadratic(bend / 2, x, y), np.maximum(*steps)

    def _interpolate(self, values: np.ndarray) -> np.ndarray:
        return self._up @ (values @ self._across)

    def _from_centroid(self, x: Ruler, y: Ruler) -> tuple[np.ndarray, np.ndarray]:
        middle = self.field.beam.mean[POSITION] if self.field.beam else self.field.centre
        up = y.positions[:, None] - middle[1] if self.field.values.ndim == 2 else np.zeros((1, 1))
        return x.positions[None, :] - middle[0], up


def mean_curvature(beam: BeamMatrix) -> np.ndarray:
    """The symmetric curvature C that fits the beam's ray angles best: C⟨r r⟩ + ⟨r r⟩C = ⟨r θ⟩ + ⟨θ r⟩."""
    variances, axes = np.linalg.eigh(beam.q[POSITION, POSITION])
    mixed = axes.T @ (beam.q[POSITION, ANGLE] + beam.q[ANGLE, POSITION]) @ axes
    return axes @ (mixed / np.add.outer(variances, variances)) @ axes.T


def turn(phase: np.ndarray) -> np.ndarray:
    """exp(i·phase) in single precision, which is many times quicker. Whole turns go first, in double."""
    phase = (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)
    turned = np.empty(phase.shape, np.complex64)
    turned.real, turned.imag = np.cos(phase), np.sin(phase)
    return turned


@lru_cache(16)  # the grid and the view seldom change from frame to frame
def _lanczos(samples: Ruler, pixels: Ruler) -> np.ndarray:
    """The matrix of Lanczos interpolation, which gives zero beyond the samples."""
    at = (pixels.positions - samples.span[0]) / samples.pitch - 0.5
    rows = np.flatnonzero((at >= -0.5) & (at <= samples.count - 0.5))
    columns = np.floor(at[rows]).astype(int) + np.arange(-2, 4)[:, None]
    distance = (at[rows] - columns).astype(np.float32)
    weights = np.sinc(distance) * np.sinc(distance / 3)
    matrix = np.zeros((pixels.count, samples.count), np.float32)
    np.add.at(matrix, (rows, columns.clip(0, samples.count - 1)), weights / weights.sum(0))
    return matrix
