"""The frames that calibrate a holographic set-up."""

from dataclasses import dataclass, field

import numpy as np

from beamlab.errors import InputError
from beamlab.optics.field import require_finite

SMALLEST = 32
STEPS = {"dark": "Dark frame", "reference": "Reference arm", "flat": "Flat wavefront"}


@dataclass(frozen=True, eq=False)
class Calibration:
    """Camera frames under the names of `STEPS`, and where each came from."""

    frames: dict[str, np.ndarray] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)

    def with_frame(self, step: str, frame: np.ndarray, origin: str) -> "Calibration":
        return Calibration(self.frames | {step: checked_frame(frame)}, self.origins | {step: origin})

    def over(self, other: "Calibration") -> "Calibration":
        """These frames, and the other's for the steps that these lack."""
        return Calibration(other.frames | self.frames, other.origins | self.origins) if other.frames else self

    def describe(self) -> dict[str, str]:
        return {label: self.origins.get(step, "none") for step, label in STEPS.items()}

    def name(self, step: str) -> str:
        return f"The {step} calibration ({self.origins[step]})"

    def check_fit(self, shape: tuple[int, ...]) -> None:
        for step, frame in self.frames.items():
            if frame.shape != shape:
                sizes = ["×".join(map(str, size[::-1])) for size in (frame.shape, shape)]
                raise InputError(
                    f"{self.name(step)} has {sizes[0]} pixels, and this frame {sizes[1]}. "
                    "Calibrate again with the same camera region, or leave the calibration out."
                )


def checked_frame(frame: np.ndarray) -> np.ndarray:
    frame = np.asarray(frame)
    if frame.ndim != 2 or frame.dtype.kind not in "iuf":
        raise InputError(f"A camera frame is a 2-D array of real counts, not {frame.dtype} of shape {frame.shape}.")
    if min(frame.shape) < SMALLEST:
        raise InputError(
            f"{frame.shape[1]}×{frame.shape[0]} pixels are too few for a hologram, which needs {SMALLEST} each way. "
            "If these are samples of a field, say --kind field.",
            needs="kind",
        )
    require_finite(frame)
    return frame.astype(np.float32) if frame.dtype == np.float16 else frame
