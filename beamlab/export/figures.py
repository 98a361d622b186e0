"""The pictures of a report: the window's own plots in the light theme, and the user's logo."""

import math
from collections.abc import Callable
from functools import partial

import pyqtgraph as pg
import shiboken6
from PySide6.QtCore import QCoreApplication, QEvent, QSize, Qt
from PySide6.QtGui import QImage, QImageReader, QPainter, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from beamlab.errors import InputError
from beamlab.export.content import trend_keys
from beamlab.export.pages import font
from beamlab.export.subject import Subject
from beamlab.plots.caustic import CausticPlot, ResidualPlot
from beamlab.plots.fields import IntensityPlot, PhasePlot
from beamlab.plots.figure import Figure
from beamlab.plots.theme import LIGHT
from beamlab.plots.trend import TrendPlot

SHARPNESS = 3.5  # image pixels to a pixel of the page, which is 1/96 inch: 336 dots per inch
_RINGS = 3  # within the 2σ radius
_LOGO = QSize(190, 46)


def plots_for(subject: Subject) -> dict[str, Callable[[], Figure]]:
    """How to make each figure that this subject has, by the name that the template knows it by."""
    plots: dict[str, Callable[[], Figure]] = {}
    if subject.light is not None:
        plots["intensity"] = lambda: _of_field(IntensityPlot(LIGHT), subject)
        plots["phase"] = lambda: _of_field(PhasePlot(LIGHT, too_curved(subject)), subject)
    if subject.scan or subject.result.x.m2:
        plots["caustic"] = partial(_caustic, subject)
    if subject.scan and subject.scan.beam:
        plots["residuals"] = partial(_residuals, subject)
    return plots | {f"trend-{key}": partial(_trend, subject, key) for key in trend_keys(subject)}


def too_curved(subject: Subject) -> bool:
    """Whether the wavefront's curvature would fill the phase figure with more rings than anyone can read."""
    beam = subject.light and subject.light.beam
    return bool(beam and 2 * beam.k * max(abs(beam.q[0, 1]), abs(beam.q[2, 3])) > _RINGS * 2 * math.pi)


def picture(plot: Figure, size: QSize) -> QImage:
    """`plot` at `size` on the page. This uses the plot up."""
    plot.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    plot.setFixedSize(size)
    plot.show()
    plot.follow()
    plot.set_font(font(10))
    QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
    for item in plot.scene().items():
        _ready_for_print(item)
    image = QImage(size * SHARPNESS, QImage.Format.Format_RGB32)
    image.fill(LIGHT.panel)
    with QPainter(image) as painter:
        painter.setRenderHints(plot.renderHints())
        plot.render(painter)
    plot.hide()
    shiboken6.delete(plot)  # now, and not whenever another thread collects garbage
    return image


def read_logo(path: str) -> tuple[QImage, QSize]:
    """The logo on white, and its size on the page."""
    reader = QImageReader(path)
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)
    if reader.format() == b"svg":
        reader.setScaledSize(reader.size().scaled(_LOGO * SHARPNESS, Qt.AspectRatioMode.KeepAspectRatio))
    if (logo := reader.read()).isNull():
        raise InputError(
            f"{path}: The logo could not be read ({reader.errorString()}). "
            "Choose a PNG, JPEG or SVG image, or none, in the window's Report dialog.",
            needs="logo",
        )
    size = logo.size().scaled(_LOGO, Qt.AspectRatioMode.KeepAspectRatio).expandedTo(QSize(1, 1))
    image = QImage(size * SHARPNESS, QImage.Format.Format_RGB32)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        painter.drawImage(0, 0, logo.scaled(image.size(), mode=Qt.TransformationMode.SmoothTransformation))
    return image, size


def _ready_for_print(item: QGraphicsItem) -> None:
    """Pens and symbols count in the pixels of the device, which are finer here than those of a screen."""

    def wider(pen: QPen) -> QPen:
        return pg.mkPen(pen.color(), width=pen.widthF() * SHARPNESS * 0.8, style=pen.style(), capStyle=pen.capStyle())

    if isinstance(item, pg.GraphicsItem):
        item.setExportMode(True, {"antialias": True, "resolutionScale": SHARPNESS * 0.8})
    if isinstance(item, pg.LegendItem):
        item.setFlag(QGraphicsItem.GraphicsItemFlag.ItemIgnoresTransformations, False)
    if isinstance(item, pg.AxisItem | QGraphicsPathItem):
        item.setPen(wider(item.pen()))
    elif isinstance(item, pg.InfiniteLine):
        item.setPen(wider(item.pen))
    elif isinstance(item, pg.PlotCurveItem):
        item.setPen(wider(item.opts["pen"]))


def _of_field(plot: IntensityPlot | PhasePlot, subject: Subject) -> Figure:
    plot.detail = 450
    plot.show_field(subject.light)
    return plot


def _caustic(subject: Subject) -> Figure:
    plot = CausticPlot(LIGHT)
    if subject.scan:
        plot.show_scan(subject.scan)
    if not subject.scan or subject.light:
        plot.show_result(subject.result)
    return plot


def _residuals(subject: Subject) -> Figure:
    plot = ResidualPlot(LIGHT)
    plot.show_scan(subject.scan)
    return plot


def _trend(subject: Subject, key: str) -> Figure:
    plot = TrendPlot(LIGHT)
    plot.show_history(subject.run, key, subject.limits)
    return plot
