"""The icon in the formats that Windows and macOS want."""

import sys
from pathlib import Path

from PIL import Image
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

SIZE = 1024


def render(svg: Path, folder: Path) -> str | None:
    """Write icon.ico and icon.icns, and return the one that this system's executables carry."""
    image = QImage(SIZE, SIZE, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(svg)).render(painter)
    image.save(str(folder / "icon.png"))
    files = {"win32": str(folder / "icon.ico"), "darwin": str(folder / "icon.icns")}
    with Image.open(folder / "icon.png") as picture:
        for file in files.values():
            picture.save(file)
    return files.get(sys.platform)
