"""Turns the frames of one step of a calibration into its frame, if they show what they should."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from beamlab.adapters.contract import HOLOGRAM, Frame
from beamlab.errors import InputError
from beamlab.reconstruction.calibration import Calibration

FRAMES = {"dark": 16, "reference": 16, "flat": 1}  # the flat's fringes move, and would wash out in a mean
_DARK_ENOUGH = 0.06  # of full scale


def captured(calibration: Calibration, step: str, frames: Sequence[Frame]) -> Calibration:
    """`calibration` with this step added."""
    if any(frame.kind != HOLOGRAM or frame.data.shape != frames[0].data.shape for frame in frames):
        raise InputError("The frames changed during the capture. Keep the camera's settings, and capture again.")
    total = np.zeros(frames[0].data.shape, np.float32)
    for frame in frames:
        total += frame.data
    origin = f"captured {datetime.now():%Y-%m-%d %H:%M}"
    _check_light(step, frames[-1])
    return checked(calibration.with_frame(step, total / len(frames), origin), step)


def checked(calibration: Calibration, step: str) -> Calibration:
    """Refuse now a `step` that every later frame would be refused for."""
    from beamlab.reconstruction.hologram import HologramReconstructor

    frame = calibration.frames[step]
    calibration.check_fit(frame.shape)
    if step == "reference":
        from beamlab.reconstruction.corrections import Reference

        Reference(calibration)
    HologramReconstructor(1.0, 1.0, calibration=calibration).reconstruct(frame)
    return calibration


def _check_light(step: str, frame: Frame) -> None:
    from beamlab.reconstruction.exposure import full_scale
    from beamlab.reconstruction.hologram import HologramReconstructor

    codes = {notice.code for notice in HologramReconstructor(1.0, 1.0).reconstruct(frame.data).warnings}
    if step != "flat" and "no_carrier" not in codes:
        which = "both arms" if step == "dark" else "the signal arm"
        raise InputError(f"There are still fringes. Block {which}, and capture again.")
    if step == "flat" and "saturated" in codes:
        raise InputError("The camera is saturated. Dim the flat wavefront, and capture again.")
    full = full_scale(frame.data, float(frame.data.max()), frame.bit_depth)
    if step == "dark" and frame.bit_depth and np.quantile(frame.data[::4, ::4], 0.99) > _DARK_ENOUGH * full:
        raise InputError("Light still reaches the camera. Block both arms, shade it, and capture again.")
