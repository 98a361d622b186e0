"""How the user wants frames measured."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from beamlab.adapters.contract import Frame, ReadOptions
from beamlab.analysis.limits import Limit
from beamlab.errors import InputError
from beamlab.optics.field import Pair, checked_pitch, checked_wavelength
from beamlab.reconstruction.calibration import Calibration
from beamlab.units import format_exact, format_pitch

MOST_AVERAGED = 1000
SCALE = ("wavelength", "pitch")
_STORED = ("wavelength", "pitch", "carrier", "window", "conjugate", "bit_depth", "average")


@dataclass(frozen=True)
class Options(ReadOptions):
    """None leaves a choice to the file or the source. `carrier` and the radius `window` are in cycles per pixel.

    `answers` hold a wavelength or a pitch for frames that state none. Unlike the options, they override nothing.
    """

    carrier: Pair | None = None
    window: float | None = None
    conjugate: bool = False
    bit_depth: int | None = None
    calibration: Calibration = field(default_factory=Calibration)
    average: int | None = None
    limits: tuple[Limit, ...] = ()
    answers: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.wavelength is not None:
            checked_wavelength(self.wavelength)
        if self.pitch is not None:
            object.__setattr__(self, "pitch", checked_pitch(self.pitch))
        if self.carrier is not None:
            from beamlab.reconstruction.hologram import checked_carrier

            object.__setattr__(self, "carrier", checked_carrier(self.carrier))
        if self.window is not None and not (self.carrier and 0 < self.window <= 0.5):
            raise InputError("A sideband window needs a carrier, and a radius of up to 0.5 cycles per pixel.")
        if self.bit_depth not in (None, *range(1, 33)):
            raise InputError(f"A bit depth of {self.bit_depth} is not possible. Give one from 1 to 32, such as 12.")
        if self.average not in (None, *range(1, MOST_AVERAGED + 1)):
            raise InputError(f"{self.average} frames cannot be averaged. Give a number from 1 to {MOST_AVERAGED}.")

    @property
    def for_reader(self) -> ReadOptions:
        return ReadOptions(**{part.name: getattr(self, part.name) for part in fields(ReadOptions)})

    @property
    def changes_numbers(self) -> bool:
        return any(getattr(self, name) for name in _STORED) or bool(self.calibration.frames)

    def comparable(self, other: "Options") -> bool:
        """Whether results by these and by the other belong in one trend."""
        return all(getattr(self, name) == getattr(other, name) for name in (*SCALE, "conjugate", "calibration"))

    def completed(self, frame: Frame) -> Frame:
        """The frame, with the answers where it states nothing."""
        answers = {name: value for name, value in self.answers.items() if not getattr(frame, name)}
        return replace(frame, **answers) if answers else frame

    def over(self, stored: "Options") -> "Options":
        """These choices, and the `stored` ones where these make none."""
        chosen = {name: getattr(self, name) or getattr(stored, name) for name in (*_STORED, "limits")}
        chosen |= {"window": self.window} if self.carrier else {}
        return replace(self, **chosen, calibration=self.calibration.over(stored.calibration))

    def to_dict(self) -> dict[str, Any]:
        """As JSON values, without the calibration and what concerns only one file."""
        return {name: getattr(self, name) for name in _STORED} | {"limits": list(map(str, self.limits))}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Options":
        try:
            return cls(**{name: stored[name] for name in _STORED}, limits=tuple(map(Limit.parse, stored["limits"])))
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError("Its settings are damaged. Save it again.") from error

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
