"""Free-space propagation on a grid that grows with the beam."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from beamlab.errors import InputError
from beamlab.optics.beam_matrix import ANGLE, POSITION, BeamMatrix, free_space
from beamlab.optics.field import Field, pair, quadratic
from beamlab.optics.moments import exact_moments
from beamlab.optics.sampling import band_limited, compact, extents, ray_angles

LARGEST = 2**25  # samples
_SPARE = 0.3  # of the beam's reach; this much dark border keeps its transform well sampled
_RESCALED = "Propagated on a rescaled grid, with the paraxial kernel."


def propagate(field: Field, distance: float, budget: int = 2**23) -> Field:
    """The field `distance` metres downstream.

    This is the exact angular spectrum, padded so that nothing wraps round. Where that would need more
    than `budget` samples, the grid is rescaled to follow the beam instead, which is paraxial.
    """
    if not np.isfinite(distance):
        raise InputError(f"Cannot propagate by {distance}. Give a distance in metres.")
    if distance == 0 or not any(layer.any() for layer in field.layers):
        return field
    room = _Room.for_field(field, np.zeros(2))
    room = room.spreading(abs(distance) * _tangents(field, room.angle))
    if room.samples <= max(budget, field.values.size * len(field.layers)):
        moved = _exact(room.filled(), distance)
    else:
        moved = rescaled(compact(field, 1e-11), distance)
    step = free_space(distance)
    beam, uncorrected = (part and part.through(step) for part in (field.beam, field.uncorrected))
    return replace(moved, beam=beam, uncorrected=uncorrected, noise=None)


def rescaled(field: Field, distance: float, budget: int = LARGEST) -> Field:
    """Paraxial propagation, by whichever of two methods needs fewer samples."""
    scale = _growth(field, distance)
    guided = _Room.for_field(field, (scale - 1) / distance)
    guided = guided.spreading(abs(distance / scale) * guided.angle)
    focused = _Room.for_field(field, np.full(2, -1 / distance))
    focused = focused.spreading(_SPARE * focused.reach)
    if min(guided.samples, focused.samples) > budget:
        raise InputError(
            f"Propagating this field by {distance:g} m needs more than {budget} samples. "
            "Turn its principal axes onto x and y, or go a shorter way."
        )
    if guided.samples <= focused.samples:
        moved = _guided(guided.filled(), distance, scale)
    else:
        moved = _transformed(focused.filled(), distance)
    return replace(moved, assumptions=tuple(dict.fromkeys((*field.assumptions, _RESCALED))))


def _exact(field: Field, distance: float) -> Field:
    fx, fy = (angle + tilt for angle, tilt in zip(ray_angles(field), field.tilt))
    sine2 = fx**2 + fy**2
    # kz − k, without cancellation. The grid follows the carried tilt, so that is taken out.
    lag = -sine2 / (1 + np.sqrt(1 - sine2 + 0j)) + fx * field.tilt[0] + fy * field.tilt[1]
    kernel = np.exp(field.k * (1j * distance * lag.real - abs(distance * lag.imag)))
    return _arrived(field, _filtered(field, kernel), distance, np.ones(2), np.zeros(2))


def _guided(field: Field, distance: float, scale: np.ndarray) -> Field:
    """Sziklas and Siegman's transform: follow a spherical wave that grows as the beam's width does."""
    fx, fy = ray_angles(field)
    kernel = np.exp(-0.5j * field.k * distance * (fx**2 / scale[0] + fy**2 / scale[1]))
    return _arrived(field, _filtered(field, kernel), distance, scale, (scale - 1) / (distance * scale))


def _transformed(field: Field, distance: float) -> Field:
    """Fresnel's integral as one transform. It suits a far field or a focus, however sharp the beam's edges are."""
    ny, nx = field.layers[0].shape
    # Ramps before and after put the origin of both grids in the middle.
    ramp = np.outer(*(np.exp(1j * np.pi * (n - 1) / n * np.arange(n)) for n in (ny, nx)))
    layers = [ramp * fft.fft2(layer * ramp, norm="ortho", workers=2) for layer in field.layers]
    scale = field.wavelength * distance / (np.array([nx, ny]) * np.square(field.pitch))
    return _arrived(field, layers, distance, scale, np.full(2, 1 / distance))


def _filtered(field: Field, kernel: np.ndarray) -> list[np.ndarray]:
    return [fft.ifft2(fft.fft2(layer, workers=2) * kernel, overwrite_x=True, workers=2) for layer in field.layers]


def _arrived(
    field: Field, layers: list[np.ndarray], distance: float, scale: np.ndarray, curvature: np.ndarray
) -> Field:
    """`layers` on a grid that has followed the tilt and is `scale` times as large; negative turns it over."""
    if field.values.ndim == 1:
        scale = scale[[0, 0]]
    flips = tuple(slice(None, None, int(np.sign(side))) for side in scale[::-1])
    gain = np.prod(abs(scale[: field.values.ndim])) ** -0.5
    return field.with_layers(
        [gain * layer[flips] for layer in layers],
        pitch=pair(abs(scale) * field.pitch),
        centre=pair(field.centre + distance * np.array(field.tilt)),
        curvature=np.diag(curvature),
    )


def _growth(field: Field, distance: float) -> np.ndarray:
    """How many times wider the beam becomes along x and y; negative beyond a focus."""
    beam = exact_moments(field)[0]
    assert isinstance(beam, BeamMatrix)
    now, then = (np.diag(q[POSITION, POSITION]) for q in (beam.q, beam.through(free_space(distance)).q))
    now, then = (variance + np.square(field.pitch) / 12 for variance in (now, then))  # one sample has a width too
    own_rays = 1 + distance * np.diag(beam.q[POSITION, ANGLE]) / now
    return np.sqrt(then / now) * np.where(own_rays < 0, -1, 1)


def _tangents(field: Field, sines: np.ndarray) -> np.ndarray:
    """How far the steepest rays stray from the carried tilt, per metre."""
    sines = np.minimum(sines + np.abs(field.tilt), 0.995)[: field.values.ndim]
    return sines / np.sqrt(1 - min(0.99, np.sum(sines**2))) - np.abs(field.tilt)


@dataclass(frozen=True, eq=False)
class _Room:
    """A plan for a grid whose samples hold all of a field's curvature but `kept`. Arrays are (x, y).

    The light lies within `reach` of the middle and `angle` of the tilt. `count` samples cover the
    field's own area, and `margin` more go on each side.
    """

    field: Field
    kept: np.ndarray
    reach: np.ndarray
    angle: np.ndarray
    count: np.ndarray
    margin: np.ndarray

    @classmethod
    def for_field(cls, field: Field, kept: np.ndarray) -> "_Room":
        shape = np.array(field.layers[0].shape[::-1])
        here, there = (
            abs([[part.start, part.stop] for part in parts[::-1]] - shape[:, None] / 2).max(1) * (shape > 1)
            for parts in extents(field)
        )
        reach, span = here * field.pitch, shape * field.pitch
        angle = there * field.wavelength / span + abs(field.curvature - np.diag(kept)) @ reach
        count = np.where(shape > 1, np.maximum(shape, np.ceil(2 * angle * span / field.wavelength - 1.5)), 1)
        return cls(field, kept, reach, angle, count, np.zeros(2))

    def spreading(self, spread: np.ndarray) -> "_Room":
        """With a margin for light that goes `spread` metres further out."""
        span = np.multiply(self.field.layers[0].shape[::-1], self.field.pitch)
        margin = np.ceil(np.maximum((self.reach + spread) / span - 0.5, 0) * self.count)
        return replace(self, margin=margin * (self.count > 1))

    @property
    def samples(self) -> float:
        return np.prod(self.count + 2 * self.margin) * len(self.field.layers)

    def filled(self) -> Field:
        field = band_limited(self.field, (0, 0), (int(self.count[1]), int(self.count[0])))
        bend = field.curvature - np.diag(self.kept)
        chirp = np.exp(0.5j * field.k * quadratic(bend, *field.offsets())) if bend.any() else np.complex128(1)
        padding = [(_padding(int(n), int(m)),) * 2 for n, m in zip(self.count[::-1], self.margin[::-1])]
        layers = [np.pad(layer * chirp, padding) for layer in field.layers]
        return field.with_layers(layers, curvature=np.diag(self.kept))


def _padding(n: int, least: int) -> int:
    """At least `least` samples on each side, for a length that transforms quickly."""
    if least == 0:
        return 0
    total = fft.next_fast_len(n + 2 * least)
    while (total - n) % 2:
        total = fft.next_fast_len(total + 1)
    return (total - n) // 2
