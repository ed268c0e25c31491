"""The Re-analyse page shows, and saves, what the Python functions give."""

import json
from unittest.mock import Mock

import h5py
import numpy as np
import pytest
from runs import small

from tcspc_hd import acquire, analyze, drift, fit, g2, modes
from tcspc_hd._presentation._fit_text import fit_lines

QtTest = pytest.importorskip("PySide6.QtTest", exc_type=ImportError)

from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl  # noqa: E402
from PySide6.QtGui import QDropEvent  # noqa: E402
from PySide6.QtWidgets import QFileDialog  # noqa: E402
from window_driver import analysed, assert_shows, choose_more, place, tint, type_in  # noqa: E402

QTest, LEFT = QtTest.QTest, Qt.MouseButton.LeftButton


@pytest.fixture
def page(window, saved_runs):
    """With both runs dropped on the window, and the second selected."""
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(path)) for path in saved_runs])
    plain = Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, LEFT, plain))
    return analysed(window)


@pytest.fixture
def answer(monkeypatch):
    """Names the file that the next file dialog is to give."""

    def give(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))

    return give


def enter(window, field, text):
    type_in(field, text)
    analysed(window)


@pytest.mark.slow
def test_slicing_overlaying_and_exporting_bounds(window, page, saved_runs, tmp_path):
    (first, second), side, panels = saved_runs, page.side, page.view.curves.panels
    whole = analyze(first)
    assert_shows(page.view, analyze(second))
    assert np.array_equal(panels["q1"].outlines[0].lines[1].getData()[1], whole.q1.upper)
    assert "efficiency = 0.9" in side.settings_text.toPlainText()
    assert "bin_width = 5 ns" in side.settings_text.toPlainText()

    enter(window, side.slices, "20:60,70:")
    for mistake, advice in [("<b>20-60", "Give a range"), ("20:9999", "no range of them")]:
        enter(window, side.slices, mistake)
        assert (side.slices.text(), side.problem.isVisible()) == (mistake, True)
        assert advice in side.problem.text()
    enter(window, page.view.analysis.confidence, "0.9")
    expected = analyze(second, slices="20:60,70:", confidence=0.9)
    assert_shows(page.view, expected)
    for name in ("out.json", "out.csv", "out.svg"):
        page.export(tmp_path / name, overwrite=False)
    analysed(window)
    assert json.loads((tmp_path / "out.json").read_text()) == expected.to_dict()
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert table["q1_upper"].tolist() == expected.q1.upper.tolist()
    assert "_$a.h5" in (tmp_path / "out.svg").read_text(encoding="utf-8")

    side.list.item(0).setCheckState(Qt.CheckState.Unchecked)
    assert panels["q1"].outlines == []
    side.list.setCurrentRow(0)
    assert_shows(page.view, whole)
    assert (side.slices.text(), side.problem.isVisible()) == ("", False)
    page.view.analysis.max_photons.setValue(4)
    assert_shows(analysed(window).view, analyze(first, max_photons=4))
    assert (len(panels["q1"].outlines), len(panels["higher"].outlines)) == (1, 0)
    page.view.higher.setCurrentText("q3")
    assert np.array_equal(panels["higher"].band.dots.heights, page.view.runs[0].q[3].estimate)
    side.list.setCurrentRow(1)
    assert side.slices.text() == "20:9999"


@pytest.mark.slow
def test_lifetime_g2_and_drift(window, page, saved_runs, tmp_path, answer):
    run, tab = saved_runs[1], page.tabs.lifetime
    tab.form.components.setCurrentText("1")
    page.tabs.setCurrentWidget(tab)
    enter(window, tab.form.fields["fix"], "colour=3")
    assert "colour" in tab.problem.text()
    assert (tab.canvas.isVisible(), page.export_buttons[0].isEnabled()) == (False, False)
    type_in(tab.form.fields["fix"], "background=0")
    enter(window, tab.form.fields["window"], "10ns:")
    expected = fit(run, components=1, fix="background=0", window="10ns:")
    assert tab.text.toPlainText() == "\n".join(fit_lines(expected))
    assert str(expected.warnings[0]) in tab.warnings.text()
    middle = expected.time[6] + expected.bin_width / 2
    assert tint(tab.plot, middle, expected.data[6]) > 35 > tint(tab.plot, middle, 0.02)
    assert np.array_equal(tab.autocorrelation.dots.heights, expected.autocorrelation[1:])
    tab.logarithmic.setChecked(True)
    assert tint(tab.plot, middle, np.log10(expected.data[6])) > 35
    assert len(tab.sunken.times) >= (expected.data < 0).sum() > 0
    answer(tmp_path / "fit.hdf5")
    page.export_buttons[0].click()
    analysed(window)
    with h5py.File(tmp_path / "fit.hdf5") as file:
        assert file["mean_lifetime_s"][()] == expected.mean_lifetime.value

    page.tabs.setCurrentWidget(tab := page.tabs.drift)
    analysed(window)
    expected = drift(run)
    assert tint(tab.plots[0], 0.5, expected.photons[0]) > 35
    viewport = tab.canvas.viewport()
    start, end = (place(tab.canvas, tab.plots[0], x, 0.3) for x in (1.2, 1.9))
    QTest.mousePress(viewport, LEFT, pos=start)
    QTest.mouseMove(viewport, end, delay=20)
    QTest.mouseRelease(viewport, LEFT, pos=end)
    kept = ":{},{}:".format(*expected.slices[1])
    assert analysed(window).side.slices.text() == kept

    page.tabs.setCurrentWidget(tab := page.tabs.g2)
    enter(window, tab.window_field, "20ns:30ns")
    expected = g2(run, window="20ns:30ns", slices=kept)
    assert tab.found.to_dict() == expected.to_dict()
    assert tint(tab.plot, 21e-9, expected.value + expected.error / 2) > 35
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700


@pytest.mark.slow
def test_choosing_the_data_and_stating_the_corner(window, page, saved_runs):
    run, tab = saved_runs[1], page.tabs.lifetime
    tab.form.components.setCurrentText("1")
    tab.form.use.setCurrentText("Bins alone")
    page.tabs.setCurrentWidget(tab)
    analysed(window)
    assert "Fitted to the time bins alone. That was asked for." in tab.text.toPlainText()
    tab.form.use.setCurrentText("Covariance")
    enter(window, tab.form.fields["ac_coupling"], "5 GHz")
    assert "“AC corner” is 5e+09 Hz" in tab.problem.text()
    enter(window, tab.form.fields["ac_coupling"], "100 kHz")
    expected = fit(run, components=1, use="covariance", ac_coupling="100 kHz")
    assert tab.text.toPlainText() == "\n".join(fit_lines(expected))
    for line in ("covariance between", "Coherence time", "Detuning", "100 kHz (as stated)"):
        assert line in tab.text.toPlainText()


@pytest.mark.slow
def test_modes_of_one_photon_and_of_a_run_without_the_covariance(window, drive, tmp_path, answer):
    light = {"light": {"statistics": "single-emitter", "photons": 0.9}, "seed": 1}
    acquire(tmp_path / "one.h5", small(simulation=light))
    window.open_file(tmp_path / "one.h5")
    page = analysed(window)
    page.tabs.setCurrentWidget(tab := page.tabs.modes)
    analysed(window)
    expected = modes(tmp_path / "one.h5")
    drive.assert_shows_pulse(tab.pulse, expected.pulse)
    assert tab.pulse.verdicts["wigner_negative"].text() == "SHOWN"
    assert np.array_equal(tab.image.image, expected.covariance)
    peak = expected.time[expected.covariance.diagonal().argmax()] + expected.bin_width / 2
    assert tint(tab.image_plot, peak, peak) > 35 > tint(tab.image_plot, peak, expected.time[1])
    assert [curve.isVisible() for curve in tab.shapes] == [True, False, False, False]
    assert np.array_equal(tab.shapes[0].getData()[1], expected.modes[0].shape)
    assert f"{expected.modes[0].mean_photons:.3f} ±" in tab.key.text
    assert np.allclose(tab.line.dots.heights, 1e6 * expected.line_shape.density)
    for name, export in zip(("m.json", "m.svg"), page.export_buttons, strict=True):
        answer(tmp_path / name)
        export.click()
        analysed(window)
    assert json.loads((tmp_path / "m.json").read_text()) == expected.to_dict()
    assert (tmp_path / "m.svg").stat().st_size

    acquire(tmp_path / "bare.h5", small(acquisition={"keep_covariance": False}), shots=2000)
    window.open_file(tmp_path / "bare.h5")
    analysed(window)
    assert "holds no covariance between time bins" in tab.problem.text()
    assert (tab.pulse.isVisible(), page.export_buttons[0].isEnabled()) == (False, False)


@pytest.mark.slow
def test_borrowing_merging_rebinning_and_summing_up(
    window, page, drive, saved_runs, tmp_path, answer, monkeypatch
):
    first, second = saved_runs
    answer(tmp_path / "absent.h5")
    choose_more(window, "Use another")
    assert "absent.h5" in analysed(window).side.problem.text()
    answer(first)
    choose_more(window, "Use another")
    assert_shows(analysed(window).view, analyze(second, vacuum=first))
    choose_more(window, "Merge")
    assert "taken whole" in window.notice.message.text()
    choose_more(window, "Use its own")

    analysed(window)
    report = Mock()  # drawing one takes seconds, and is tested with `report`
    monkeypatch.setattr("tcspc_hd.gui._reanalyse._page.report", report)
    for entry, name in [("Save a table", "runs"), ("Save a one-page", "page")]:
        answer(tmp_path / name)
        choose_more(window, entry)
    analysed(window)
    rows = (tmp_path / "runs.csv").read_text().splitlines()
    assert [row.split(",")[0] for row in rows] == ["file", first.name, second.name]
    shown = page.view.runs[0]
    report.assert_called_once_with(shown, tmp_path / "page.pdf", lifetimes=None, overwrite=False)

    choose_more(window, "Re-bin")
    dialog = page.rebin_dialog
    dialog.output.setText(str(tmp_path / "wide.h5"))
    dialog.start_button.click()
    drive.until(dialog.start_button.isEnabled)
    assert "“Bin width”" in dialog.status.text()
    dialog.bin_width.setText("20 ns")
    dialog.pulse_mode.setText("20ns:60ns")
    dialog.start_button.click()
    drive.until(lambda: not dialog.isVisible())
    assert analysed(window).view.runs[0].bin_width == 20e-9
    assert np.flatnonzero(page.view.runs[0].pulse.weights).tolist() == [1, 2]

    choose_more(window, "Merge")
    analysed(window)
    assert "time bins last 20 ns" in window.notice.message.text()
    page.side.list.item(2).setCheckState(Qt.CheckState.Unchecked)
    choose_more(window, "Merge")
    assert_shows(analysed(window).view, analyze([first, second]))
    assert page.side.list.currentItem().text() == "_$a.h5 + b.h5"
    assert not page.tabs.drift.isEnabled()


@pytest.mark.slow
def test_a_counted_decay_and_an_import_without_a_time_axis(window, drive, tmp_path, answer):
    random, channels = np.random.default_rng(0), np.arange(120)
    response = np.exp(-(((channels - 15) / 2) ** 2) / 2)
    decay = np.convolve(response, np.exp(-channels / 12))[:120]
    for name, counts in (("irf.txt", 1e4 * response), ("decay.txt", 1e3 * decay + 2)):
        np.savetxt(tmp_path / name, random.poisson(counts), fmt="%d")
    window.open_file(tmp_path / "decay.txt")
    page = analysed(window)
    tab = page.tabs.currentWidget()
    assert "“Channel width”" in tab.problem.text()
    tab.form.components.setCurrentText("1")
    tab.form.use.setCurrentText("Covariance")  # as if left from a run: it is hidden, and left out
    assert (tab.form.use.isVisible(), page.tabs.modes.isEnabled()) == (False, False)
    answer(tmp_path / "irf.txt")
    tab.form.response.activated.emit(tab.form.response.count() - 1)
    enter(window, tab.form.fields["channel_width"], "250 ps")
    assert (tab.found.response, tab.logarithmic.isChecked()) == ("measured", True)
    assert tab.found.mean_lifetime.value == pytest.approx(3e-9, rel=0.02)

    np.save(tmp_path / "x.npy", random.normal(0, 1, 5000))
    page.import_records()
    page.import_dialog.signal.show_paths([tmp_path / "x.npy"])
    page.import_dialog.fields["vacuum_variance"].setText("0.5")
    page.import_dialog.start_button.click()
    drive.until(lambda: page.view.runs and not page.busy)
    assert "no time axis" in tab.problem.text()
    page.tabs.setCurrentWidget(page.tabs.modes)
    assert analysed(window).tabs.modes.pulse.canvas.isVisible()
    assert "one quadrature a shot" in page.tabs.modes.headline.text()
    page.tabs.setCurrentIndex(0)
    curves, q1 = page.view.curves, page.view.runs[0].q1
    assert (curves.canvas.isVisible(), curves.one_bin_canvas.isVisible()) == (False, True)
    drive.pause(0.05)
    assert tint(curves.one_bin.plot, 1.3, q1.estimate[0]) > 35
