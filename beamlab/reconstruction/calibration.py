"""The frames that calibrate a holographic set-up."""

from dataclasses import dataclass, field

import numpy as np

from beamlab.errors import InputError

STEPS = {"dark": "Dark frame", "reference": "Reference arm", "flat": "Flat wavefront"}


@dataclass(frozen=True, eq=False)
class Calibration:
    """Camera frames under the names of `STEPS`, and where each came from."""

    frames: dict[str, np.ndarray] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)

    def with_frame(self, step: str, frame: np.ndarray, origin: str) -> "Calibration":
        return Calibration(self.frames | {step: frame}, self.origins | {step: origin})

    def describe(self) -> dict[str, str]:
        return {
            label: self.origins.get(step, "given") if step in self.frames else "none" for step, label in STEPS.items()
        }

    def check_fit(self, shape: tuple[int, ...]) -> None:
        for step, frame in self.frames.items():
            if frame.shape != shape:
                sizes = ["×".join(map(str, size[::-1])) for size in (frame.shape, shape)]
                raise InputError(
                    f"The {step} calibration ({self.origins.get(step, step)}) has {sizes[0]} pixels, and this frame "
                    f"{sizes[1]}. Calibrate again with the same camera region, or leave the calibration out."
                )
