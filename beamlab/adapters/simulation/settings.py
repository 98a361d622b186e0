"""What can be set on the simulated bench."""

import math
from dataclasses import dataclass
from typing import Any

from beamlab.adapters.contract import HOLOGRAM, KINDS, SHACK_HARTMANN
from beamlab.adapters.settings import setting

BEAMS = (
    "gaussian", "hermite-gauss", "laguerre-gauss", "mixture", "supergaussian",
    "astigmatic", "general-astigmatic", "aberrated",
)  # fmt: skip
# What reaches the camera for each step of a calibration.
ARMS = {"dark": "none", "reference": "reference", "flat": "flat"}
_ASTIGMATIC = ("astigmatic", "general-astigmatic")


def _of_beam(beams: tuple[str, ...], default: Any, label: str, **more: Any) -> Any:
    return setting(default, label, when={"beam": beams}, **more)


def _placing(default: float, label: str, unit: str, most: float, **more: Any) -> Any:
    return setting(default, label, unit=unit, range=(-most, most), group="Position", **more)


def _of_sensor(sensors: tuple[str, ...], default: Any, label: str, **more: Any) -> Any:
    return setting(default, label, when={"sensor": sensors}, group="Sensor", **more)


_CAMERA, _LENSLETS, _PIXELS = (HOLOGRAM,), (SHACK_HARTMANN,), (HOLOGRAM, "field")


@dataclass(frozen=True)
class Bench:
    beam: str = setting("mixture", choices=BEAMS)
    modes: str = _of_beam(
        ("mixture",),
        "HG00 + 0.22 HG20 - 0.14 HG03 + 0.1j HG21",
        "Modes",
        help="A coherent sum, such as HG00 + 0.3 HG20 + (0.1-0.2j) LG01. LG0-1 has the opposite twist.",
    )
    m: int = _of_beam(("hermite-gauss",), 1, "Order along x", range=(0, 12))
    n: int = _of_beam(("hermite-gauss",), 0, "Order along y", range=(0, 12))
    radial: int = _of_beam(("laguerre-gauss",), 0, "Radial order", range=(0, 6))
    charge: int = _of_beam(("laguerre-gauss",), 1, "Vortex charge", range=(-8, 8))
    order: float = _of_beam(("supergaussian",), 6.0, "Order", range=(2, 20), help="2 is a Gaussian; 20 is nearly flat.")
    ellipticity: float = _of_beam(_ASTIGMATIC, 0.6, "Width ratio", range=(0.2, 1), help="Short axis over long axis.")
    astigmatism: float = _of_beam(
        (*_ASTIGMATIC, "aberrated"), 0.15, "Astigmatism", unit="waves", range=(-1, 1), help="At the beam's radius."
    )
    coma: float = _of_beam(("aberrated",), 0.05, "Coma", unit="waves", range=(-0.3, 0.3), help="At the beam's radius.")
    spherical: float = _of_beam(
        ("aberrated",), 0.01, "Spherical", unit="waves", range=(-0.1, 0.1), help="At the beam's radius."
    )
    waist: float = setting(3e-4, "Waist radius", unit="m", range=(1e-5, 1e-2), help="Of the fundamental mode.")
    wavelength: float = setting(633e-9, unit="m", range=(1e-7, 2e-5))
    drift: float = setting(1.0, range=(0, 5), help="How much the beam slowly wanders and changes. 0 holds it still.")

    distance: float = _placing(0.55, "Distance", "m", 100, help="From the waist to the sensor.")
    azimuth: float = _placing(0.0, "Rotation", "rad", math.pi)
    offset_x: float = _placing(0.0, "Offset x", "m", 0.05)
    offset_y: float = _placing(0.0, "Offset y", "m", 0.05)
    tilt_x: float = _placing(0.0, "Tilt x", "rad", 0.05)
    tilt_y: float = _placing(0.0, "Tilt y", "rad", 0.05)

    sensor: str = setting(
        HOLOGRAM, choices=KINDS, group="Sensor", help="The exact field, a camera's hologram, or a lenslet array."
    )
    pixels: int = _of_sensor(_PIXELS, 1024, "Pixels", range=(64, 4096), help="Along each side.")
    pitch: float = _of_sensor(_PIXELS, 5.5e-6, "Pixel pitch", unit="m", range=(1e-6, 1e-3))
    bits: int = _of_sensor(_CAMERA, 12, "Bits", range=(8, 16))
    level: float = _of_sensor(
        _CAMERA, 0.8, "Light level", range=(0, 3), help="The brightest fringes over full scale. Above 1 saturates."
    )
    carrier_x: float = _of_sensor(_CAMERA, 0.26, "Fringes x", range=(-0.5, 0.5), help="Cycles per pixel.")
    carrier_y: float = _of_sensor(_CAMERA, 0.22, "Fringes y", range=(-0.5, 0.5), help="Cycles per pixel.")
    reference: str = _of_sensor(
        _CAMERA,
        "flat",
        "Reference",
        choices=("flat", "gaussian", "aberrated"),
        help="Any but a flat reference falsifies M² until it is calibrated.",
    )
    arms: str = _of_sensor(
        _CAMERA,
        "both",
        "Open arms",
        choices=("both", *ARMS.values()),
        help="For calibrating: no light, the reference alone, or a flat wavefront in place of the beam.",
    )
    hot_pixels: int = _of_sensor(_CAMERA, 0, "Hot pixels", range=(0, 1000))
    lenslets: int = _of_sensor(_LENSLETS, 56, "Lenslets", range=(8, 128), help="Along each side.")
    lenslet_pitch: float = _of_sensor(_LENSLETS, 8e-5, "Lenslet pitch", unit="m", range=(2e-5, 1e-3))
    threshold: float = _of_sensor(
        _LENSLETS, 1e-4, "Blank below", range=(0, 0.5), help="A share of the peak. Some vendors blank below 0.07."
    )
    frame_rate: float = setting(40.0, unit="Hz", range=(0.5, 1000), group="Sensor", help="At most.")
    seed: int = setting(0, "Noise seed", range=(0, 10**9), group="Sensor")
