"""What each kind of sensor makes of the simulated beam."""

from typing import Protocol

import numpy as np

from beamlab.adapters.contract import FIELD, HOLOGRAM, SHACK_HARTMANN, Frame
from beamlab.adapters.simulation.beam import Beam
from beamlab.optics.field import grid, power

_FULL_WELL, _READ_NOISE, _BLACK = 10_000, 6.0, 0.008  # electrons, electrons, share of full scale
_BLOCK = 2**16  # pixels: a block and its temporaries stay in the cache
_FINE = 6  # samples across a lenslet


class Sensor(Protocol):
    def __init__(self, beam: Beam, random: np.random.Generator) -> None: ...

    def expose(self, weights: np.ndarray) -> Frame:
        """A frame of the beam's three fields, summed with these weights."""
        ...


class ExactField:
    def __init__(self, beam: Beam, random: np.random.Generator) -> None:
        self._bench = beam.bench
        self._fields = beam.at_sensor(beam.bench.pixels, beam.bench.pitch)

    def expose(self, weights: np.ndarray) -> Frame:
        return Frame(FIELD, _summed(weights, self._fields), (self._bench.pitch,) * 2, self._bench.wavelength)


class HologramCamera:
    """Shot noise, read noise, a black level, hot pixels and rounding. The phase between the arms wanders."""

    def __init__(self, beam: Beam, random: np.random.Generator) -> None:
        self._bench, self._random, size = beam.bench, random, beam.bench.pixels
        bench, self._full = self._bench, 2**self._bench.bits - 1
        self._gain = self._full / _FULL_WELL
        scale = np.sqrt(bench.level * (1 - _BLACK) * self._full) / 2  # two equal arms give four times the light of one
        amplitude, phase = self._reference_wave()
        if bench.arms == "both":
            fields = beam.at_sensor(size, bench.pitch)
        else:
            fields = np.multiply.outer([bench.arms == "flat", 0, 0], np.ones((size, size)))
        self._fields = (fields * (scale * np.exp(-1j * phase))).astype(np.complex64).reshape(3, -1)
        self._reference = (scale * amplitude * (bench.arms != "none")).astype(np.float32).ravel()
        self._hot = np.random.default_rng(bench.seed).integers(size * size, size=bench.hot_pixels)
        # Drawing a million normal deviates takes longer than measuring the frame, so each takes a stretch of these.
        self._deviates = random.standard_normal(2 * size * size, np.float32)
        self._phase = 0.0

    def expose(self, weights: np.ndarray) -> Frame:
        bench, count = self._bench, self._reference.size
        self._phase += self._random.normal(0, 0.5)
        turned = (weights * np.exp(1j * self._phase)).astype(np.complex64)
        deviates = self._deviates[self._random.integers(count) :][:count]
        counts = np.empty(count, np.uint8 if bench.bits == 8 else np.uint16)
        for start in range(0, count, _BLOCK):
            part = slice(start, start + _BLOCK)
            field = turned @ self._fields[:, part]
            light = np.square(field.real + self._reference[part])
            light += np.square(field.imag)
            counts[part] = self._read_out(light, deviates[part])
        counts[self._hot] = self._full
        shaped = counts.reshape(bench.pixels, bench.pixels)
        return Frame(HOLOGRAM, shaped, (bench.pitch,) * 2, bench.wavelength, bit_depth=bench.bits)

    def _read_out(self, light: np.ndarray, deviates: np.ndarray) -> np.ndarray:
        noise = np.sqrt(self._gain * light + (self._gain * _READ_NOISE) ** 2)
        noise *= deviates
        light += noise
        light += _BLACK * self._full + 0.5
        return light.clip(0, self._full, out=light)

    def _reference_wave(self) -> tuple[np.ndarray, np.ndarray]:
        bench = self._bench
        x, y = grid((bench.pixels, bench.pixels))
        u, v = 2 * x / bench.pixels - 0.1, 2 * y / bench.pixels + 0.05
        phase = -2 * np.pi * (bench.carrier_x * x + bench.carrier_y * y)
        if bench.reference == "aberrated":
            phase = phase + 2 * np.pi * (0.6 * (u * u + v * v) + 0.5 * u * v + 1.5 * (u * u + v * v) * u)
        return np.exp(-(u * u + v * v) * (bench.reference != "flat")), phase


class Lenslets:
    """Each lenslet gives its power and its power-weighted ray angle, with shot noise. Dim ones are blanked."""

    def __init__(self, beam: Beam, random: np.random.Generator) -> None:
        self._bench, self._random = beam.bench, random
        self._fine = beam.bench.lenslet_pitch / _FINE
        self._fields = beam.at_sensor(beam.bench.lenslets * _FINE, self._fine).astype(np.complex64)

    def expose(self, weights: np.ndarray) -> Frame:
        bench, count = self._bench, self._bench.lenslets
        cells = _summed(weights, self._fields).reshape(count, _FINE, count, _FINE)
        steps = cells[..., 1:] * cells[..., :-1].conj(), cells[:, 1:] * cells[:, :-1].conj()
        angles = np.angle([step.sum((1, 3)) for step in steps]) * bench.wavelength / (2 * np.pi * self._fine)
        electrons = self._random.poisson(50 * _FULL_WELL * power(cells).mean((1, 3)))
        spot = 0.4 * bench.wavelength / bench.lenslet_pitch
        angles = self._random.normal(angles, spot / np.sqrt(electrons + 1))
        data = np.where(electrons > bench.threshold * electrons.max(), [electrons, *angles], np.nan)
        return Frame(SHACK_HARTMANN, data, (bench.lenslet_pitch,) * 2, bench.wavelength)


SENSORS: dict[str, type[Sensor]] = {FIELD: ExactField, HOLOGRAM: HologramCamera, SHACK_HARTMANN: Lenslets}


def _summed(weights: np.ndarray, fields: np.ndarray) -> np.ndarray:
    return np.tensordot(weights.astype(fields.dtype), fields, 1)
