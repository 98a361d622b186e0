import numpy as np
import pytest
from bench import SMALL, counts, mode, record, save_mode
from saved_files import thorlabs, write

from beamlab.pipeline import batch
from beamlab.pipeline.batch import inputs_of, measure_files
from beamlab.pipeline.options import Options
from beamlab.pipeline.setup import Setup


def outcomes(paths, options=Options(), **more):  # noqa: B008
    return [outcome for outcome, _ in measure_files(inputs_of(paths, options), options, **more)]


def test_a_bad_file_is_reported_in_its_place_and_the_rest_go_on(tmp_path):
    (tmp_path / "bad.npy").write_bytes(b"\x93NUMPY\x01")
    paths = [
        save_mode(tmp_path / "b.npz", 2),
        tmp_path / "bad.npy",
        tmp_path / "gone.png",
        save_mode(tmp_path / "a.npz", 1),
    ]
    first, bad, gone, last = outcomes(paths)
    assert (first.reading.result.x.m2, last.reading.result.x.m2) == pytest.approx((5, 3))
    assert "bad.npy" in str(bad.error) and "gone.png" in str(gone.error)


def test_a_missing_option_is_asked_for_once_and_not_for_each_frame(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros((70, 32, 32), np.uint8))
    assert [outcome.error.needs for outcome in outcomes([tmp_path / "a.npy"])] == ["wavelength"]


def test_answers_serve_only_files_that_state_nothing(tmp_path):
    np.save(tmp_path / "bare.npy", mode(1))
    np.savez(tmp_path / "waves.npz", intensity=abs(mode(0)) ** 2, wavefront_waves=np.zeros((48, 64)))
    paths = [tmp_path / "bare.npy", tmp_path / "waves.npz", save_mode(tmp_path / "own.npz", 1)]
    found = outcomes(paths, Options(answers={"wavelength": 1e-6, "pitch": (1e-5, 1e-5)}))
    assert [one.reading.result.wavelength_m for one in found] == [1e-6, 1e-6, 633e-9]
    assert found[2].reading.result.x.radius_m == pytest.approx(2 * found[0].reading.result.x.radius_m)


def test_recordings_in_a_folder_keep_their_own_settings(tmp_path):
    setup = Setup(values=SMALL, options=Options(conjugate=True))
    live = [*record(tmp_path / "a.h5", [setup], raw_every=2), *record(tmp_path / "b.h5", [setup], raw_every=0)]
    assert [one.reading.result.q for one in outcomes([tmp_path])] == [one.q for one in live]


def test_two_thorlabs_files_are_one_measurement(tmp_path):
    for name in ("power", "wavefront"):
        write(tmp_path / f"{name}.csv", thorlabs(name))
    (outcome,) = outcomes([tmp_path / "power.csv", tmp_path / "wavefront.csv"])
    assert outcome.reading.result.source.endswith("wavefront.csv")


def test_other_processes_give_the_same_results_in_the_same_order(tmp_path, monkeypatch):
    np.save(tmp_path / "stack.npy", counts(22, drift=5, frame_rate=1000))
    paths = [*(save_mode(tmp_path / f"{n}.npz", n % 3) for n in range(5)), tmp_path / "stack.npy", tmp_path / "gone"]
    options, collected = Options(wavelength=633e-9, pitch=5.5e-6, average=3), []
    alone = outcomes(paths, options, jobs=1, keep_fields=True)
    monkeypatch.setattr(batch, "_WORTHWHILE", 0)
    collect = batch._Workers._collect
    monkeypatch.setattr(batch._Workers, "_collect", lambda *given: collected.append(got := collect(*given)) or got)
    shared = outcomes(paths, options, jobs=2, keep_fields=True)
    assert len(collected) >= 8 and all(isinstance(outcomes, list) for outcomes in collected)
    assert [one.reading.result.to_dict() for one in shared[:-1]] == [one.reading.result.to_dict() for one in alone[:-1]]
    assert [one.reading.result.frames_averaged for one in shared[5:-1]] == [1, 2] + [3] * 20
    assert str(shared[-1].error) == str(alone[-1].error)


def test_a_folder_s_progress_rises_to_one_and_keeps_no_samples(tmp_path):
    for number in range(40):
        save_mode(tmp_path / f"f{number}.npz", number % 2)
    found, shares = zip(*measure_files([(tmp_path, None)], Options(), jobs=1))
    assert [round(one.reading.result.x.m2) for one in found] == [1, 3] * 20
    assert shares == pytest.approx(np.arange(1, 41) / 40)
    assert max(one.reading.field.values.size for one in found) == 4
