"""Importing saved records: `tcspc-hd import` as a form."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from tcspc_hd._importing._convert import import_records
from tcspc_hd._input._units import parse_count
from tcspc_hd._input._wildcards import natural_order
from tcspc_hd.errors import InputError
from tcspc_hd.gui._common._widgets import button, card, column, label, row, say
from tcspc_hd.gui._dialogs._job_dialog import JobDialog, pulse_mode_field, typed_path

_RECORD_FILTER = (
    "All files (*);;Records (*.trc *.wfm *.isf *.bin *.h5 *.hdf5 *.mat *.npy *.npz *.csv)"
)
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
    "Raw binary files": {
        "raw_type": ("Sample type", "not raw"),
        "record_length": ("Samples in a record", "the whole file"),
        "raw_channels": ("Number of channels", "1"),
        "raw_interleave": ("Channels alternate by", "samples"),
        "raw_header": ("Header bytes", "0"),
    },
}
_TRANSPOSE = "Each column of an array is a shot"
_TITLES = {
    "vacuum": "Vacuum",
    "vacuum_variance": "its variance",
    "transpose": _TRANSPOSE,
    "pulse_mode": "Pulse mode",
    **{name: title for fields in _CARDS.values() for name, (title, _) in fields.items()},
}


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
        return [path] if (path := typed_path(self.field, self._folder)) else []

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


class ImportDialog(JobDialog):
    def __init__(self, parent: QWidget | None, folder: Path) -> None:
        super().__init__(parent, folder, "imported", "shots", _TITLES)
        self.setWindowTitle("Import saved records")
        self.signal, self.vacuum = _Source("Signal", folder), _Source("Vacuum", folder)
        self.fields = {"vacuum_variance": QLineEdit()}
        self.transpose = QCheckBox(_TRANSPOSE)
        self._lay_out(column(self._files_card(), row(*map(self._options_card, _CARDS))), "Import")
        self.resize(1000, 550)

    def _files_card(self) -> QWidget:
        variance = self.fields["vacuum_variance"]
        variance.setPlaceholderText("Of one sample, in V² for a scope; 0.5 if normalised")
        form = QFormLayout()
        form.addRow(label("Files", "heading"))
        form.addRow("Signal", self.signal)
        form.addRow("Vacuum", self.vacuum)
        form.addRow("or its variance", variance)
        form.addRow("Save the run as", self._output_row)
        return card(form)

    def _options_card(self, heading: str) -> QWidget:
        form = QFormLayout()
        form.addRow(label(heading, "heading"))
        for name, (title, when_empty) in _CARDS[heading].items():
            self.fields[name] = QLineEdit(placeholderText=when_empty)
            form.addRow(title, self.fields[name])
        if "column" in _CARDS[heading]:
            form.addRow(self.transpose)
        elif "raw_type" in _CARDS[heading]:
            self.fields["raw_type"].setToolTip("Such as int16, uint8, float32 or int16-be")
            self.fields["raw_interleave"].setToolTip("Either samples or records")
        else:
            self.fields["pulse_mode"] = pulse_mode_field("learnt from the first shots")
            form.addRow(_TITLES["pulse_mode"], self.fields["pulse_mode"])
            form.addRow(label("Times take units, such as 12.5 ns.", "muted"))
        return card(form)

    def _job(self, output: Path, overwrite: bool) -> Callable[[], None] | None:
        options: dict[str, Any] = {
            name: text for name, field in self.fields.items() if (text := field.text().strip())
        }
        try:
            if "column" in options:
                options["column"] = parse_count(options["column"])
        except InputError as error:
            say(self.status, f"Column: {error}.", "danger")
            return None
        signal = self.signal.paths
        options |= {
            "vacuum": self.vacuum.paths,
            "transpose": self.transpose.isChecked(),
            "overwrite": overwrite,
            "on_progress": self._report,
        }

        def run() -> None:
            if output.parent == self._folder:  # the window's folder is made with its first run
                with suppress(OSError):
                    self._folder.mkdir(parents=True, exist_ok=True)
            import_records(signal, output, **options)

        return run
