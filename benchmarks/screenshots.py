"""Remake the README's picture: `python benchmarks/screenshots.py`, on a display or under xvfb-run.

Given a folder, it also saves every view there, in both themes and at two sizes, to look over.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

CHECKOUT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(CHECKOUT / "tests" / "support"))

from PySide6.QtWidgets import QApplication  # noqa: E402
from window_driver import analysed, calibrate, choose_more, finish_run, open_window, pause, until  # noqa: E402

import tcspc_hd  # noqa: E402
from tcspc_hd.gui._common._theme import DARK, LIGHT  # noqa: E402

SIZES = [(1366, 700), (1920, 1010)]  # what a title bar and a task bar leave of the screen


def tour(window):
    """Stops at each view, and gives its name."""
    setup, align = window.setup_page, window.align_page
    acquire, analyse = window.acquire_page, window.reanalyse_page

    def enter(key, text):
        setup.form.fields[tuple(key.split("."))].editor.setText(text)

    yield "start"
    window.go_to(analyse)
    yield "nothing-open"
    window.go_to(setup)
    setup.test_connection()
    until(lambda: not window.bench_owner.activity)
    enter("digitiser.full_scale", "400")
    for index, name in enumerate(["instruments", "run", "simulator"]):
        setup.tabs.setCurrentIndex(index)
        yield f"setup-{name}"
    enter("digitiser.full_scale", "400 mV")
    enter("simulation.detector.electronic_noise", "5 mV")

    window.go_to(align)
    calibrate(window)
    yield "calibration"
    align.calibration.next_button.click()
    pause(3)
    yield "align"
    enter("simulation.detector.ac_coupling", "100 kHz")
    align.spectrum.measure_button.click()
    until(lambda: align.spectrum.found, patience=120)
    yield "spectrum"
    enter("simulation.detector.ac_coupling", "")

    enter("simulation.detector.electronic_noise", "0")
    enter("sample.name", "emitter")
    enter("acquisition.shots", "3M")
    acquire.start()
    acquire.view.histogram.difference.setChecked(True)
    until(lambda: acquire.view.runs and acquire.view.runs[0].shots > 1_200_000, patience=300)
    until(lambda: acquire.pulse.pulse)
    yield "acquire"
    acquire.stop()
    first = finish_run(window).path

    enter("simulation.light.lifetimes", "40 ns")
    enter("simulation.detector.drift", "3 %")
    enter("simulation.detector.bandwidth", "150 MHz")
    setup.form.fields["vacuum", "source"].editor.setCurrentText("manual")
    enter("acquisition.shots", "400k")
    acquire.start()
    acquire.view.histogram.difference.setChecked(False)
    for _ in range(2):
        until(window.request.isVisible)
        window.request.button.click()
        pause(0.3)
    until(window.request.isVisible)
    yield "prompt"
    window.request.button.click()
    for path in (finish_run(window).path, first):
        window.open_file(path)
    until(lambda: all(run.result for run in analyse.runs.runs))
    analyse.view.logarithmic.setChecked(True)
    yield "analyse"
    yield from reanalysis(window, first.parent)


def reanalysis(window, folder):
    """The tabs, errors and dialogs of the Re-analyse page."""
    page = window.reanalyse_page
    tabs, form = page.tabs, page.tabs.lifetime.form

    def enter(field, text):
        field.setText(text)
        field.editingFinished.emit()
        analysed(window)

    def show(tab):
        tabs.setCurrentWidget(tab)
        analysed(window)

    simulation = {"seed": 1, "light": {"photons": 8, "lifetimes": ["60 ns"]}}
    settings = tcspc_hd.Settings(acquisition={"keep_raw": True}, simulation=simulation)
    tcspc_hd.acquire(folder / "bright.h5", settings, shots="100k")
    window.open_file(folder / "bright.h5")
    analysed(window).view.analysis.max_photons.setValue(6)
    page.view.logarithmic.setChecked(False)
    analysed(window)
    yield "higher-photons"
    show(tabs.lifetime)
    yield "lifetime"
    show(tabs.modes)
    yield "modes"
    show(tabs.lifetime)
    tabs.lifetime.logarithmic.setChecked(True)
    form.components.setCurrentText("2")
    analysed(window)
    yield "lifetime-logarithmic"
    enter(form.fields["window"], "400")
    enter(page.side.slices, "40-55")
    yield "mistakes"
    enter(form.fields["window"], "")
    enter(page.side.slices, ":40,55:")
    show(tabs.g2)
    yield "g2"
    show(tabs.drift)
    yield "drift"
    choose_more(window, "Re-bin")
    yield "rebin"
    page.rebin_dialog.close()
    page.import_records()
    yield "import"
    page.import_dialog.close()

    random, channels = np.random.default_rng(0), np.arange(2000)
    response = np.exp(-(((channels - 150) / 8) ** 2) / 2)
    decay = np.convolve(response, np.exp(-channels / 40) + np.exp(-channels / 160))[:2000]
    for name, counts in (("response.txt", 1e4 * response), ("decay.txt", 300 * decay + 2)):
        np.savetxt(folder / name, random.poisson(counts), fmt="%d")
    window.open_file(folder / "decay.txt")
    form.use_response(folder / "response.txt")
    enter(form.fields["channel_width"], "25 ps")
    yield "counted-decay"

    np.save(folder / "quadratures.npy", random.normal(0, 1, 50_000))
    tcspc_hd.import_records(folder / "quadratures.npy", folder / "one-bin.h5", vacuum_variance=0.5)
    window.open_file(folder / "one-bin.h5")
    analysed(window).view.analysis.max_photons.setValue(4)
    show(tabs.bounds)
    yield "one-bin"


def main(folder):
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        window = open_window(Path(scratch))
        window.move(0, 0)
        looks = [(theme, size) for theme in (LIGHT, DARK) for size in SIZES[::-1]]
        for name in tour(window):
            for theme, size in looks if folder else looks[-1:]:
                window.set_theme(theme)
                window.resize(*size)
                pause(0.5)
                picture = application.primaryScreen().grabWindow(window.winId())
                if folder:
                    picture.save(str(folder / f"{name}-{theme.name}-{size[0]}.png"))
            if name == "acquire":
                picture.save(str(CHECKOUT / "docs" / "window.png"))
                if not folder:
                    break
        window.quit()
        finish_run(window)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
