"""From an adapter's frames to fields."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from beamlab.adapters.contract import FIELD, HOLOGRAM, SHACK_HARTMANN, Frame
from beamlab.errors import InputError
from beamlab.optics.field import Field, Pair
from beamlab.pipeline.options import Options
from beamlab.units import format_exact, format_pitch

if TYPE_CHECKING:
    from beamlab.reconstruction.hologram import HologramReconstructor

_FINISHED = "This export holds a finished field, so its {} cannot be changed. Leave it out, or open the original file."


class FieldMaker:
    """Makes fields of one source's frames. Holograms keep their sideband and their zero of pointing."""

    def __init__(self) -> None:
        self._camera: tuple[object, HologramReconstructor] | None = None

    def field(self, frame: Frame, options: Options, source: str) -> Field:
        if frame.field:
            field = _finished(frame.field, options)
        elif frame.kind == HOLOGRAM:
            field = self._reconstructor(frame, options).reconstruct(frame.data)
        elif frame.kind == FIELD:
            field = _sampled(frame, *_scale(frame, options))
        elif frame.kind == SHACK_HARTMANN:
            from beamlab.reconstruction.shack_hartmann import reconstruct_lenslets

            field = reconstruct_lenslets(frame.data, *_scale(frame, options), frame.centre)
        else:
            raise InputError(f"The adapter gave a frame of the unknown kind {frame.kind!r}. Tell its author.")
        if options.conjugate and frame.kind != HOLOGRAM:
            field = field.conjugated()
        return field.annotated(
            source=frame.origin or source,
            warnings=(*field.warnings, *frame.warnings),
            assumptions=(*_overridden(frame, options), *frame.assumptions, *field.assumptions),
        )

    def _reconstructor(self, frame: Frame, options: Options) -> "HologramReconstructor":
        from beamlab.reconstruction.hologram import HologramReconstructor

        scale, bit_depth = _scale(frame, options), options.bit_depth or frame.bit_depth
        chosen = {name: getattr(options, name) for name in ("carrier", "window", "conjugate", "calibration")}
        set_up = (scale, bit_depth, chosen)
        if not self._camera or self._camera[0] != set_up:
            self._camera = set_up, HologramReconstructor(*scale, bit_depth=bit_depth, **chosen)
        return self._camera[1]


def _scale(frame: Frame, options: Options) -> tuple[Pair, float]:
    pitch, wavelength = options.pitch or frame.pitch, options.wavelength or frame.wavelength
    if pitch and wavelength:
        return pitch, wavelength
    wanted = {"wavelength": (wavelength, "633nm"), "pitch": (pitch, "3.45um")}
    missing = {name: f"--{name} {example}" for name, (value, example) in wanted.items() if not value}
    raise InputError(
        f"It states no {' and no '.join(missing)}. Give {'them' if len(missing) > 1 else 'it'}, "
        f"as in {' '.join(missing.values())}.",
        needs=next(iter(missing)),
    )


def _overridden(frame: Frame, options: Options) -> Iterator[str]:
    for name, text in (("wavelength", format_exact), ("pitch", format_pitch)):
        given, stated = getattr(options, name), None if frame.field else getattr(frame, name)
        if given and stated and not np.allclose(given, stated, rtol=1e-6, atol=0):
            yield f"The {name} is the given {text(given)}, in place of the data's own {text(stated)}."


def _sampled(frame: Frame, pitch: Pair, wavelength: float) -> Field:
    first, *others = frame.data if frame.data.ndim == 3 else (frame.data,)
    return Field(
        first, pitch, wavelength, centre=frame.centre, curvature=np.diag(frame.curvature), incoherent=tuple(others)
    )


def _finished(field: Field, options: Options) -> Field:
    """An exported field. Its grid spans a whole number of the sensor's pixels, so their pitch may be given again."""
    if options.wavelength and not math.isclose(options.wavelength, field.wavelength, rel_tol=1e-9):
        raise InputError(_FINISHED.format(f"wavelength of {format_exact(field.wavelength)}"))
    if options.pitch and not np.allclose(options.pitch, field.pitch, rtol=1e-9, atol=0):
        pixels = np.multiply(field.pitch, field.layers[0].shape[::-1]) / options.pitch
        if not (field.fringes or field.beam) or abs(pixels - pixels.round()).max() > 1e-6:
            raise InputError(_FINISHED.format("pitch"))
        note = "The export keeps the scale that it was made with; the pitch that was given now is not used."
        return replace(field, assumptions=(*field.assumptions, note))
    return field
