"""From an adapter's frames to results. The window, the command line and the Python API all go through here."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from beamlab.adapters.contract import HOLOGRAM, SHACK_HARTMANN, Frame
from beamlab.analysis.engine import measure, summarize
from beamlab.analysis.limits import judged
from beamlab.analysis.result import Result
from beamlab.errors import InputError
from beamlab.optics.beam_matrix import average
from beamlab.optics.field import Field, Pair
from beamlab.pipeline.options import Options


@dataclass(frozen=True, eq=False)
class Reading:
    """A result with all that panels and exports show of it.

    `field` is the field as reconstructed, noise and all. `light` is the part of it that was counted, and carries
    the beam matrix (`light.beam`, None if the result is invalid). `window` is the counted region, over `field`'s area.
    """

    result: Result
    field: Field
    light: Field
    window: np.ndarray | None = None
    frame: Frame | None = None

    @classmethod
    def of(cls, field: Field) -> "Reading":
        found = measure(field)
        return cls(summarize(found.light), field, found.light, found.window)


class Processor:
    """Measures successive frames of one source."""

    def __init__(self, options: Options) -> None:
        self.options = options
