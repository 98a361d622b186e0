"""Whether a window can open. Qt itself aborts the process when it cannot."""

import ctypes
import os
import sys
from importlib.util import find_spec
from pathlib import Path

from beamlab.errors import InputError

# Each library that Qt needs on Linux, with its Debian package and its Fedora package.
_ANYWHERE = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
_ON_X11 = {
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
}


def missing_display() -> str | None:
    """Why there is no display, or None if there is one. Missing libraries raise, with the line that installs them."""
    if sys.platform != "linux":
        return None
    chosen = os.environ.get("QT_QPA_PLATFORM", "").partition(":")[0]
    without_server = chosen and "xcb" not in chosen and "wayland" not in chosen
    if without_server or (os.environ.get("WAYLAND_DISPLAY") and chosen != "xcb"):
        _require(_ANYWHERE)
    elif display := os.environ.get("DISPLAY"):
        _require(_ANYWHERE | _ON_X11)
        return None if _x11_answers() else f"The display {display} does not answer"
    else:
        return "There is no display"
    return None


def _require(libraries: dict[str, tuple[str, str]]) -> None:
    if not find_spec("PySide6"):
        raise InputError(f"The window needs Qt. Install it with: {sys.executable} -m pip install PySide6-Essentials")
    if missing := [packages for library, packages in libraries.items() if not _loads(library)]:
        debian, fedora = (" ".join(dict.fromkeys(names)) for names in zip(*missing))
        line = f"sudo dnf install {fedora}" if Path("/etc/redhat-release").exists() else f"sudo apt install {debian}"
        raise InputError(f"The window needs system libraries that are missing. Install them with:\n\n  {line}\n")


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _x11_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    return not xcb.xcb_connection_has_error(connection)  # left open: a server resets when its last client leaves
