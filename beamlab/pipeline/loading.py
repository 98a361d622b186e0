"""A field from a file, and options from the names of files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from beamlab.adapters.contract import HOLOGRAM, KINDS, ReadOptions
from beamlab.adapters.registry import OpenFile
from beamlab.errors import InputError, blame
from beamlab.optics.field import Field, Pair
from beamlab.pipeline.calibration_file import load_calibration
from beamlab.pipeline.options import Options
from beamlab.pipeline.stack import open_stack
from beamlab.reconstruction.calibration import Calibration, checked_frame
from beamlab.units import parse_length, parse_pitch

Name = str | Path
_MOST_FRAMES = 64  # of a calibration stack


def load(
    path: Name,
    *,
    frame: int | None = None,
    wavelength: float | str | None = None,
    pitch: float | Pair | str | None = None,
    kind: str | None = None,
    dataset: str | None = None,
    intensity: Name | None = None,
    phase_unit: str | None = None,
    carrier: Pair | None = None,
    window: float | None = None,
    conjugate: bool = False,
    bit_depth: int | None = None,
    dark: Name | np.ndarray | None = None,
    reference: Name | np.ndarray | None = None,
    flat: Name | np.ndarray | None = None,
    calibration: Name | None = None,
) -> Field:
    """The field in one frame of a file or folder. Lengths are metres, or text with a unit."""
    if kind is not None and (kind := kind.lower().replace("_", "-")) not in KINDS:
        raise InputError(f"There is no kind {kind!r}. The kinds are: {', '.join(KINDS)}.")
    if np.max(0 if pitch is None or isinstance(pitch, str) else pitch) >= 1:
        raise InputError(f"A pitch of {pitch} would be metres. Write it like 5.5e-6, or as text like '5.5um'.")
    scale: dict[str, Any] = {
        "wavelength": parse_length(wavelength) if isinstance(wavelength, str) else wavelength,
        "pitch": parse_pitch(pitch) if isinstance(pitch, str) else pitch,
    }
    options = Options(
        **scale,
        kind=kind,
        dataset=dataset,
        intensity=Path(intensity) if intensity else None,
        phase_unit=phase_unit,
        carrier=carrier,
        window=window,
        conjugate=conjugate,
        bit_depth=bit_depth,
    )
    calibrated = calibration_from(calibration, {"dark": dark, "reference": reference, "flat": flat})
    with open_stack(Path(path), replace(options, calibration=calibrated), raw=True) as stack:
        return stack.field(0 if frame is None else stack.index_of(frame))


def calibration_from(saved: Name | None, frames: Mapping[str, Name | np.ndarray | None]) -> Calibration:
    """A saved calibration, with the steps in `frames` put in place of its own."""
    calibration = load_calibration(Path(saved)) if saved else Calibration()
    for step, given in frames.items():
        if isinstance(given, np.ndarray):
            calibration = calibration.with_frame(step, given, f"the argument {step}")
        elif given:
            calibration = calibration.with_frame(step, calibration_frame(step, Path(given)), Path(given).name)
    return calibration


def calibration_frame(step: str, path: Path) -> np.ndarray:
    """The mean of a stack. Of a flat, only the first frame: its fringes move, and would wash out."""
    with OpenFile(path, ReadOptions(kind=HOLOGRAM)) as file, blame(path):
        first = checked_frame(file.read(0).data)
        count = 1 if step == "flat" else min(len(file), _MOST_FRAMES)
        if count == 1:
            return first.copy()
        from beamlab.reconstruction.corrections import refuse_fringes

        refuse_fringes(step, first, f"This {step} stack")  # they would wash out in the mean
        total = first.astype(float)
        for index in range(1, count):
            if (frame := checked_frame(file.read(index).data)).shape != first.shape:
                raise InputError("Its frames differ in size. Give frames of one camera region.")
            total += frame
        return (total / count).astype(np.float32)
