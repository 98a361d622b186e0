"""How the user wants frames measured."""

from dataclasses import dataclass, field, fields

from beamlab.adapters.contract import ReadOptions
from beamlab.analysis.limits import Limit
from beamlab.optics.field import Pair
from beamlab.reconstruction.calibration import Calibration
from beamlab.units import format_exact, format_pitch


@dataclass(frozen=True)
class Options(ReadOptions):
    """None leaves a choice to the file or the source. `carrier` and the radius `window` are in cycles per pixel."""

    carrier: Pair | None = None
    window: float | None = None
    conjugate: bool = False
    bit_depth: int | None = None
    calibration: Calibration = field(default_factory=Calibration)
    average: int = 1
    limits: tuple[Limit, ...] = ()

    @property
    def for_reader(self) -> ReadOptions:
        return ReadOptions(**{part.name: getattr(self, part.name) for part in fields(ReadOptions)})

    def describe(self) -> dict[str, str]:
        """The choices that were made, for a report."""
        texts = {
            "Wavelength": self.wavelength and format_exact(self.wavelength),
            "Pitch": self.pitch and format_pitch(self.pitch),
            "Kind of data": self.kind,
            "Dataset": self.dataset,
            "Intensity file": self.intensity and self.intensity.name,
            "Phase unit": self.phase_unit,
            "Carrier": self.carrier and "{:.4f}, {:.4f} cycles per pixel".format(*self.carrier),
            "Sideband window": self.window and f"radius {self.window:.4f} cycles per pixel",
            "Conjugate": "yes" if self.conjugate else "no",
            "Bit depth": self.bit_depth,
            "Frames averaged": self.average,
        }
        return {label: str(text) for label, text in texts.items() if text}
