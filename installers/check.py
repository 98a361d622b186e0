#!/usr/bin/env python3
"""Check an installed or frozen beamlab from outside: python3 installers/check.py [PROGRAM]

The window opens on the display if there is one, and offscreen otherwise. No camera is looked for.
"""

import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OPTICS = ("--wavelength", "633nm", "--pitch", "5um")
WINDOW_SECONDS = 8


class Installed:
    def __init__(self, program: str, folder: Path) -> None:
        self.program, self.folder = program, folder
        self.environment = os.environ | {"BEAMLAB_HOME": str(folder / "home"), "PYTHONPATH": ""}
        if sys.platform == "linux" and not os.environ.get("DISPLAY"):
            self.environment["QT_QPA_PLATFORM"] = "offscreen"

    def start(self, *arguments: str | Path) -> subprocess.Popen[str]:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "errors": "replace"}
        return subprocess.Popen([self.program, *arguments], cwd=self.folder, env=self.environment, **streams)

    def run(self, *arguments: str | Path) -> str:
        process = self.start(*arguments)
        try:
            output, errors = process.communicate(timeout=300)
        finally:
            process.kill()
        require(process.returncode == 0, f"{' '.join(map(str, arguments))} gave {process.returncode}: {errors}{output}")
        return output

    def results(self, *arguments: str | Path) -> list[dict]:
        return [json.loads(line) for line in self.run(*arguments, "--json").splitlines()]


def require(condition: object, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def adapters(beamlab: Installed) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listing = beamlab.run("adapters")
    missing = set(project["entry-points"]["beamlab.adapters"]) - set(listing.replace(":", " ").split())
    require(not missing, f"{', '.join(sorted(missing))} not listed")
    require("failed to load" not in listing, listing)


def hologram(beamlab: Installed) -> None:
    """The mode HG₁₀ as a 16-bit image, so M² is 3 along x and 1 along y."""
    pixels = bytearray()
    for y in range(-128, 128):
        for x in range(-128, 128):
            beam = x / 10 * math.exp(-(x**2 + y**2) / 22**2)
            light = 1 + beam**2 + 2 * beam * math.cos(2 * math.pi * (0.26 * x + 0.23 * y))
            pixels += round(12000 * light).to_bytes(2)
    (beamlab.folder / "beam.pgm").write_bytes(b"P5 256 256 65535\n" + pixels)
    (result,) = beamlab.results("analyze", "beam.pgm", *OPTICS)
    require(math.dist((result["x"]["m2"], result["y"]["m2"]), (3, 1)) < 0.01, str(result))


def recording(beamlab: Installed) -> None:
    live = beamlab.results("monitor", "--source", "simulator", "--frames", "3", "--record", "run.h5")
    require(len(live) == 3 and all(result["m2_eff"] for result in live), str(live))
    again = beamlab.results("analyze", "run.h5")
    require(again and math.isclose(again[0]["m2_eff"], live[0]["m2_eff"], rel_tol=1e-3), str(again))


def reports(beamlab: Installed) -> None:
    for name, mark in {"report.pdf": b"%PDF", "report.html": b"<html"}.items():
        beamlab.run("monitor", "--source", "simulator", "--frames", "2", "--report", name)
        content = (beamlab.folder / name).read_bytes()
        require(mark in content[:500] and len(content) > 20_000, f"{name} has no figures, or is no report")


def self_test(beamlab: Installed) -> None:
    beamlab.run("self-test")


def window(beamlab: Installed) -> None:
    process = beamlab.start()
    try:
        output, errors = process.communicate(timeout=WINDOW_SECONDS)
    except subprocess.TimeoutExpired:
        process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    else:
        require(False, f"it ended by itself: {errors}{output}")
    finally:
        process.kill()
    errors += "".join(log.read_text(errors="replace") for log in beamlab.folder.glob("home/**/*.log"))
    require("Traceback" not in errors, errors)
    require(os.name == "nt" or process.returncode in (0, 130), f"Ctrl-C gave {process.returncode}: {errors}")


def main(name: str = "beamlab") -> int:
    program = shutil.which(name) or sys.exit(f"There is no program {name}.")
    failures = 0
    for check in (adapters, hologram, recording, reports, self_test, window):
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(Installed(str(Path(program).absolute()), Path(folder)))
                print(f"ok      {check.__name__}", flush=True)
            except (AssertionError, OSError, ValueError, subprocess.TimeoutExpired) as error:
                print(f"FAILED  {check.__name__}: {error}", flush=True)
                failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
