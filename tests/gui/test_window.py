"""The real window, against the simulated bench."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from runs import COMMAND, process, small

from tcspc_hd import Acquisition, Settings, analyze
from tcspc_hd._offline._fit import live_lifetime
from tcspc_hd._presentation._fit_text import lifetime_text
from tcspc_hd._runfile import describe
from tcspc_hd.errors import InputError, UnsafeBenchError
from tcspc_hd.hdf5_schemas import validate

QtTest = pytest.importorskip("PySide6.QtTest", exc_type=ImportError)

from PySide6.QtCore import Qt  # noqa: E402
from PySide6.QtGui import QColor  # noqa: E402
from window_driver import assert_shows, place, tint, type_in  # noqa: E402

QTest, Key = QtTest.QTest, Qt.Key


def field(window, name):
    return window.setup_page.form.fields[tuple(name.split("."))]


@pytest.mark.slow
def test_one_click_gives_curves_that_equal_analyze_and_is_remembered(window, drive, tmp_path):
    page = window.acquire_page
    assert window.badges.simulated.isVisible()
    QTest.mouseClick(page.start_button, Qt.MouseButton.LeftButton)
    path = drive.finish_run(window).path
    result, view = analyze(path), page.view
    assert path.name == "simulated-0001.h5"
    assert page.readouts["Signal shots"].value.text() == "20,000"
    assert view.simulated.isVisible()
    assert_shows(view, result)
    lifetime = lifetime_text(live_lifetime(result)).replace("+/-", "±")
    drive.until(lambda: page.lifetime.value.text() == lifetime)
    drive.until(lambda: page.pulse.pulse and page.pulse.pulse.shots == result.pulse.shots)
    drive.assert_shows_pulse(page.pulse, result.pulse)

    check_curves(view, result, drive)
    check_cursor_and_image(window, view, result)
    check_what_is_remembered(window, path, drive, tmp_path)


def check_curves(view, result, drive):
    view.truth.setChecked(False)
    drive.pause(0.1)
    early = result.time[5] + 1e-9  # clear of the estimate's dot and of the cursor
    for name, panel in zip(("q1", "q2", "decay"), view.curves.panels.values(), strict=True):
        lower, upper = (getattr(getattr(result, name), end)[5] for end in ("lower", "upper"))
        assert tint(panel.plot, early, (lower + upper) / 2) > 35
        assert tint(panel.plot, early, upper + 0.15 * np.ptp(panel.plot.viewRange()[1])) < 20

    view.logarithmic.setChecked(True)
    plot = view.curves.panels["q1"].plot
    bottom = plot.viewRange()[1][0]
    assert result.q1.lower[0] == 0 < result.q1.lower[5]
    assert tint(plot, 1e-9, bottom + 0.1) > 35  # a lower bound of 0 runs off the bottom
    assert tint(plot, early, bottom + 0.1) < 20
    assert tint(plot, early, np.log10(result.q1.estimate[5])) > 35
    view.logarithmic.setChecked(False)


def check_cursor_and_image(window, view, result):
    assert view.bin == result.peak
    canvas = view.curves.canvas
    point = place(canvas, view.curves.panels["q1"].plot, 42e-9, 0.1)
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=point)
    assert view.histogram.title.text() == "Bin at 40 ns"
    QTest.keyClick(window, Key.Key_Left, Qt.KeyboardModifier.ControlModifier)
    assert view.bin == 7
    assert_shows(view, result)
    edges, density = view.histogram.signal.getData()
    centres = (edges[:-1] + edges[1:]) / 2
    assert density @ (np.diff(edges) * centres**2) == pytest.approx(
        0.5 + result.mean_photons[7], abs=0.01
    )

    def colour_at(x):
        image, plot = view.histogram.image_canvas, view.histogram._image_plot
        return image.grab().toImage().pixelColor(place(image, plot, 22e-9, x))

    assert colour_at(0).lightness() > colour_at(2).lightness() + 50
    view.histogram.difference.setChecked(True)
    assert colour_at(0).blue() > colour_at(0).red()  # light empties the middle ...
    assert colour_at(1.4).red() > colour_at(1.4).blue()  # ... into the wings


def check_what_is_remembered(window, path, drive, tmp_path):
    QTest.keyClick(window, Key.Key_T, Qt.KeyboardModifier.ControlModifier)
    window.acquire_page.view.splitter.setSizes([600, 600])
    layout = window.acquire_page.view.splitter.saveState()
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700
    window.close()
    again = drive.open_window(tmp_path)
    assert (again.theme.name, again.preferences.recent) == ("light", [path])
    assert again.acquire_page.view.splitter.saveState() == layout
    drive.discard(again)


@pytest.mark.slow
def test_start_pause_change_resume_stop_by_keys(window, drive, served):
    bench, settings = served
    window.setup_page.form.show(settings)
    page = window.acquire_page
    QTest.keyClick(window, Key.Key_F5)
    drive.until(lambda: page.view.runs)
    assert "firing" in window.badges.laser.text()
    QTest.keyClick(window, Key.Key_F6)
    drive.until(lambda: window.badges.laser.text() == "Laser stopped")
    pulses, shots = bench.laser_pulses, page.acquisition.progress.shots
    type_in(page.view.analysis.efficiency, "180")
    assert "180" in page.view.analysis.problem.text()
    type_in(page.view.analysis.efficiency, "80")
    assert page.view.caption.text().startswith("Working")
    drive.until(lambda: page.view.runs[0].efficiency == 0.8)
    assert (bench.laser_pulses, bench.shutter_open) == (pulses, False)
    assert window.badges.shutter.text() == "Shutter closed"
    assert window.setup_page.form.settings.analysis.efficiency == 0.8
    QTest.keyClick(window, Key.Key_F6)
    drive.until(lambda: page.view.runs[0].shots > shots)
    window._plan_measurement()
    drive.until(window.plan_dialog.isActiveWindow)
    assert not window.plan_dialog.isModal()
    QTest.keyClick(window.plan_dialog, Key.Key_Escape)
    assert (window.plan_dialog.isVisible(), page.run_activity.stopping) == (False, False)
    window.activateWindow()  # as a window manager does
    drive.until(window.isActiveWindow)
    QTest.keyClick(window, Key.Key_Escape)
    path = drive.finish_run(window).path
    assert (bench.laser_firing, bench.shutter_open) == (False, False)
    assert describe(path)["ending"] == "stopped"
    assert page.view.simulated.isVisible()
    assert_shows(page.view, analyze(path))

    type_in(field(window, "analysis.max_photons").editor, "4")  # for the next run
    type_in(page.view.analysis.confidence, "99%")  # the finished run follows too
    assert window.setup_page.form.settings.analysis.max_photons == 4
    drive.until(lambda: page.view.runs[0].settings.confidence == 0.99)
    assert_shows(page.view, analyze(path, confidence=0.99))


@pytest.mark.slow
def test_a_failure_leaves_a_message_the_data_and_a_window_that_starts_again(window, drive, served):
    bench, settings = served
    quick = {"timeout": 0.5}
    window.setup_page.form.show(settings.replace(digitiser=quick, trigger=quick))
    window.acquire_page.start()
    drive.until(lambda: window.acquire_page.view.runs)
    bench.__exit__()
    window.quit()  # not even quitting may hide that the laser could still be firing
    path = drive.finish_run(window).path
    drive.pause(0.2)
    assert window.isVisible()
    assert "MAY STILL BE FIRING" in window.alarm.message.text()
    assert path.name in window.alarm.message.text()
    assert window.badges.laser.text() == "Laser unknown"
    assert_shows(window.acquire_page.view, analyze(path))

    window.setup_page.form.show(small(sample={"name": "../dot 7"}))
    window.acquire_page.start_action.trigger()
    assert drive.finish_run(window).path == path.with_name("simulated-dot-7-0002.h5")
    assert (window.alarm.isVisible(), window.badges.laser.text()) == (True, "Laser stopped")
    for address, state in [(bench.trigger_address, "unknown"), ("ASRL9::INSTR", "not connected")]:
        window.setup_page.form.show(settings.replace(trigger={"address": address}))
        window.refresh()
        assert window.badges.laser.text() == f"Laser {state}"


@pytest.mark.parametrize("how", ["alone", "as a note", "replaced", "in words only"])
def test_an_unsafe_bench_is_told_by_its_type_however_it_arrives(drive, tmp_path, monkeypatch, how):
    from tcspc_hd.gui._bench._activities import RunActivity
    from tcspc_hd.gui._bench._bench_owner import _failure_of

    def take_shots(acquisition):
        if how == "in words only":
            raise InputError("No folder named MAY STILL BE.")
        if how == "as a note":
            acquisition._control.fail(ZeroDivisionError())
        try:
            raise UnsafeBenchError("Switch it off.")
        finally:
            if how == "replaced":
                raise InputError("Something else, while leaving.")

    monkeypatch.setattr(Acquisition, "_take_shots", take_shots)
    failure = _failure_of(RunActivity(small(), tmp_path))
    assert failure.is_unsafe == ("Switch it off." in failure.message) == (how != "in words only")


def test_slow_live_figures_skip_results_and_rest_but_not_for_the_last(drive, monkeypatch):
    from tcspc_hd.gui._acquire import _follower

    def compute(result):
        began[result] = time.monotonic()
        time.sleep(0.05)
        if result == "last":
            raise InputError("No fit.")
        return result

    began, shown = {}, []
    monkeypatch.setattr(_follower, "_LEAST_REST_SECONDS", 0)
    follower = _follower.Follower(None, compute, shown.append)
    for result in ("first", "skipped", "newest"):
        follower.follow(result, is_running=True)
    drive.until(lambda: "newest" in began)
    assert began["newest"] - began["first"] > 0.24  # it works for at most a fifth of the time

    drive.until(lambda: "newest" in shown)
    monkeypatch.setattr(_follower, "_LEAST_REST_SECONDS", 1000)
    follower.follow("before a long rest", is_running=True)
    drive.until(lambda: len(shown) == 3)
    follower.follow("held back", is_running=True)
    assert not follower.worker.busy
    follower.follow("last", is_running=False)
    drive.until(lambda: len(shown) == 4)
    assert shown == ["first", "newest", "before a long rest", "No fit."]

    follower.follow("of the run before", is_running=False)
    follower.begin_run()
    drive.until(lambda: not follower.worker.busy)
    assert len(shown) == 4


@pytest.mark.slow
def test_closing_during_a_run_asks_then_makes_safe(window, drive, served):
    bench, settings = served
    window.setup_page.form.show(settings)
    window.acquire_page.start()
    drive.until(lambda: window.acquire_page.view.runs)
    for answer in ("Keep running", "Stop and quit"):
        window.close()
        assert window.isVisible()
        assert window.acquire_page.acquisition.progress.laser == "firing"
        next(b for b in window.question.buttons() if b.text() == answer).click()
        drive.pause(0.1)
    drive.until(lambda: not window.isVisible())
    assert (bench.laser_firing, bench.shutter_open) == (False, False)
    assert describe(window.acquire_page.acquisition.path)["ending"] == "stopped"
    assert validate(window.acquire_page.acquisition.path) == []


def test_requests_wait_for_a_person_and_can_be_abandoned(window, drive):
    window.setup_page.form.show(small(vacuum={"source": "manual"}))
    window.acquire_page.start()
    for request in ("Block", "Unblock"):
        drive.until(
            lambda r=request: (
                window.request.isVisible() and window.request.message.text().startswith(r)
            )
        )
        assert window.badges.laser.text() == "Laser stopped"
        QTest.keyClick(window, Key.Key_F8)
    drive.until(
        lambda: window.request.isVisible() and window.request.message.text().startswith("Block")
    )
    window.acquire_page.stop()
    window.acquire_page.stop()
    assert drive.finish_run(window).latest.result.shots == 20_000
    assert "closing vacuum" in window.acquire_page.view.warnings.text()


@pytest.mark.slow
def test_stopping_a_paused_manual_run_fires_nothing_unasked(window, drive, served):
    bench, settings = served
    window.setup_page.form.show(
        settings.replace(vacuum={"source": "manual", "ratio": 0.01}, acquisition={"shots": 10**6})
    )
    page = window.acquire_page
    page.start()
    drive.until(lambda: QTest.keyClick(window, Key.Key_F8) or page.view.runs)
    page.pause_action.trigger()
    drive.until(lambda: window.badges.laser.text() == "Laser stopped")
    pulses = bench.laser_pulses
    page.stop()
    drive.until(lambda: "Resume" in page.status.text())
    page.pause_action.trigger()
    drive.until(window.request.isVisible)
    assert bench.laser_pulses == pulses
    window.request.button.click()
    assert drive.finish_run(window).latest.result.warnings == ()


def test_setting_up(window, drive, tmp_path, served):
    check_errors_in_place_and_round_trip(window, drive, tmp_path)
    check_connection_test_names_instruments_or_every_failure(window, drive, served)


def check_errors_in_place_and_round_trip(window, drive, tmp_path):
    setup = window.setup_page
    type_in(field(window, "acquisition.bin_width").editor, "6 ns")
    type_in(field(window, "trigger.level").editor, "3 s")
    assert "whole number" in field(window, "acquisition.bin_width").problem.text()
    assert field(window, "trigger.level").problem.text()
    window.acquire_page.start()
    assert (window.bench_owner.activity, setup.isVisible()) == (None, True)
    assert "Correct the settings" in window.notice.message.text()

    wanted = Settings(
        sample={"name": '<b>"µ"</b>', "notes": "two\nlines"},
        acquisition={"mode": [1, -0.5], "duration": "10 min", "keep_raw": True},
        simulation={"light": {"lifetimes": ["3 ns", "1.5 us"]}},
    )
    (tmp_path / "in.toml").write_text(wanted.to_toml(), encoding="utf-8")
    window.open_file(tmp_path / "in.toml")
    drive.until(lambda: setup.path)
    assert setup.form.settings == wanted
    assert all(each.editor.parent() for each in setup.form.fields.values())  # none is left off
    type_in(field(window, "trigger.level").editor, "3,3 V")
    assert not window.close()  # it asks about the unsaved change
    window.question.defaultButton().click()
    setup.save(tmp_path / "out.toml")
    drive.until(lambda: setup.path.name == "out.toml")
    assert Settings.load(setup.path) == wanted.replace(trigger={"level": 3.3})
    setup.save(tmp_path / "in")  # the dialog has not asked about in.toml
    drive.until(window.notice.isVisible)
    assert Settings.load(tmp_path / "in.toml") == wanted


def check_connection_test_names_instruments_or_every_failure(window, drive, served):
    bench, settings = served
    setup = window.setup_page
    window.go_to(setup)
    setup.form.show(settings)
    setup.test_button.click()
    drive.until(lambda: "DSOS254A" in setup.report.text() and "DG645" in setup.report.text())
    assert bench.laser_pulses == 0
    bench.__exit__()
    setup.test_button.click()
    drive.until(lambda: not window.bench_owner.activity)
    assert bench.digitiser_address in setup.report.text()
    assert bench.trigger_address in setup.report.text()
    assert window.alarm.isVisible()  # a generator that cannot be reached may be running


@pytest.mark.slow
def test_aligning_and_calibrating_save_nothing_and_give_way_to_a_run(window, drive, tmp_path):
    page = window.align_page
    window.setup_page.form.show(small(simulation={"detector": {"electronic_noise": "12.5 mV"}}))
    window.go_to(page)
    drive.calibrate(window)
    assert (window.badges.laser.text(), window.bench_owner.available) == ("Laser stopped", False)
    assert "it is shot noise" in page.calibration.text.text()
    assert page.calibration.points.getData()[1] == pytest.approx([0.2, 0.4, 0.6, 1], abs=0.01)
    page.calibration.next_button.click()
    page.window_region.setRegion((20e-9, 35e-9))
    drive.until(lambda: page.frame.vacuum and page.frame.signal.freedom > 50_000)
    assert float(page.number.text) == pytest.approx(0.8 * 0.9 * (1 - np.exp(-1)), abs=0.04)
    shown = {name: readout.value.text() for name, readout in page.readouts.items()}
    assert (shown["Clipped"], shown["Clearance"]) == ("0 %", "⚠ 7.0 dB")
    assert float(shown["Codes per σ"]) == pytest.approx(16 * 1.25**0.5, abs=0.2)
    pixels = page.canvas.grab().toImage()
    colours = {pixels.pixel(x, y) for x in range(300, 340) for y in range(pixels.height())}
    assert {QColor(colour).rgb() for colour in window.theme.curves[:2]} <= colours
    assert not (tmp_path / "runs").exists()
    window.acquire_page.start()
    assert drive.finish_run(window).latest.ending == "shots"
    check_aligning_goes_on_where_a_run_would_be_refused(window, drive)


def check_aligning_goes_on_where_a_run_would_be_refused(window, drive):
    page = window.align_page
    window.go_to(page)
    for changes, advice in [
        ({"digitiser": {"full_scale": "50 mV"}}, "clipping"),
        ({"simulation": {"detector": {"vacuum_noise": "1 nV"}}}, "Few codes"),
        ({"digitiser": {"offset": "5 V"}}, "clipping"),
    ]:
        window.setup_page.form.show(small(**changes))
        page.toggle.click()
        drive.until(lambda: page.aligning.frame and page.frame is page.aligning.frame)
        assert advice in page.advice.text()
        assert page.active
        page.toggle.click()
        drive.until(lambda: not window.bench_owner.activity)


@pytest.mark.slow
def test_a_bad_file_or_folder_gets_a_message_and_a_growing_run_is_followed(window, drive, path):
    (junk := path.with_name("junk.h5")).write_text("<b>not HDF5")
    window.open_file(junk)
    drive.until(window.notice.isVisible)
    assert "junk.h5" in window.notice.message.text()
    assert window.reanalyse_page.runs.runs == []
    window.setup_page.folder.setText(str(junk))
    window.acquire_page.start()
    drive.finish_run(window)
    assert "Choose another folder" in window.notice.message.text()

    window.reanalyse_page.runs._timer.setInterval(100)
    with Acquisition(path, small(acquisition={"shots": 10**9}, simulation={"paced": True})) as run:
        drive.until(lambda: run.latest)
        window.open_file(path)
        page = window.reanalyse_page
        shots = drive.until(lambda: page.view.runs)[0].shots
        assert "not ended" in page.side.status.text()
        drive.until(lambda: page.view.runs[0].shots > shots)
    drive.until(lambda: page.current.facts["ending"])
    assert_shows(page.view, run.wait())


@pytest.mark.slow
def test_no_instrument_file_or_solver_work_on_the_windows_thread(window, drive):
    def watch(frame, event, argument):
        if event == "call":
            called.add(frame.f_globals.get("__name__", ""))

    called, heavy = (
        set(),
        ("pyvisa", "h5py", "scipy", "tcspc_hd.analysis._pipeline", "tcspc_hd._input._text_files"),
    )
    heavy += ("tcspc_hd.analysis._fitting._procedure", "tcspc_hd.analysis._estimates._g2")
    heavy += ("tcspc_hd.analysis._pulse._analysis", "tcspc_hd.analysis._correlations")
    assert threading.current_thread() is threading.main_thread()
    sys.setprofile(watch)
    try:
        window.acquire_page.start()
        window.open_file(drive.finish_run(window).path)
        tabs = drive.analysed(window).tabs
        for tab in (tabs.lifetime, tabs.modes, tabs.g2, tabs.drift):
            assert tab.found is None  # nothing is worked out unseen
            tabs.setCurrentWidget(tab)
            drive.until(lambda tab=tab: tab.found)
    finally:
        sys.setprofile(None)
    assert "tcspc_hd.gui._plots._canvas" in called
    assert [name for name in called if name.startswith(heavy)] == []


@pytest.mark.parametrize(
    ("platform", "message"),
    [
        pytest.param(
            "", "no display", marks=pytest.mark.skipif(sys.platform != "linux", reason="X11")
        ),
        ("absent", "libxcb-cursor0"),
    ],
)
def test_where_qt_cannot_start_it_says_what_to_do(monkeypatch, platform, message):
    for name, value in {"DISPLAY": "", "WAYLAND_DISPLAY": "", "QT_QPA_PLATFORM": platform}.items():
        monkeypatch.setenv(name, value)
    assert message in process("gui", status=1).stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="moves the home folder, and sends a signal")
def test_the_demo_flag_starts_a_run_that_a_signal_ends_in_order(drive, tmp_path):
    home = {"HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    with subprocess.Popen([*COMMAND, "gui", "--demo"], env=os.environ | home) as child:
        try:
            (path,) = drive.until(lambda: list(tmp_path.rglob("simulated-0001.h5")), interval=0.2)
            drive.until(lambda: describe(path)["shots"]["signal"], interval=0.2)
        finally:
            child.terminate()
        assert child.wait(120) == 0
    assert describe(path)["ending"] == "stopped"
