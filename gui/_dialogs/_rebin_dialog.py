"""Re-binning a run: `tcspc-hd rebin` as a form."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from tcspc_hd._offline._rebin import rebin
from tcspc_hd.gui._common._widgets import card, column, label
from tcspc_hd.gui._dialogs._job_dialog import JobDialog, pulse_mode_field

_TITLES = {"bin_width": "Bin width", "mode": "Mode of a bin", "pulse_mode": "Pulse mode"}


class RebinDialog(JobDialog):
    def __init__(self, parent: QWidget | None, path: Path) -> None:
        super().__init__(parent, path.parent, f"{path.stem}-rebinned", "slices", _TITLES)
        self.setWindowTitle("Re-bin a run")
        self._path = path
        self.bin_width = QLineEdit(placeholderText="A whole number of samples, such as 20 ns")
        self.mode = QLineEdit(placeholderText="Flat, or a weight for each sample, such as 1; 2; 1")
        self.pulse_mode = pulse_mode_field("As before, or a window such as 50ns:400ns")
        form = QFormLayout()
        form.addRow(label(path.name, "heading", wrap=True))
        form.addRow(_TITLES["bin_width"], self.bin_width)
        form.addRow(_TITLES["mode"], self.mode)
        form.addRow(_TITLES["pulse_mode"], self.pulse_mode)
        form.addRow("Save the run as", self._output_row)
        self._lay_out(column(card(form)), "Re-bin")
        self.resize(600, 305)

    def _job(self, output: Path, overwrite: bool) -> Callable[[], None]:
        fields = self.bin_width, self.mode, self.pulse_mode
        width, mode, pulse_mode = (field.text().strip() or None for field in fields)
        return lambda: rebin(
            self._path,
            output,
            bin_width=width,
            mode=mode,
            pulse_mode=pulse_mode,
            overwrite=overwrite,
            on_progress=self._report,
        )
