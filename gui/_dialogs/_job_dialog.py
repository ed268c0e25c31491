"""A form that makes a new run file, with progress, and can be cancelled."""

import itertools
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import QCoreApplication, Signal
from PySide6.QtWidgets import (
    QDialog,
    QFileDialog,
    QLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QWidget,
)

from tcspc_hd.errors import TcspcError
from tcspc_hd.gui._common._widgets import (
    STRETCH,
    button,
    column,
    label,
    panel,
    row,
    say,
)
from tcspc_hd.gui._common._wording import with_titles
from tcspc_hd.gui._common._worker import Worker

_PROGRESS_STEPS = 1000


class _CancelledError(TcspcError):
    pass


class JobDialog(QDialog):
    made = Signal(Path)
    _progressed = Signal(object, object)

    def __init__(
        self, parent: QWidget | None, folder: Path, stem: str, unit: str, titles: Mapping[str, str]
    ) -> None:
        """New names start with `stem`, progress is in `unit`, and `titles` name the options."""
        super().__init__(parent)
        self._folder, self._stem, self._unit, self._titles = folder, stem, unit, titles
        self._cancelled, self._closes = threading.Event(), False
        self._may_replace: Path | None = None
        self.worker = Worker()
        self.worker.failed.connect(self._failed)
        self._progressed.connect(self._show_progress)
        if application := QCoreApplication.instance():
            application.aboutToQuit.connect(self._cancelled.set)
        self.output = QLineEdit(str(self._unused_name(folder)))
        self._output_row = row(self.output, button("Browse…", self._choose_output))
        self.progress = QProgressBar(textVisible=False)
        self.status = label(wrap=True)
        self.start_button = button("", self.start, "primary")
        self.cancel_button = button("Close", self._cancel_or_close)

    def start(self) -> None:
        if (output := typed_path(self.output, self._folder)) is None:
            say(self.status, "Name the run file to save.", "danger")
        elif job := self._job(output, output == self._may_replace):
            self._cancelled.clear()
            self._set_running(True)
            self._show_progress(0, None)
            self.worker.submit(job, lambda _: self._finished(output))

    def reject(self) -> None:
        """A running job is cancelled first, so that none goes on unseen."""
        self._closes = self.worker.busy
        if self.worker.busy:
            self._cancel_or_close()
        else:
            super().reject()

    def _job(self, output: Path, overwrite: bool) -> Callable[[], None] | None:
        """For the worker's thread; None once a mistake has been pointed out."""
        raise NotImplementedError

    def _lay_out(self, form: QLayout, verb: str) -> None:
        self._form = panel(form)
        self.start_button.setText(verb)
        buttons = row(STRETCH, self.start_button, self.cancel_button)
        layout = column(self._form, self.progress, self.status, STRETCH, buttons)
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)
        for each in self.findChildren(QPushButton):
            each.setAutoDefault(False)
        self.start_button.setDefault(True)
        self._set_running(False)

    def _choose_output(self) -> None:
        name, _ = QFileDialog.getSaveFileName(self, "Save the run", self.output.text(), "*.h5")
        if name:
            self.output.setText(name)
            # The file dialog has asked about a file that exists.
            self._may_replace = Path(name) if Path(name).exists() else None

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
        count = f"{done:,} of {total:,}" if total else f"{done:,}"
        if not self._cancelled.is_set():
            say(self.status, f"{count} {self._unit}" if done else "Checking the files…")

    def _set_running(self, is_running: bool) -> None:
        self._form.setEnabled(not is_running)
        self.start_button.setEnabled(not is_running)
        self.progress.setVisible(is_running)
        self.cancel_button.setText("Cancel" if is_running else "Close")

    def _failed(self, message: str) -> None:
        self._set_running(False)
        say(
            self.status,
            with_titles(message, self._titles),
            "" if self._cancelled.is_set() else "danger",
        )
        if self._closes:
            self.reject()

    def _finished(self, output: Path) -> None:
        self._set_running(False)
        self._may_replace, self._closes = None, False
        self.output.setText(str(self._unused_name(output.parent)))
        say(self.status, f"Saved {output}.")
        self.accept()
        self.made.emit(output)

    def _unused_name(self, folder: Path) -> Path:
        names = (folder / f"{self._stem}-{number:03}.h5" for number in itertools.count(1))
        return next(name for name in names if not os.path.lexists(name))


def pulse_mode_field(when_empty: str) -> QLineEdit:
    field = QLineEdit(placeholderText=when_empty)
    field.setToolTip(
        "The temporal mode of the whole pulse: a window such as 50ns:400ns, a formula such as\n"
        "(t > 50ns) * exp(-t / 200ns), or the full path of a file of weights or of another run."
    )
    return field


def typed_path(field: QLineEdit, folder: Path) -> Path | None:
    text = field.text().strip().strip('"')  # Windows quotes a path that it copies
    return folder / text if text else None
