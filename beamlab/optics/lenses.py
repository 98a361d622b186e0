"""Thin lenses, distances and magnifiers, as 4×4 ray matrices."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from beamlab.errors import InputError
from beamlab.optics.beam_matrix import curved, free_space

DISTANCE, LENS, CYLINDER, MAGNIFIER = KINDS = ("distance", "lens", "cylinder", "magnifier")
_RANGE = 1e6  # of metres or of magnification, either way; beyond it Q loses its digits


@dataclass(frozen=True)
class Element:
    """`value` is a distance or a focal length in metres, or the magnification of an imaging telescope.

    `tolerance` is its standard uncertainty. A cylinder focuses along `azimuth`, counted from +x towards +y.
    """

    kind: str
    value: float
    tolerance: float = 0.0
    azimuth: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"{self.kind!r} is not an optical element. Choose from {', '.join(KINDS)}.")
        if not (abs(self.value) <= _RANGE and 0 <= self.tolerance <= _RANGE and math.isfinite(self.azimuth)):
            raise InputError(f"Give a value within ±{_RANGE:g}, and a tolerance that is not negative.")
        if self.kind != DISTANCE and abs(self.value) - self.tolerance < 1 / _RANGE:
            raise InputError("A focal length or magnification must differ from zero by more than its tolerance.")

    @property
    def matrix(self) -> np.ndarray:
        if self.kind == DISTANCE:
            return free_space(self.value)
        if self.kind == MAGNIFIER:
            return np.diag([self.value, 1 / self.value] * 2)
        along = np.array([math.cos(self.azimuth), math.sin(self.azimuth)])
        return curved(-(np.eye(2) if self.kind == LENS else np.outer(along, along)) / self.value)


def system(elements: Iterable[Element]) -> np.ndarray:
    """The ray matrix of elements in the order that the light meets them."""
    matrix = np.eye(4)
    for element in elements:
        matrix = element.matrix @ matrix
    return matrix
