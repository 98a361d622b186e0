"""One quantity over a run."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from beamlab.analysis.limits import Limit
from beamlab.analysis.quantities import QUANTITIES, Quantity
from beamlab.pipeline.history import History, Series
from beamlab.plots.figure import Figure, steady
from beamlab.plots.patch import Span
from beamlab.plots.theme import Theme
from beamlab.units import prefix_for

_FEW = 60  # up to so many frames are each marked with a dot
_TIME_UNITS = ((3 * 3600, "h", 3600.0), (300, "min", 60.0), (0, "s", 1.0))


class TrendPlot(Figure):
    """The mean as a line, over a band from the least to the greatest. Frames without a number leave a gap."""

    def __init__(self, theme: Theme) -> None:
        super().__init__(theme)
        self.adopt(self.left, "-0.0000")
        self.detail = 200  # the most points that are drawn
        self.band, self.line = pg.PlotCurveItem(connect="pairs"), pg.PlotCurveItem(connect="finite")
        self.dots = pg.ScatterPlotItem(size=5, pen=None)
        self.bounds: list[pg.InfiniteLine] = []
        for item in (self.band, self.line, self.dots):
            self.view.addItem(item)
        self._series = Series(*np.zeros((4, 0)))
        self._quantity, self._timed = QUANTITIES["m2_eff"], True
        self._whole_ticks = False
        self._limits: list[Limit] = []
        self._shown: tuple[Span, Span] | None = None
        self.set_theme(theme)

    def show_history(
        self, history: History | None, key: str = "m2_eff", limits: Sequence[Limit] = (), span: float = math.inf
    ) -> None:
        """The last `span` (seconds, or frames of an untimed history) of `key`, with those `limits` that concern it."""
        history = history or History()
        if key != self._quantity.key:
            self.following, self._shown = True, None
        self._series, self._quantity, self._timed = history.series(key, span), QUANTITIES[key], history.timed
        if (own := [limit for limit in limits if limit.key == key]) != self._limits:
            self._limits = own
            self._draw_limits()
        self.redraw()

    def set_theme(self, theme: Theme) -> None:
        super().set_theme(theme)
        self.line.setPen(theme.first)
        self.dots.setBrush(theme.first)
        self._draw_limits()
        self.redraw()

    def redraw(self) -> None:
        series = self._series
        measured = np.isfinite(series.mean)
        self.say("" if measured.any() else "No values yet")
        if self.following and measured.any():
            self._frame(series)
        self._title_axes()
        left, right = self.view.viewRange()[0]
        drawn = _binned(series, (left, right), self.detail)
        self.line.setData(drawn.at, drawn.mean)
        self._draw_band(drawn, right - left)
        gaps = np.pad(np.isnan(drawn.mean), 1, constant_values=True)
        marked = ~gaps[1:-1] & ((gaps[:-2] & gaps[2:]) | (len(drawn.at) <= _FEW))
        if marked.any() or len(self.dots.data):
            self.dots.setData(drawn.at[marked], drawn.mean[marked])

    def read_out(self, x: float, y: float) -> str:
        if not len(self._series.at):
            return ""
        nearest = abs(self._series.at - x).argmin()
        at = self._series.at[nearest]
        place = f"{at:.2f} s" if self._timed else f"Frame {at:.0f}"
        return f"{place}: {self._quantity.label} = {self._quantity.format(self._series.mean[nearest])}"

    def _frame(self, series: Series) -> None:
        """Move the axes in steps, so that the scales stand still between them."""
        before = self._shown or (None, None)
        first, last = series.at[0], max(series.at[-1], series.at[0] + 1)
        along = before[0]
        if steady(along, (first, last), least=0.7) != along:
            along = first - 0.02 * (last - first), last + 0.1 * (last - first)
        values = [np.nanmin(series.low), np.nanmax(series.high), *(limit.bound for limit in self._limits)]
        least = 1e-3 * max(map(abs, values)) or 1e-6  # a constant is a level line, not magnified rounding
        middle, half = (max(values) + min(values)) / 2, max(max(values) - min(values), least) / 2
        shown = along, steady(before[1], (middle - half, middle + half), margin=0.2, least=0.4)
        if shown != self._shown:
            self._shown = shown
            self.view.setRange(xRange=shown[0], yRange=shown[1], padding=0)

    def _title_axes(self) -> None:
        along, up = (max(map(abs, span)) for span in self.view.viewRange())
        _, unit, size = next(row for row in _TIME_UNITS if along >= row[0])
        self.set_title(self.bottom, *(("Time", unit, size) if self._timed else ("Frame", "", 1.0)))
        if (whole := not self._timed and along < 6) != self._whole_ticks:  # there is no half of a frame
            self._whole_ticks = whole
            self.bottom.setTickSpacing(levels=[(1, 0)] if whole else None)
        self.set_title(self.left, self._quantity.label.partition(" (")[0], *_unit(self._quantity, up))

    def _draw_band(self, series: Series, width: float) -> None:
        """Upright strokes side by side: far quicker than a filled outline."""
        spread = series.high > series.low
        ends = np.stack([series.low[spread], series.high[spread]], axis=1)
        step = np.median(np.diff(series.at)) if len(series.at) > 1 else 0
        stroke = math.ceil(step / width * self.view.width()) + 1
        self.band.setPen(pg.mkPen(_tint(self.theme), width=stroke, capStyle=Qt.PenCapStyle.FlatCap))
        self.band.setData(np.repeat(series.at[spread], 2), ends.ravel())

    def _draw_limits(self) -> None:
        for line in self.bounds:
            self.view.removeItem(line)
        pen = pg.mkPen(self.theme.invalid, style=Qt.PenStyle.DashLine)
        self.bounds = [pg.InfiniteLine(limit.bound, angle=0, pen=pen) for limit in self._limits]
        for line, limit in zip(self.bounds, self._limits):
            label = pg.InfLineLabel(line, limit.label, position=0.01, color=self.theme.invalid, anchors=[(0, 1.15)] * 2)
            label.setFont(self._font)
            label.fill = pg.mkBrush(self.theme.panel)
            label.textItem.document().setDocumentMargin(1)
            self.view.addItem(line)


def _tint(theme: Theme) -> QColor:
    line, ground = (np.array(QColor(colour).getRgb()) for colour in (theme.first, theme.panel))
    return QColor(*(0.3 * line + 0.7 * ground).round().astype(int).tolist())


def _unit(quantity: Quantity, reach: float) -> tuple[str, float]:
    if quantity.key == "azimuth_rad":
        return "°", math.pi / 180
    if quantity.unit == "m·rad":
        return "mm·mrad", 1e-6
    size, prefix = prefix_for(reach) if quantity.unit in ("m", "rad") else (1.0, "")
    return prefix + quantity.unit, size


def _binned(series: Series, span: Span, most: int) -> Series:
    """What lies in `span`, merged into `most` bins that stay put as the run goes on and keep its extremes."""
    start, stop = np.searchsorted(series.at, span)
    at, mean, low, high = (part[max(start - 1, 0) : stop + 1] for part in vars(series).values())
    if len(at) <= most:
        return Series(at, mean, low, high)
    starts = np.unique(at // ((span[1] - span[0]) / most), return_index=True)[1]
    counts = np.add.reduceat(np.isfinite(mean), starts, dtype=int)
    return Series(
        np.add.reduceat(at, starts) / np.diff(starts, append=len(at)),
        np.add.reduceat(np.nan_to_num(mean), starts) / np.where(counts, counts, np.nan),
        np.fmin.reduceat(low, starts),
        np.fmax.reduceat(high, starts),
    )
