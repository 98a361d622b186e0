"""The options that several commands share."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from beamlab.adapters.contract import KINDS
from beamlab.analysis.limits import Limit
from beamlab.errors import InputError
from beamlab.optics.field import Pair
from beamlab.pipeline.loading import calibration_from
from beamlab.pipeline.options import Options
from beamlab.reconstruction.calibration import STEPS
from beamlab.units import parse_length, parse_pitch


def add_scale(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("scale (needs a unit; overrides what the data states)")
    group.add_argument("--wavelength", type=typed(parse_length), metavar="633nm", help="in the medium")
    group.add_argument("--pitch", type=typed(parse_pitch), metavar="3.45um[,5um]", help="of the pixels or samples")


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("files")
    group.add_argument("--kind", type=str.lower, choices=KINDS, help="what the data is, if beamlab guesses wrong")
    group.add_argument("--dataset", metavar="NAME", help="which array of a container")
    group.add_argument("--intensity", type=Path, metavar="FILE", help="the partner of a wavefront or a phase")
    group.add_argument("--phase-unit", metavar="UNIT", help="of a wavefront that states none: waves, rad, um, …")


def add_camera(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("camera")
    group.add_argument("--bit-depth", type=int, metavar="N", help="the camera's full scale is 2^N − 1")
    group.add_argument("--dark", type=Path, metavar="FILE", help="a frame with no light")


def add_measuring(parser: ArgumentParser) -> None:
    add_camera(parser)
    group = parser.add_argument_group("holograms")
    group.add_argument("--reference", type=Path, metavar="FILE", help="a frame of the reference arm alone")
    group.add_argument("--flat", type=Path, metavar="FILE", help="a hologram of a flat wavefront")
    group.add_argument("--calibration", type=Path, metavar="FILE", help="a calibration that the window saved")
    group.add_argument("--carrier", type=typed(_carrier), metavar="FX,FY", help="the sideband, in cycles per pixel")
    group.add_argument("--window", type=float, metavar="RADIUS", help="a fixed window round --carrier, likewise")
    group = parser.add_argument_group("results")
    group.add_argument("--conjugate", action="store_true", help="take the other sideband or time convention")
    group.add_argument("--average", type=int, metavar="N", help="each result is the mean of the last N frames")


def add_outputs(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="one JSON object to a line, and nothing else, on stdout")
    many: dict[str, Any] = {"action": "append", "default": []}
    group.add_argument("--output", type=Path, metavar="X.csv|.json|.h5", help="export the results", **many)
    group.add_argument("--report", type=Path, metavar="X.pdf|.html", help="write a report", **many)
    group.add_argument(
        "--limit", type=typed(Limit.parse), metavar="'m2_eff<1.3'", help="pass or fail by any numeric key", **many
    )


def options_of(arguments: Namespace) -> Options:
    given = vars(arguments)
    chosen = {part.name: given[part.name] for part in fields(Options) if part.name in given}
    chosen["calibration"] = calibration_from(given.get("calibration"), {step: given.get(step) for step in STEPS})
    return Options(**chosen, limits=tuple(given.get("limit", ())))


def side_files(arguments: Namespace) -> list[Path]:
    """The inputs that options name."""
    return [path for name in ("intensity", "calibration", *STEPS) if (path := vars(arguments).get(name))]


def typed(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse would replace the message of an InputError with one of its own."""

    def checked(text: str) -> Any:
        try:
            return parse(text)
        except InputError as error:
            raise ArgumentTypeError(str(error).removesuffix(".")) from error

    return checked


def count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _carrier(text: str) -> Pair:
    try:
        fx, fy = map(float, re.split(r"[,;]", text))
    except ValueError:
        raise InputError(f"{text!r} is not two frequencies in cycles per pixel, such as 0.25,0.2.") from None
    return fx, fy
