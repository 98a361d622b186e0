"""HTML laid out on paper, for the PDF and its preview alike. Lengths are pixels of 1/96 inch."""

import re
from collections.abc import Mapping

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QImage,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

from beamlab import __version__
from beamlab.export.subject import PAPERS
from beamlab.plots.theme import LIGHT

WIDTH = 690  # of the text, on either paper
FAMILIES = ["Segoe UI", "Helvetica Neue", "Noto Sans", "Liberation Sans", "Arial", "Nimbus Sans", "DejaVu Sans"]
_TOP, _BOTTOM = 40, 52
_HEADING_MARGIN = 18  # marks a heading: Qt gives <h2> a size of its own, so the template has none
_BELOW_HEADING = 60  # room that a heading needs under it on its page
_SPELLED = {"✔": "", "✖": "", "▲": "", "σ": " sigma", "θ": "theta", "λ": "lambda", "π": "pi", "ħ": "hbar",
            "√": "sqrt", "≤": "&lt;=", "≥": "&gt;=", "₁": "1", "₂": "2"}  # fmt: skip


class Pages:
    """`images` are the pictures that the HTML names. `footer` stands at the foot of every page."""

    def __init__(self, html: str, images: Mapping[str, QImage], paper: str, footer: str = "") -> None:
        self.paper, self._footer = paper, footer
        self.size = QSizeF(*PAPERS[paper]) * (96 / 25.4)
        self.height = int(self.size.height()) - _TOP - _BOTTOM
        self._document = document = QTextDocument()
        document.setUndoRedoEnabled(False)
        document.setDefaultFont(font(12))
        document.setUseDesignMetrics(True)
        document.setDocumentMargin(0)
        for name, image in images.items():
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        document.setHtml(_printable(html))
        document.setPageSize(QSizeF(WIDTH, self.height))
        self._keep_headings_with_text()

    def __len__(self) -> int:
        return self._document.pageCount()

    @property
    def spare(self) -> float:
        """The height that is left on page one. If the next heading's margin did not fit, a blank page would follow."""
        used = self._document.documentLayout().blockBoundingRect(self._document.lastBlock()).bottom()
        return self.height - used - _HEADING_MARGIN - 2

    def paint(self, painter: QPainter, page: int) -> None:
        painter.save()
        painter.translate((self.size.width() - WIDTH) / 2, _TOP)
        self._paint_footer(painter, page)
        painter.translate(0, -page * self.height)
        # Short of the edge, or the next page's first line is in the PDF twice.
        self._document.drawContents(painter, QRectF(0, page * self.height, WIDTH, self.height - 0.5))
        painter.restore()

    def pdf(self) -> bytes:
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        writer = QPdfWriter(buffer)
        writer.setPageSize(QPageSize(getattr(QPageSize.PageSizeId, self.paper)))
        writer.setPageMargins(QMarginsF())
        writer.setResolution(96)
        writer.setTitle(self._footer)
        writer.setCreator(f"beamlab {__version__}")
        with QPainter(writer) as painter:
            painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
            for page in range(len(self)):
                if page:
                    writer.newPage()
                self.paint(painter, page)
        return bytes(buffer.data().data())

    def _paint_footer(self, painter: QPainter, page: int) -> None:
        line = QRectF(0, self.height + 10, WIDTH, 16)
        painter.fillRect(QRectF(0, line.top() - 5, WIDTH, 0.6), QColor(LIGHT.border))
        painter.setFont(font(9))
        painter.setPen(QColor(LIGHT.muted))
        footer = painter.fontMetrics().elidedText(self._footer, Qt.TextElideMode.ElideRight, WIDTH - 190)
        painter.drawText(line, Qt.AlignmentFlag.AlignLeft, footer)
        painter.drawText(line, Qt.AlignmentFlag.AlignRight, f"beamlab {__version__}  ·  Page {page + 1} of {len(self)}")

    def _keep_headings_with_text(self) -> None:
        """Qt knows no page-break-after: avoid."""
        layout, block = self._document.documentLayout(), self._document.begin()
        while block.isValid():
            if (style := block.blockFormat()).topMargin() == _HEADING_MARGIN:
                here, below = layout.blockBoundingRect(block), layout.blockBoundingRect(block.next())
                reach = max(here.bottom() + _BELOW_HEADING, below.top() + 1)
                if here.top() // self.height < reach // self.height:
                    style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                    QTextCursor(block).setBlockFormat(style)
            block = block.next()


def font(size: int) -> QFont:
    face = QFont(FAMILIES)
    face.setPixelSize(size)
    face.setHintingPreference(QFont.HintingPreference.PreferNoHinting)  # the same widths on screen and on paper
    face.setFeature(QFont.Tag("liga"), 0)  # a search of the PDF would not find "M²eff" with its ligature
    return face


def _printable(html: str) -> str:
    """Spell out what no font on this machine has, which would print as an empty box."""
    fonts = QFontMetrics(font(12))

    def spelled(match: re.Match[str]) -> str:
        letter = match[0]
        missing = letter.isprintable() and not fonts.inFontUcs4(ord(letter))
        return _SPELLED.get(letter, f"[U+{ord(letter):04X}]") if missing else letter

    return re.sub(r"[^\x00-\xff]", spelled, html)
