import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication
from report_subjects import WAIST, K, field, light, line, two_lobes

from beamlab.plots.fields import IntensityPlot, PhasePlot
from beamlab.plots.image import ImagePlot
from beamlab.plots.patch import Patch, Ruler
from beamlab.plots.theme import DARK, LIGHT


@pytest.fixture
def shown(qtbot):
    def show(plot):
        qtbot.addWidget(plot)
        plot.resize(400, 300)
        plot.show()
        return plot

    return show


def number_at(plot, x, y):
    return float(plot.read_out(x, y).split()[-2])


def colour_at(plot, x, y):
    place = plot.mapFromScene(plot.view.mapViewToScene(QPointF(x, y)))
    return np.array(plot.grab().toImage().pixelColor(place).getRgb()[:3])


def zoom_in(plot):
    middle = QPointF(plot.mapFromScene(plot.view.sceneBoundingRect().center()))
    keys = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(
        plot.viewport(), QWheelEvent(middle, plot.mapToGlobal(middle), QPoint(), QPoint(0, 240), *keys)
    )


@given(st.integers(1, 5000), st.floats(-2, 2), st.floats(0.001, 2), st.integers(1, 300))
def test_thinned_samples_stay_where_they_are(count, start, width, most):
    whole = Ruler(count, 1 / count, 0.3)
    kept, part = whole.thinned((start, start + width), most)
    assert 1 <= part.count <= most
    assert part.positions == pytest.approx(whole.positions[kept])


def test_a_coarse_field_is_interpolated_to_the_true_profile():
    patch = Patch(field(30), ((-1e-3, 1e-3), (-1e-3, 1e-3)), (101, 101))
    truth = np.exp(-2 * (patch.x.positions**2 + patch.y.positions[:, None] ** 2) / WAIST**2)
    assert abs(patch.intensity() - truth).max() < 0.02


def test_the_beam_and_its_ellipse_are_drawn_where_they_are(shown):
    plot = shown(IntensityPlot(DARK))
    plot.show_field(light(two_lobes(at=(1e-4, -3e-4), centre=(1e-3, 2e-3))))
    box = plot.outline.path().boundingRect()
    assert (box.center().x(), box.center().y()) == pytest.approx((1.1e-3, 1.7e-3), rel=1e-4)
    assert (box.width(), box.height()) == pytest.approx((2 * 3**0.5 * WAIST, 2 * WAIST), rel=1e-3)
    assert colour_at(plot, 1.1e-3 + WAIST / 2**0.5, 1.7e-3)[0] > 230
    assert colour_at(plot, 1.1e-3, 1.7e-3).max() < 20
    assert np.divide(*plot.view.viewPixelSize()) == pytest.approx(1, rel=0.01)


def test_the_view_ignores_jitter_follows_a_move_and_yields_to_the_user(shown, qtbot):
    plot = shown(IntensityPlot(DARK))

    def view_of(y):
        plot.show_field(light(field(at=(0, y))))
        return plot.view.viewRange()

    assert view_of(0) == view_of(2e-5)
    assert np.mean(view_of(6e-4)[1]) == pytest.approx(6e-4, rel=0.01)
    zoom_in(plot)
    zoomed = plot.view.viewRange()
    assert view_of(-6e-4) == zoomed
    qtbot.mouseDClick(plot.viewport(), Qt.MouseButton.LeftButton)
    assert np.mean(plot.view.viewRange()[1]) == pytest.approx(-6e-4, rel=0.01)


@pytest.mark.parametrize("carried", [0.0, 0.5, 1.0])
def test_phase_is_the_same_whether_samples_or_field_carry_the_wavefront(shown, carried):
    def phase(x, y):
        return (1 - carried) * K * (3e-4 * x + (x**2 + y**2) / 2)

    plot = shown(PhasePlot(DARK))
    plot.show_field(light(field(phase=phase, tilt=(3e-4 * carried, 0), curvature=carried * np.eye(2))))
    for place in ((WAIST, 0), (-WAIST, 0), (0, WAIST)):
        assert number_at(plot, *place) == pytest.approx(K * WAIST**2 / 2, abs=0.03)
    plot.remove_curvature = True
    plot.redraw()
    assert number_at(plot, WAIST, 0) == pytest.approx(0, abs=0.01)


def test_rings_too_fine_to_draw_are_grey_and_darkness_is_blank(shown):
    plot = shown(PhasePlot(LIGHT))
    plot.show_field(light(field(30, curvature=500 * np.eye(2))))
    assert all(np.ptp(colour_at(plot, x, 0)) < 3 for x in np.linspace(0.4, 1, 7) * WAIST)
    assert colour_at(plot, 0.5 * WAIST, 0).max() < 200
    assert colour_at(plot, 1.7 * WAIST, 1.5 * WAIST).min() == 255


@pytest.mark.parametrize("shape", [lambda x, y: 1, lambda x, y: x, lambda x, y: x + 1j * y])
def test_a_drifting_constant_does_not_change_the_phase_shown(shown, shape):
    plot, seen = shown(PhasePlot(DARK)), []
    for frame in range(8):
        plot.show_field(light(field(96 + frame, shape=shape, phase=lambda x, y, c=frame: 2.0 * c, noise=1e-3)))
        seen.append(np.exp(1j * number_at(plot, WAIST / 2, 0)))
    assert abs(np.subtract(seen, seen[0])).max() < 0.1


def test_a_line_is_a_curve_and_an_image_can_follow_it(shown):
    plot = shown(IntensityPlot(DARK))
    plot.show_field(light(line()))
    x, height = plot.curve.getData()
    assert abs(x[height.argmax()]) == pytest.approx(WAIST / 2**0.5, rel=0.03)
    assert plot.curve.isVisible() and not plot.image.isVisible()
    plot.show_field(light(field()))
    assert plot.image.isVisible() and not plot.curve.isVisible()
    plot.show_field(None)
    assert not plot.image.isVisible() and plot.read_out(0, 0) == ""


@pytest.mark.parametrize("kind", [IntensityPlot, PhasePlot])
def test_darkness_and_a_view_beside_the_grid_are_blank(shown, kind):
    plot = shown(kind(DARK))
    plot.show_field(light(field(shape=lambda x, y: 0)))
    blank = colour_at(plot, 0, 0)
    plot.show_field(light(field()))
    assert (colour_at(plot, 0, 0) != blank).any()
    plot.following = False
    plot.view.setRange(xRange=(1, 2), yRange=(1, 2))
    plot.redraw()
    assert (colour_at(plot, 1.5, 1.5) == blank).all()


def test_a_big_image_is_thinned_but_read_out_and_outlined_exactly(shown):
    values, mask = np.zeros((1000, 2000), np.uint16), np.zeros((10, 20))
    values[700:, 1500:], mask[7:, 15:] = 4000, 1
    plot = shown(ImagePlot(DARK, colour_bar="Counts"))
    plot.show_image(values, (1e-6, 2e-6), mask=mask)
    assert max(plot.image.image.shape) <= plot.detail
    assert plot.read_out(500.5e-6, 401e-6) == "x = 500.5 µm, y = 401.0 µm: 4000"
    assert plot.read_out(499.5e-6, 401e-6).endswith(": 0")
    assert plot.outline.path().boundingRect().getCoords() == pytest.approx((5e-4, 4e-4, 1e-3, 1e-3))
    assert colour_at(plot, 8e-4, 8e-4)[0] > 230 > colour_at(plot, 8e-4, -8e-4)[0]
    assert plot.bar.range == [0, 4000]
