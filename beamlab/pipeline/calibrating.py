"""Turns the frames of one step of a calibration into its frame, if they show what they should."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from beamlab.adapters.contract import HOLOGRAM, Frame
from beamlab.errors import InputError
from beamlab.reconstruction.calibration import Calibration
from beamlab.reconstruction.corrections import Flat, Reference, refuse_fringes
from beamlab.reconstruction.exposure import exposure_of, full_scale

FRAMES = {"dark": 16, "reference": 16, "flat": 1}  # the flat's fringes move, and would wash out in a mean
_BRIGHTEST_DARK, _DIMMEST_REFERENCE = 0.1, 0.02  # of full scale


def captured(calibration: Calibration, step: str, frames: Sequence[Frame]) -> Calibration:
    """`calibration` with this step added."""
    if any(frame.kind != HOLOGRAM or frame.data.shape != frames[0].data.shape for frame in frames):
        raise InputError("The frames changed during the capture. Keep the camera's settings, and capture again.")
    total = np.zeros(frames[0].data.shape, np.float32)
    for frame in frames:
        total += frame.data
    origin = f"captured {datetime.now():%Y-%m-%d %H:%M}"
    _check_light(step, frames[-1])
    if any(frame.shape != total.shape for frame in calibration.frames.values()):  # of another camera region
        calibration = Calibration()
    calibration = calibration.with_frame(step, total / len(frames), origin)
    # Refuse now what every later frame would be refused for.
    if correction := {"reference": Reference, "flat": Flat}.get(step):
        correction(calibration)
    return calibration


def _check_light(step: str, frame: Frame) -> None:
    if step != "flat":  # one frame, since they wash out in a mean
        refuse_fringes(step, frame.data, "The camera still")
    elif exposure_of(frame.data, frame.bit_depth)[1]:
        raise InputError("The camera is saturated. Dim the flat wavefront, and capture again.")
    if frame.bit_depth:
        full = full_scale(frame.data, float(frame.data.max()), frame.bit_depth)
        level = np.quantile(frame.data[::4, ::4], 0.99) / full
        if step == "dark" and level > _BRIGHTEST_DARK:
            raise InputError("Light still reaches the camera. Block both arms, shade it, and capture again.")
        if step == "reference" and level < _DIMMEST_REFERENCE:
            raise InputError("The reference is too dark. Open its arm, or raise the exposure, and capture again.")
