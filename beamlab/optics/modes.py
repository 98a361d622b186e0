"""Hermite-Gauss and Laguerre-Gauss modes of unit power, a distance z past their waist."""

import math

import numpy as np


def _gaussian_beam(waist: float, wavelength: float, z: float) -> tuple[float, float, float]:
    """The radius, the phase per squared distance from the axis, and the Gouy angle."""
    rayleigh = np.pi * waist**2 / wavelength
    return waist * math.hypot(1, z / rayleigh), np.pi / wavelength * z / (z**2 + rayleigh**2), math.atan(z / rayleigh)


def hermite_functions(count: int, u: np.ndarray) -> np.ndarray:
    """The first `count` orthonormal Hermite functions of u, by a recurrence that cannot overflow."""
    table = np.zeros((count + 1, *np.shape(u)))
    table[0] = np.pi**-0.25 * np.exp(-(u**2) / 2)
    for n in range(1, count):
        table[n] = math.sqrt(2 / n) * u * table[n - 1] - math.sqrt((n - 1) / n) * table[n - 2]
    return table[:count]


def hermite_gauss(order: int, x: np.ndarray, waist: float, wavelength: float, z: float = 0.0) -> np.ndarray:
    """One axis of a mode; multiply two for a beam. Its M² is 2·order + 1."""
    radius, bend, gouy = _gaussian_beam(waist, wavelength, z)
    amplitude = hermite_functions(order + 1, math.sqrt(2) * x / radius)[order] * (2 / radius**2) ** 0.25
    return amplitude * np.exp(1j * (bend * x**2 - (order + 0.5) * gouy))


def laguerre_gauss(
    radial: int, charge: int, x: np.ndarray, y: np.ndarray, waist: float, wavelength: float, z: float = 0.0
) -> np.ndarray:
    """A mode with `charge` ħ of orbital angular momentum. Its M² is 2·radial + |charge| + 1 on either axis."""
    from scipy.special import eval_genlaguerre

    radius, bend, gouy = _gaussian_beam(waist, wavelength, z)
    turns, r2 = abs(charge), x**2 + y**2
    norm = math.sqrt(2 / np.pi * math.factorial(radial) / math.factorial(radial + turns)) / radius
    helix = (math.sqrt(2) * (x + 1j * np.sign(charge) * y) / radius) ** turns
    envelope = np.exp(-r2 / radius**2 + 1j * (bend * r2 - (2 * radial + turns + 1) * gouy))
    return norm * helix * eval_genlaguerre(radial, turns, 2 * r2 / radius**2) * envelope
