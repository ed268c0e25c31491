import threading

import numpy as np
import pytest
import scope_files as write

from tcspc_hd import analyze
from tcspc_hd._importing import _convert
from tcspc_hd._runfile import describe


@pytest.fixture
def dialog(drive, tmp_path):
    from tcspc_hd.gui._dialogs._import_dialog import ImportDialog

    for seed, name in enumerate(("s1.trc", "s2.trc", "v.trc")):
        codes = np.random.default_rng(seed).normal(0, 9, (50, 10)).round().astype(np.int16)
        write.trc(tmp_path / name, codes)
    dialog = ImportDialog(None, tmp_path)
    dialog.saved = []
    dialog.made.connect(dialog.saved.append)
    dialog.signal.show_paths([tmp_path / "s1.trc", tmp_path / "s2.trc"])
    dialog.vacuum.field.setText("v*.trc")
    dialog.show()
    yield dialog
    dialog.close()
    dialog.deleteLater()


def run(dialog, drive):
    dialog.start_button.click()
    drive.until(dialog.start_button.isEnabled)


@pytest.mark.slow
def test_a_refusal_is_shown_and_can_be_mended(dialog, drive, tmp_path):
    dialog.fields["bin_width"].setText("1 ns")
    run(dialog, drive)
    assert "“Bin width” a whole number of sample intervals of 400 ps" in dialog.status.text()
    assert (dialog.isVisible(), dialog.saved) == (True, [])
    dialog.fields["bin_width"].setText("2 ns")
    dialog.fields["pulse_mode"].setText("1; 2; 3")
    run(dialog, drive)
    assert "“Pulse mode” has 3 weights" in dialog.status.text()
    dialog.fields["pulse_mode"].setText("3; 4")
    run(dialog, drive)
    assert (dialog.isVisible(), dialog.saved) == (False, [tmp_path / "imported-001.h5"])
    saved = describe(dialog.saved[0])
    assert (saved["shots"]["signal"], saved["shots"]["vacuum"], saved["bins"]) == (100, 50, 2)
    assert analyze(dialog.saved[0]).pulse.weights == pytest.approx([0.6, 0.8])


def test_a_typed_name_never_replaces_a_file(dialog, drive, tmp_path):
    (tmp_path / "old.h5").write_text("precious")
    dialog.output.setText("old.h5")
    run(dialog, drive)
    assert "already exists" in dialog.status.text()
    assert (tmp_path / "old.h5").read_text() == "precious"


@pytest.mark.parametrize("closes", [False, True])
def test_cancelling_leaves_nothing(dialog, drive, tmp_path, monkeypatch, closes):
    writing, go_on = threading.Event(), threading.Event()
    monkeypatch.setattr(_convert.Slicer, "add", lambda *_: (writing.set(), go_on.wait(60)))
    dialog.start_button.click()
    drive.until(writing.is_set)
    assert dialog.progress.isVisible()
    dialog.close() if closes else dialog.cancel_button.click()
    go_on.set()
    drive.until(dialog.start_button.isEnabled)
    assert (dialog.status.text(), dialog.saved) == ("Cancelled. Nothing was saved.", [])
    assert dialog.isVisible() != closes
    assert {file.suffix for file in tmp_path.iterdir()} == {".trc"}
