"""Free-space propagation on a grid that grows with the beam."""

from dataclasses import replace

import numpy as np
from scipy import fft

from beamlab.errors import InputError
from beamlab.optics.beam_matrix import ANGLE, POSITION, BeamMatrix, free_space
from beamlab.optics.field import Field, Pair, grid, pair, quadratic
from beamlab.optics.moments import exact_moments
from beamlab.optics.sampling import band_limited, compact, extents, ray_angles

LARGEST = 2**25  # samples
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
    moved = _padded(field, distance, budget) or rescaled(compact(field, 1e-11), distance)
    step = free_space(distance)
    beam, uncorrected = (part and part.through(step) for part in (field.beam, field.uncorrected))
    return replace(moved, beam=beam, uncorrected=uncorrected, noise=None)


def _padded(field: Field, distance: float, budget: int) -> Field | None:
    sampled = _room_for(field, np.zeros((2, 2)), (distance, distance), budget, exact=True)
    if sampled is None:
        return None
    fx, fy = (angle + tilt for angle, tilt in zip(ray_angles(sampled), sampled.tilt))
    sine2 = fx**2 + fy**2
    # kz − k, without cancellation. The grid follows the carried tilt, so that is taken out.
    lag = -sine2 / (1 + np.sqrt(1 - sine2 + 0j)) + fx * sampled.tilt[0] + fy * sampled.tilt[1]
    kernel = np.exp(field.k * (1j * distance * lag.real - abs(distance * lag.imag)))
    return _filtered(sampled, kernel, distance)


def rescaled(field: Field, distance: float, budget: int = LARGEST) -> Field:
    """Sziklas and Siegman's transform: follow a spherical wave that grows as the beam's width does."""
    beam = exact_moments(field)[0]
    assert isinstance(beam, BeamMatrix)
    now, then = (np.diag(q[POSITION, POSITION]) for q in (beam.q, beam.through(free_space(distance)).q))
    own_rays = 1 + distance * np.diag(beam.q[POSITION, ANGLE]) / now
    scale = np.sqrt(then / now) * np.where(own_rays < 0, -1, 1)
    guide = (scale - 1) / distance
    sampled = _room_for(field, np.diag(guide), pair(distance / scale), budget, exact=False)
    if sampled is None:
        raise InputError(
            f"Propagating this field by {distance:g} m needs more than {budget} samples. "
            "Turn its principal axes onto x and y, or go a shorter way."
        )
    fx, fy = ray_angles(sampled)
    moved = _filtered(sampled, np.exp(-0.5j * field.k * distance * (fx**2 / scale[0] + fy**2 / scale[1])), distance)
    flips = tuple(slice(None, None, int(np.sign(side))) for side in scale[::-1])
    gain = np.prod(abs(scale[: field.values.ndim])) ** -0.5
    return moved.with_layers(
        [gain * layer[flips] for layer in moved.layers],
        pitch=pair(abs(scale) * moved.pitch),
        curvature=np.diag(guide / scale),
        assumptions=tuple(dict.fromkeys((*field.assumptions, _RESCALED))),
    )


def _filtered(field: Field, kernel: np.ndarray, distance: float) -> Field:
    layers = [fft.ifft2(fft.fft2(layer, workers=2) * kernel, overwrite_x=True, workers=2) for layer in field.layers]
    return field.with_layers(layers, centre=pair(field.centre + distance * np.array(field.tilt)))


def _room_for(field: Field, kept: np.ndarray, distances: Pair, budget: int, exact: bool) -> Field | None:
    """The field with all curvature but `kept` put into its samples, on a grid with room to spread."""
    shape, pitch = np.array(field.layers[0].shape[::-1]), np.array(field.pitch)
    here, there = (np.array([[part.start, part.stop] for part in parts[::-1]]) for parts in extents(field))
    reach = abs(here - shape[:, None] / 2).max(1) * pitch * (shape > 1)
    bend = field.curvature - kept
    own = abs(there - shape[:, None] / 2).max(1) * field.wavelength / (shape * pitch)
    angle = own + abs(bend) @ reach
    fine = np.where(shape > 1, np.maximum(shape, np.ceil(2 * angle * shape * pitch / field.wavelength - 1.5)), 1)
    fine_pitch = pitch * shape / fine
    if exact:
        sine = np.minimum(angle + np.abs(field.tilt), 0.995)
        angle = sine / np.sqrt(1 - min(0.99, np.sum(sine**2 * (shape > 1)))) - np.abs(field.tilt)
    margin = np.ceil(np.maximum((reach + np.abs(distances) * angle) / fine_pitch - fine / 2, 0)) * (shape > 1)
    if np.prod(fine + 2 * margin) * len(field.layers) > max(budget, np.prod(shape) * len(field.layers)):
        return None
    field = band_limited(field, (0, 0), (int(fine[1]), int(fine[0])))
    x, y = grid(field.layers[0].shape, field.pitch)
    chirp = np.exp(0.5j * field.k * quadratic(bend, x, y)) if bend.any() else np.complex128(1)
    padding = [(_padding(int(n), int(m)),) * 2 for n, m in zip(fine[::-1], margin[::-1])]
    return field.with_layers([np.pad(layer * chirp, padding) for layer in field.layers], curvature=kept)


def _padding(n: int, least: int) -> int:
    """At least `least` samples on each side, for a length that transforms quickly."""
    if least == 0:
        return 0
    total = fft.next_fast_len(n + 2 * least)
    while (total - n) % 2:
        total = fft.next_fast_len(total + 1)
    return (total - n) // 2
