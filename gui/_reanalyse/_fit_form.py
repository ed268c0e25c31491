"""The options of a lifetime fit."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFileDialog, QLineEdit, QWidget

from tcspc_hd.gui._common._widgets import STRETCH, column, label, panel, row

TITLES = {
    "period": "Period",
    "channel_width": "Channel width",
    "components": "Components",
    "window": "Window",
    "fix": "Fixed",
    "irf": "Response",
    "use": "Use",
    "ac_coupling": "AC corner",
}
_USES = {"Automatic": "auto", "Covariance": "covariance", "Bins alone": "bins"}
_MODELS: dict[str, dict[str, Any]] = {
    "Automatic": {},
    "1": {"components": 1},
    "2": {"components": 2},
    "3": {"components": 3},
    "Stretched": {"stretched": True},
}
_RESPONSES = {"None: fit the tail": None, "Gaussian": "gaussian"}
# By option of `fit`: what an empty field means, and a tip.
_FIELDS = {
    "period": ("no wrap-round", "Between laser pulses, such as 12.5 ns. It is never assumed."),
    "channel_width": ("from the file", "Of a text file that does not give it, such as 25 ps."),
    "ac_coupling": (
        "the run's setting",
        "Of an AC-coupled detector, such as 100 kHz, to take out of the decay; 0 for DC coupling.",
    ),
    "window": ("such as 60ns:400ns", "START:END. An end that is left out is chosen for you."),
    "fix": (
        "such as lifetime1=4ns background=0",
        "lifetime1 to 3, area1 to 3, beta, background, onset, width, shift",
    ),
}


class FitForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.components, self.response = QComboBox(), QComboBox()
        self.components.addItems(list(_MODELS))
        self.response.addItems([*_RESPONSES, "From a file…"])
        self.response.setFixedWidth(170)
        self.use = QComboBox()
        self.use.addItems(list(_USES))
        self.use.setToolTip("Automatic takes the covariance between time bins when that helps.")
        self.fields: dict[str, QLineEdit] = {}
        for name, (when_empty, tip) in _FIELDS.items():
            self.fields[name] = QLineEdit(placeholderText=when_empty)
            self.fields[name].setToolTip(tip)
            self.fields[name].editingFinished.connect(self._accept)
        widths = {"period": 116, "channel_width": 110, "window": 160, "ac_coupling": 130}
        for name, width in widths.items():
            self.fields[name].setFixedWidth(width)
        self._channel_width = panel(row(label("Channel width"), self.fields["channel_width"]))
        corner = label("AC corner"), self.fields["ac_coupling"]
        self._homodyne_only = panel(row(label("Use"), self.use, *corner))
        self._options: dict[str, Any] = {}
        self._response_file: Path | None = None
        self._response_index = 0
        self._folder, self._is_counted = Path(), False
        model = row(label("Components"), self.components, label("Response"), self.response)
        for widget in (label("Period"), self.fields["period"], self._channel_width):
            model.addWidget(widget)
        limits = row(label("Window"), self.fields["window"], label("Fixed"), self.fields["fix"])
        limits.addWidget(self._homodyne_only)
        limits.setStretch(3, 1)
        self.setLayout(column(row(model, STRETCH), limits))
        self.components.currentIndexChanged.connect(self._accept)
        self.use.currentIndexChanged.connect(self._accept)
        self.response.activated.connect(self._choose_response)

    @property
    def options(self) -> dict[str, Any]:
        """For `fit`, as last entered: text that is still being typed is not among them."""
        hidden = [] if self._takes_channel_width else ["channel_width"]
        if self._is_counted:
            hidden += ["use", "ac_coupling"]
        return {name: value for name, value in self._options.items() if name not in hidden}

    def suit(self, path: Path, is_counted: bool) -> None:
        self._folder, self._is_counted = path.parent, is_counted
        self._homodyne_only.setVisible(not is_counted)
        self._channel_width.setVisible(self._takes_channel_width)

    def use_response(self, path: Path) -> None:
        if self._response_file:
            self.response.removeItem(len(_RESPONSES))
        self._response_file = path
        self.response.insertItem(len(_RESPONSES), path.name)
        self._choose_response(len(_RESPONSES))

    @property
    def _takes_channel_width(self) -> bool:
        irf = self._options.get("irf")
        is_text = isinstance(irf, Path) and irf.suffix.lower() not in (".h5", ".hdf5")
        return self._is_counted or is_text

    def _choose_response(self, index: int) -> None:
        if index < self.response.count() - 1:
            self._response_index = index
            self.response.setCurrentIndex(index)
            self._accept()
            return
        self.response.setCurrentIndex(self._response_index)
        name, _ = QFileDialog.getOpenFileName(self, "Instrument response", str(self._folder))
        if name:
            self.use_response(Path(name))

    def _accept(self) -> None:
        typed = {name: text for name, box in self.fields.items() if (text := box.text().strip())}
        irf = [*_RESPONSES.values(), self._response_file][self._response_index]
        self._options = _MODELS[self.components.currentText()] | typed
        self._options["use"] = _USES[self.use.currentText()]
        if irf:
            self._options["irf"] = irf
        self._channel_width.setVisible(self._takes_channel_width)
        self.changed.emit()
