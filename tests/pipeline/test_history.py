import numpy as np
import pytest

from beamlab.analysis.result import Axis, Result
from beamlab.optics.notice import Notice
from beamlab.pipeline.history import History


def result(m2, time, **more):
    return Result(time_s=1e9 + time, verdict="ok" if m2 else "invalid", m2_eff=m2, x=Axis(m2), **more)


@pytest.fixture(scope="module")
def day():
    """A frame every ten seconds for a day, with one spike and one gap."""
    values, history = list(np.random.default_rng(1).normal(1.2, 0.01, 8640)), History()
    values[100], values[200] = 3.0, None
    for at, value in enumerate(values):
        history.add(result(value, 10 * at))
    return history, np.array(values, float)


def test_statistics_count_every_frame_though_few_points_are_kept(day):
    history, values = day
    over, series = history.statistics("m2_eff"), history.series("m2_eff")
    assert (over.count, over.minimum, over.maximum) == (8639, np.nanmin(values), 3.0)
    assert (over.mean, over.deviation) == pytest.approx((np.nanmean(values), np.nanstd(values, ddof=1)), rel=1e-10)
    assert len(series.at) < 1100 and series.high.max() == 3.0
    assert series.at[0] < 640 and series.at[-1] > 86_000


def test_a_recent_span_has_every_frame(day):
    history, values = day
    assert history.series("m2_eff", 600).mean == pytest.approx(values[-61:])


def test_a_warned_number_is_never_the_best():
    history = History()
    history.add(result(1.3, 0))
    history.add(result(1.0, 1).warned([Notice("clipped", "")]))
    assert history.best.m2_eff == 1.3
