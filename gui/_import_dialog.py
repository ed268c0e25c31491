"""Importing saved records: `tcspc-hd import` as a form."""

import itertools
import os
import re
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import QCoreApplication, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QWidget,
)

from tcspc_hd._importing._convert import import_records
from tcspc_hd._importing._files import natural_order
from tcspc_hd._units import parse_count
from tcspc_hd.errors import InputError, TcspcError
from tcspc_hd.gui._background import Worker
from tcspc_hd.gui._widgets import STRETCH, button, card, column, label, panel, row, say

_RECORD_FILTER = "All files (*);;Records (*.trc *.wfm *.bin *.h5 *.hdf5 *.mat *.npy *.npz *.csv)"
# Each card's options of `import_records`: a title, and what an empty field means.
_CARDS = {
    "What to read": {
        "channel": ("Channel or array", "the only one"),
        "vacuum_channel": ("Vacuum's array", "the same"),
        "column": ("Column", "all"),
        "sample_interval": ("Sample interval", "from the file"),
    },
    "Shots and time bins": {
        "period": ("Cut at period", "one shot in each record"),
        "start": ("Start after trigger", "from the beginning"),
        "length": ("Length", "all"),
        "bin_width": ("Bin width", "one sample"),
    },
}
_TRANSPOSE = "Each column of an array is a shot"
_PROGRESS_STEPS = 1000


class _CancelledError(TcspcError):
    pass


class _Source(QWidget):
    """A typed file, folder or wildcard, or any number of files from the file dialog."""

    def __init__(self, name: str, folder: Path) -> None:
        super().__init__()
        self._name, self._folder = name, folder
        self._chosen: list[Path] = []
        self._summary = ""
        self.field = QLineEdit(placeholderText="A file, a folder, or a wildcard such as C2*.trc")
        files, whole = button("Files…", self._choose_files), button("Folder…", self._choose_folder)
        self.setLayout(row(self.field, files, whole))

    @property
    def paths(self) -> list[Path]:
        if self.field.text() == self._summary:
            return self._chosen
        return [path] if (path := _typed_path(self.field, self._folder)) else []

    def show_paths(self, paths: list[Path]) -> None:
        self._chosen = paths
        several = f"{len(paths):,} files in {paths[0].parent}"
        self._summary = str(paths[0]) if len(paths) == 1 else several
        self.field.setText(self._summary)

    def _start_at(self) -> str:
        return str(self.paths[0].parent if self.paths else self._folder)

    def _choose_files(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self, self._name, self._start_at(), _RECORD_FILTER)
        if names:
            self.show_paths(sorted(map(Path, names), key=natural_order))

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, self._name, self._start_at()):
            self.show_paths([Path(name)])


class ImportDialog(QDialog):
    imported = Signal(Path)
    _progressed = Signal(object, object)

    def __init__(self, parent: QWidget | None, folder: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Import saved records")
        self._folder, self._cancelled, self._closes = folder, threading.Event(), False
        self._may_replace: Path | None = None
        self.worker = Worker()
        self.worker.failed.connect(self._failed)
        self._progressed.connect(self._show_progress)
        if application := QCoreApplication.instance():
            application.aboutToQuit.connect(self._cancelled.set)

        self.signal, self.vacuum = _Source("Signal", folder), _Source("Vacuum", folder)
        self.fields = {"vacuum_variance": QLineEdit()}
        self.transpose = QCheckBox(_TRANSPOSE)
        self.output = QLineEdit(str(_unused_name(folder)))
        self.progress = QProgressBar(textVisible=False)
        self.status = label(wrap=True)
        self.import_button = button("Import", self.start, "primary")
        self.cancel_button = button("Close", self._cancel_or_close)

        self._form = panel(column(self._files_card(), row(*map(self._options_card, _CARDS))))
        buttons = row(STRETCH, self.import_button, self.cancel_button)
        layout = column(self._form, self.progress, self.status, STRETCH, buttons)
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
        self.import_button.setDefault(True)
        self._set_running(False)
        self.resize(780, 520)

    def _files_card(self) -> QWidget:
        variance = self.fields["vacuum_variance"]
        variance.setPlaceholderText("Of one sample, in V² for a scope; 0.5 if normalised")
        form = QFormLayout()
        form.addRow(label("Files", "heading"))
        form.addRow("Signal", self.signal)
        form.addRow("Vacuum", self.vacuum)
        form.addRow("or its variance", variance)
        form.addRow("Save the run as", row(self.output, button("Browse…", self._choose_output)))
        return card(form)

    def _options_card(self, heading: str) -> QWidget:
        form = QFormLayout()
        form.addRow(label(heading, "heading"))
        for name, (title, when_empty) in _CARDS[heading].items():
            self.fields[name] = QLineEdit(placeholderText=when_empty)
            form.addRow(title, self.fields[name])
        if "column" in _CARDS[heading]:
            form.addRow(self.transpose)
        else:
            form.addRow(label("Times take units, such as 12.5 ns.", "muted"))
        return card(form)

    def _choose_output(self) -> None:
        name, _ = QFileDialog.getSaveFileName(self, "Save the run", self.output.text(), "*.h5")
        if name:
            self.output.setText(name)
            # The file dialog has asked about a file that exists.
            self._may_replace = Path(name) if Path(name).exists() else None

    def start(self) -> None:
        if (output := _typed_path(self.output, self._folder)) is None:
            say(self.status, "Name the run file to save.", "danger")
            return
        options: dict[str, Any] = {
            name: text for name, field in self.fields.items() if (text := field.text().strip())
        }
        try:
            if "column" in options:
                options["column"] = parse_count(options["column"])
        except InputError as error:
            say(self.status, f"Column: {error}.", "danger")
            return
        signal = self.signal.paths
        options |= {
            "vacuum": self.vacuum.paths,
            "transpose": self.transpose.isChecked(),
            "overwrite": output == self._may_replace,
            "on_progress": self._report,
        }
        self._cancelled.clear()
        self._set_running(True)
        self._show_progress(0, None)

        def run() -> None:
            if output.parent == self._folder:  # the window's folder is made with its first run
                with suppress(OSError):
                    self._folder.mkdir(parents=True, exist_ok=True)
            import_records(signal, output, **options)

        self.worker.submit(run, lambda _: self._finished(output))

    def reject(self) -> None:
        """A running import is cancelled first, so that none goes on unseen."""
        self._closes = self.worker.busy
        if self.worker.busy:
            self._cancel_or_close()
        else:
            super().reject()

    def _cancel_or_close(self) -> None:
        if self.worker.busy:
            self._cancelled.set()
            say(self.status, "Cancelling…")
        else:
            self.reject()

    def _report(self, done: int, total: int | None) -> None:
        """Runs on the worker's thread."""
        if self._cancelled.is_set():
            raise _CancelledError("Cancelled. Nothing was saved.")
        if done:
            self._progressed.emit(done, total)

    def _show_progress(self, done: int, total: int | None) -> None:
        self.progress.setRange(0, _PROGRESS_STEPS if total else 0)
        self.progress.setValue(_PROGRESS_STEPS * done // total if total else 0)
        shots = f"{done:,} of {total:,} shots" if total else f"{done:,} shots"
        if not self._cancelled.is_set():
            say(self.status, shots if done else "Checking the files…")

    def _set_running(self, is_running: bool) -> None:
        self._form.setEnabled(not is_running)
        self.import_button.setEnabled(not is_running)
        self.progress.setVisible(is_running)
        self.cancel_button.setText("Cancel" if is_running else "Close")

    def _failed(self, message: str) -> None:
        self._set_running(False)
        say(self.status, _with_titles(message), "" if self._cancelled.is_set() else "danger")
        if self._closes:
            self.reject()

    def _finished(self, output: Path) -> None:
        self._set_running(False)
        self._may_replace, self._closes = None, False
        self.output.setText(str(_unused_name(output.parent)))
        say(self.status, f"Saved {output}.")
        self.accept()
        self.imported.emit(output)


def _with_titles(message: str) -> str:
    """Messages name the command's options."""
    titles = {"vacuum": "Vacuum", "vacuum_variance": "its variance", "transpose": _TRANSPOSE}
    titles |= {name: title for fields in _CARDS.values() for name, (title, _) in fields.items()}

    def title(option: re.Match[str]) -> str:
        name = option[1].replace("-", "_")
        return f"“{titles[name]}”" if name in titles else option[0]

    return re.sub(r"(?<!\S)--([a-z-]+)(?: FILE| V\b)?", title, message)


def _typed_path(field: QLineEdit, folder: Path) -> Path | None:
    text = field.text().strip().strip('"')  # Windows quotes a path that it copies
    return folder / text if text else None


def _unused_name(folder: Path) -> Path:
    names = (folder / f"imported-{number:03}.h5" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
