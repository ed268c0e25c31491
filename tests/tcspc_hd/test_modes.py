"""`modes` from the simulated bench to the terminal and the saved files."""

import json
import shutil
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest
from direct_bench import simulate
from drawn_covariances import decay_mode
from matplotlib.image import imread
from matplotlib.text import Text
from runs import codes, command, small

import tcspc_hd
from tcspc_hd.errors import InputError

RELEASED_FILE = Path(__file__).parents[1] / "hdf5_schemas" / "released" / "format-1.h5"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("modes") / f"{seed}.h5" for seed in range(2)]
    for seed, path in enumerate(paths):
        tcspc_hd.acquire(path, small().replace(simulation={"seed": seed}))
    return paths


def true_photons(path):
    truth = tcspc_hd.analyze(path).truth
    return truth @ np.arange(truth.shape[1])


def assert_one_true_mode(found, photons):
    (mode,) = found.modes
    assert abs(mode.mean_photons - photons.sum()) < 4 * mode.mean_photons_error < 0.25
    assert mode.weights @ np.sqrt(photons / photons.sum()) > 0.99


@pytest.mark.parametrize("statistics", ["coherent", "thermal", "single-emitter"])
def test_the_example_has_one_mode_of_the_true_shape(statistics):
    found = tcspc_hd.modes(simulate(1, 40_000, {"statistics": statistics}))
    assert_one_true_mode(found, 0.9 * (1 - np.exp(-5)) * decay_mode() ** 2)
    assert found.warnings == ()


def test_losses_and_a_slow_detector_are_taken_out():
    detector = {"efficiency": 0.6, "bandwidth": 40e6}
    found = tcspc_hd.modes(simulate(2, 40_000, detector=detector, efficiency=0.6))
    (mode,) = found.modes
    assert abs(mode.mean_photons - 0.894) < 3 * mode.mean_photons_error
    line = found.line_shape
    near = line.detuning < 15e6  # a Lorentzian of 1.6 MHz has 3.4 % of its area further out
    assert np.trapezoid(line.density[near], line.detuning[near]) == pytest.approx(0.864, abs=0.1)


def test_many_time_bins_still_get_one_weight_each():
    found = tcspc_hd.modes(simulate(3, 20_000, bins=131))
    weights = found.modes[0].weights
    assert (found.covariance.shape, weights.shape, weights[-1]) == ((65, 65), (131,), 0)
    assert np.diff(found.covariance_time) == pytest.approx(10e-9)
    assert weights @ weights == pytest.approx(1)
    assert weights @ decay_mode(131) > 0.99


@pytest.mark.slow
def test_merged_runs_slices_and_a_borrowed_vacuum(runs):
    photons, whole = true_photons(runs[0]), tcspc_hd.modes(runs[0])
    later = tcspc_hd.drift(runs[0]).slices[1, 0]
    merged, part = tcspc_hd.modes(runs), tcspc_hd.modes(runs[0], slices=(later, None))
    borrowed = tcspc_hd.modes(runs[0], vacuum=runs[1])
    for found in (whole, merged, part, borrowed):
        assert_one_true_mode(found, photons)
    assert part.shots < whole.shots == merged.shots / 2
    assert merged.chance_photons < whole.chance_photons < part.chance_photons
    assert "borrowed-vacuum" in codes(borrowed)


@pytest.mark.slow
def test_a_pretrigger_window_finds_the_light_and_says_what_it_cannot_know(tmp_path):
    vacuum = {"source": "pretrigger", "pretrigger_window": "20 ns"}
    settings = small(vacuum=vacuum).replace(simulation={"seed": 1})
    found = tcspc_hd.modes(tcspc_hd.acquire(tmp_path / "run.h5", settings))
    assert_one_true_mode(found, true_photons(tmp_path / "run.h5"))
    assert "no-vacuum-records" in codes(found)


@pytest.mark.slow
def test_the_command_gives_the_same_numbers_in_every_form(runs, tmp_path):
    words = ["--csv", "m.csv", "--hdf5", "m.hdf5", "--figure", "m.png", "--efficiency", "0.5"]
    document = json.loads(command("modes", runs[0], "--json", *words, cwd=tmp_path).stdout)
    (mode,), (detected,) = document["modes"], tcspc_hd.modes(runs[0]).modes
    assert mode["mean_photons"] == pytest.approx(2 * detected.mean_photons)
    assert len(mode["weights"]) == len(document["time_s"]) == 12
    assert document["warning_codes"] == []
    pulse = tcspc_hd.analyze(runs[0], efficiency=0.5).pulse
    assert document["pulse"]["shots"] == pulse.shots
    assert document["pulse"]["q2"]["upper"] == pulse.q2.upper
    table = np.genfromtxt(tmp_path / "m.csv", delimiter=",", names=True)
    assert table["mode1_weights"].tolist() == mode["weights"]
    assert table["mode1_photons"].sum() == pytest.approx(mode["mean_photons"])
    with h5py.File(tmp_path / "m.hdf5") as file:
        assert file["modes/1/weights"][:].tolist() == mode["weights"]
        assert file["covariance/photons"].shape == (12, 12)
    pixels = imread(tmp_path / "m.png")[..., :3]
    assert (np.ptp(pixels, axis=2) > 0.1).mean() > 0.02
    assert "1 temporal mode stands out" in command("modes", runs[0]).stdout


@pytest.mark.slow
def test_darkness_has_no_mode(tmp_path):
    settings = small().replace(simulation={"seed": 1, "light": {"photons": 0}})
    tcspc_hd.acquire(tmp_path / "dark.h5", settings)
    shown = command("modes", "dark.h5", "--figure", "dark.svg", cwd=tmp_path).stdout
    assert "No temporal mode stands out" in shown


def test_one_quadrature_a_shot_has_no_modes_but_a_pulse_and_its_claims(tmp_path):
    rng = np.random.default_rng(0)
    one_photon = np.sqrt(rng.gamma(1.5, size=20_000)) * rng.choice([-1, 1], 20_000)
    np.save(tmp_path / "x.npy", one_photon)
    tcspc_hd.import_records(tmp_path / "x.npy", tmp_path / "run.h5", vacuum_variance=0.5)
    document = json.loads(command("modes", tmp_path / "run.h5", "--json").stdout)
    assert (document["modes"], document["line_shape"]) == ([], None)
    assert document["pulse"]["q1"]["lower"] > 0.9
    shown = command("modes", "run.h5", "--figure", "m.svg", "--hdf5", "m.hdf5", cwd=tmp_path).stdout
    assert "no temporal modes to find" in shown
    assert "negative Wigner function  SHOWN" in shown


def test_a_given_mode_has_its_pulse_without_the_covariance(tmp_path):
    settings = small().replace(acquisition={"keep_covariance": False, "pulse_mode": "20ns:50ns"})
    found = tcspc_hd.modes(tcspc_hd.acquire(tmp_path / "run.h5", settings))
    assert (found.modes, found.pulse.shots) == ((), 20_000)
    assert "no-covariance" in codes(found)


@pytest.mark.slow
def test_the_report_has_the_modes_and_the_pulse_or_says_why_not(runs, tmp_path):
    def words_of(run):
        with mock.patch("tcspc_hd._saving._figure_files.save_figure") as save:
            tcspc_hd.report(run, tmp_path / "page.pdf")
        texts = save.call_args.args[0].findobj(Text)
        return " ".join(word for text in texts for word in text.get_text().split())

    new, old = words_of(runs[0]), words_of(shutil.copy(RELEASED_FILE, tmp_path))
    for words in ("1 temporal mode stands out", "Whole pulse, from", "Photons in the pulse"):
        assert words in new
        assert words not in old
    assert "holds no covariance" in old
    assert "no histogram of the whole pulse" in old


def test_an_older_file_says_what_it_lacks(tmp_path):
    old = shutil.copy(RELEASED_FILE, tmp_path)
    error = command("modes", old, status=1).stderr
    assert "holds no covariance" in error
    assert "Import the records again" in error
    with pytest.raises(InputError, match="no covariance"):
        tcspc_hd.modes(old)
