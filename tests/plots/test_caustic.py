import numpy as np
import pytest
from caustics import FIRST, SECOND, Hyperbola, scan_of, widths

from beamlab.plots.caustic import CausticPlot, ResidualPlot
from beamlab.plots.theme import DARK


def result_of(*axes):
    return scan_of(axes[0].planes, widths(axes[0].planes, axes)).result


@pytest.fixture
def plot(qtbot):
    qtbot.addWidget(plot := CausticPlot(DARK))
    return plot


def test_both_axes_are_drawn_in_their_own_style(plot):
    plot.show_result(result_of(FIRST, SECOND))
    for curve, axis in zip(plot.predicted.items, (FIRST, SECOND)):
        assert curve.yData == pytest.approx(axis.radius(curve.xData))
    assert len({curve.opts["pen"].style() for curve in plot.predicted.items}) == 2
    assert plot.waists.getData()[0] == pytest.approx([FIRST.position, SECOND.position], abs=1e-9)


def test_scales_hold_still_until_the_beam_outgrows_them(plot):
    plot.show_result(result_of(FIRST))
    before = plot.view.viewRange()
    plot.show_result(result_of(Hyperbola(1.52, 40.5e-6, 1e-4)))
    assert plot.view.viewRange() == before
    plot.show_result(result_of(Hyperbola(position=0.5)))
    assert plot.span[0] < 0 < 0.5 < plot.span[1]


def test_a_scan_is_lined_up_by_its_waist_or_by_the_sensor(plot):
    on_rail = Hyperbola(position=0.3)
    scan = scan_of(on_rail.planes, widths(on_rail.planes, [on_rail]))
    plot.show_result(result_of(FIRST))
    plot.show_scan(scan)
    assert plot.points.dots[0].getData()[0] == pytest.approx(FIRST.planes, abs=1e-9)
    plot.show_scan(scan, sensor_at=0.1)
    assert plot.points.dots[0].getData()[0] == pytest.approx(on_rail.planes - 0.1)


def test_a_scan_without_a_fit_still_shows_its_points(plot):
    plot.show_scan(scan_of(radii=1e-3 - widths()))
    assert plot.points.dots[1].getData()[1] == pytest.approx(1e-3 - widths()[:, 1])
    assert not plot.fitted.items[0].isVisible()


def test_residuals(qtbot):
    qtbot.addWidget(plot := ResidualPlot(DARK))
    radii = widths()
    radii[3, 0] *= 1.05
    plot.show_scan(scan_of(radii=radii))
    assert np.argmax(plot.points.dots[0].getData()[1]) == 3
