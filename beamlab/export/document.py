"""A report from its one template: as HTML, and as pages."""

import base64
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from PySide6.QtCore import QBuffer, QSize
from PySide6.QtGui import QImage

from beamlab.assets import asset
from beamlab.export.content import content, share
from beamlab.export.figures import picture, plots_for, read_logo, too_curved
from beamlab.export.pages import FAMILIES, WIDTH, Pages
from beamlab.export.sources import Checksums
from beamlab.export.subject import Details, Subject
from beamlab.plots.caustic import axis_names
from beamlab.plots.theme import LIGHT
from beamlab.storage import atomic

_ROOM = (520, 490, 460, 430, 400, 370, 340, 310)  # heights that the figures on page one may share
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef\ufffc]")


class Document:
    """The report on one subject. Its figures are drawn once, so that changing the details is quick."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.sources: Checksums | None = None  # until they have been worked out
        self._plots, self._content = plots_for(subject), content(subject)
        self._pictures: dict[tuple[str, int, int], QImage] = {}

    def pages(self, details: Details) -> Pages:
        images: dict[str, QImage] = {}

        def named(image: QImage) -> str:
            images[name := f"picture-{len(images)}"] = image
            return name

        room = self._room(details)
        html = self._render(details, room or _ROOM[-1], named, fits=room is not None)
        footer = "  ·  ".join(filter(None, ("Beam quality report", details.laser, details.serial_number)))
        return Pages(html, images, details.paper, " ".join(_clean(footer).split()))

    def html(self, details: Details) -> str:
        """One file, with its pictures inside."""
        return self._render(details, _ROOM[0], _data_address, browser=True)

    def save(self, path: Path, details: Details) -> None:
        data = self.pages(details).pdf() if path.suffix.lower() == ".pdf" else self.html(details).encode()
        with atomic(path) as partial:
            partial.write_bytes(data)

    def _room(self, details: Details) -> int | None:
        """The greatest height for the figures that keeps the data sheet on one page, if any does."""
        sheet = Pages(self._render(details, _ROOM[-1], None, sheet_only=True), {}, details.paper)
        return next((room for room in _ROOM if room - _ROOM[-1] < sheet.height - sheet.used - 4), None)

    def _render(self, details: Details, room: int, address: Callable[[QImage], str] | None, **flags: bool) -> str:
        """`address` says how the page refers to a picture. Without it, blanks hold their places."""

        def image(make: Callable[[], QImage], size: QSize, description: str) -> Markup:
            tag = Markup('<img src="{}" width="{}" height="{}" alt="{}">')
            return tag.format(address(make()) if address else "blank", size.width(), size.height(), description)

        def figure(name: str, width: float, height: float) -> Markup:
            size = QSize(int(width), int(height))
            return image(lambda: self._picture(name, size), size, name)

        logo = read_logo(details.logo) if details.logo else None
        return _template().render(
            self._content | {"browser": False, "sheet_only": False, "fits": True} | flags,
            details=details,
            sources=self.sources,
            figures=list(self._plots),
            figure=figure,
            room=room,
            phase_note="without its tilt and curvature" if too_curved(self.subject) else "without its tilt",
            logo=logo and image(lambda: logo[0], logo[1], "Logo"),
        )

    def _picture(self, name: str, size: QSize) -> QImage:
        key = (name, size.width(), size.height())
        if key not in self._pictures:
            self._pictures[key] = picture(self._plots[name](), size)
        return self._pictures[key]


@cache
def _template() -> Any:
    environment = Environment(
        loader=FileSystemLoader(asset("")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: _clean(value) if type(value) is str else value,
    )
    environment.globals.update(theme=LIGHT, width=WIDTH, families=FAMILIES, share=share, axis_names=axis_names)
    return environment.get_template("report.html")


def _clean(text: str) -> str:
    """Control characters, and the undecodable bytes of a file name, become the replacement character."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def _data_address(image: QImage) -> str:
    buffer = QBuffer()
    image.save(buffer, "PNG")  # type: ignore[call-overload]
    return "data:image/png;base64," + base64.b64encode(buffer.data().data()).decode()
