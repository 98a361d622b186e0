"""A report from its one template: as HTML, and as pages."""

import base64
import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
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

_LEAST, _AMPLE, _MOST, _STEP = 260, 360, 500, 20  # heights that the figures on page one share
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef\ufffc]")
_Key = tuple[str, int, int]  # a figure's name, width and height


@dataclass(frozen=True)
class _Sheet:
    """The layout of page one. A `brief` one leaves the lesser parameters to the next page."""

    room: int = _LEAST
    brief: bool = False
    fits: bool = True


class Document:
    """The report on one subject as it is now. Its figures are drawn once, so that changing the details is quick."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject = replace(subject, history=deepcopy(subject.run))  # a live run goes on
        self.sources: Checksums | None = None if subject.sources else Checksums()  # None until they are worked out
        self._plots, self._content = plots_for(subject), content(subject)
        self._pictures: dict[_Key, QImage] = {}
        self._wanted: list[_Key] = []
        self._logo = cache(read_logo)

    def pages(self, details: Details, draft: bool = False) -> Pages:
        """A `draft` leaves blank the figures that `draw_next` has yet to draw."""
        blank = QImage(1, 1, QImage.Format.Format_RGB32)
        blank.fill(LIGHT.control)
        images = {"blank": blank}

        def named(image: QImage) -> str:
            images[name := f"picture-{len(images)}"] = image
            return name

        html = self._render(details, self._sheet(details), named, draft=draft)
        footer = "  ·  ".join(filter(None, ("Beam quality report", details.laser, details.serial_number)))
        return Pages(html, images, details.paper, " ".join(_clean(footer).split()))

    @property
    def complete(self) -> bool:
        """Whether all figures of the last draft have been drawn."""
        return not self._wanted

    def draw_next(self) -> None:
        self._picture(self._wanted.pop(0))

    def html(self, details: Details) -> str:
        """One file, with its pictures inside."""
        return self._render(details, self._sheet(details), _data_address, browser=True)

    def save(self, path: Path, details: Details) -> None:
        data = self.pages(details).pdf() if path.suffix.lower() == ".pdf" else self.html(details).encode()
        with atomic(path) as partial:
            partial.write_bytes(data)

    def _sheet(self, details: Details) -> _Sheet:
        """The layout with the largest figures that keeps the data sheet on one page."""
        for brief, enough in ((False, _AMPLE), (True, _LEAST)):
            html = self._render(details, _Sheet(brief=brief), lambda image: "", draft=True, sheet_only=True)
            trial = Pages(html, {}, details.paper)
            room = _LEAST + int(trial.spare) // _STEP * _STEP
            if room >= enough:
                return _Sheet(min(room, _MOST), brief)
        return _Sheet(_AMPLE, fits=False)

    def _render(self, details: Details, sheet: _Sheet, address: Callable[[QImage], str], **flags: bool) -> str:
        """`address` says how the page refers to a picture."""
        flags = dict.fromkeys(("browser", "draft", "sheet_only"), False) | flags
        tag, self._wanted = Markup('<img src="{}" width="{}" height="{}" alt="{}">'), []

        def figure(name: str, width: float, height: float) -> Markup:
            key = (name, int(width), int(height))
            if flags["draft"] and key not in self._pictures:
                self._wanted.append(key)
                return tag.format("blank", *key[1:], name)
            return tag.format(address(self._picture(key)), *key[1:], name)

        def logo() -> Markup:
            image, size = self._logo(details.logo)
            return tag.format(address(image), size.width(), size.height(), "Logo")

        return _template().render(
            self._content | flags,
            details=details,
            sheet=sheet,
            sources=self.sources,
            figures=list(self._plots),
            figure=figure,
            logo=logo,
            too_curved=too_curved(self.subject),
        )

    def _picture(self, key: _Key) -> QImage:
        if key not in self._pictures:
            self._pictures[key] = picture(self._plots[key[0]](), QSize(*key[1:]))
        return self._pictures[key]


@cache
def _template() -> Template:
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
