"""The beam on the other side of known optics: the laser's own, or the focus behind a lens."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamlab.analysis.diagnostics import PARAXIAL_LIMIT
from beamlab.errors import InputError
from beamlab.optics.astigmatism import GENERAL, classify, principal_azimuth
from beamlab.optics.beam_matrix import BeamMatrix, axis_parameters, rotation
from beamlab.optics.lenses import Element, system

KEYS = ("waist_radius_m", "waist_position_m", "half_divergence_rad", "rayleigh_range_m", "m2")


@dataclass(frozen=True, eq=False)
class Traced:
    """A beam, and for each of its principal axes {one of `KEYS`: (value, standard uncertainty)}.

    A `general` astigmatic beam has no fixed axes; those at `azimuth` come nearest.
    """

    beam: BeamMatrix
    azimuth: float
    general: bool
    axes: list[dict[str, tuple[float, float]]]

    @property
    def paraxial(self) -> bool:
        return all(axis["half_divergence_rad"][0] <= PARAXIAL_LIMIT for axis in self.axes)


def trace(beam: BeamMatrix, elements: Sequence[Element], backwards: bool = False) -> Traced:
    """The beam behind `elements`, or the one in front of them that became `beam`.

    Either way the elements are in the order that the light meets them. Waist positions count
    downstream from the far end of the list. Uncertainties include the elements' tolerances.
    """

    def matrix(parts: Sequence[Element]) -> np.ndarray:
        return np.linalg.inv(system(parts)) if backwards else system(parts)

    if beam.dimensions == 1 and any(abs(element.matrix[:2, 2:]).max() > 1e-9 for element in elements):
        raise InputError("A 1-D beam cannot pass a turned cylindrical lens. Set its angle to 0° or 90°.")
    there = beam.through(matrix(elements))
    if not there.physical:
        raise InputError("These optics are too extreme to compute with. Check their values and units.")
    azimuth = principal_azimuth(there) if beam.dimensions == 2 else 0.0
    turn = rotation(azimuth)
    values, errors = there.through(turn).evaluate(lambda q: _parameters(q, beam.k))
    # Each tolerance is tried both ways, because a waist is far from linear in the position of a lens.
    for other in _within_tolerance(elements):
        changed = _parameters(beam.through(turn @ matrix(other)).q[None], beam.k)[..., 0]
        errors = np.hypot(errors, (changed - values) / np.sqrt(2))
    axes = [dict(zip(KEYS, zip(*pair))) for pair in zip(values.tolist(), errors.tolist())]
    general = beam.dimensions == 2 and classify(there, azimuth) == GENERAL
    return Traced(there, azimuth, general, axes[: beam.dimensions])


def _parameters(q: np.ndarray, k: float) -> np.ndarray:
    """[axis, key, matrix of the stack]"""
    found = [axis_parameters(q[:, i, i], q[:, i, i + 1], q[:, i + 1, i + 1], k) for i in (0, 2)]
    return np.array([[axis[key] for key in KEYS] for axis in found])


def _within_tolerance(elements: Sequence[Element]) -> Iterator[list[Element]]:
    for i, element in enumerate(elements):
        for change in (element.tolerance, -element.tolerance) if element.tolerance else ():
            yield [*elements[:i], replace(element, value=element.value + change, tolerance=0.0), *elements[i + 1 :]]
