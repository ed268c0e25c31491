"""The controls of how bounds are worked out."""

import re

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSpinBox, QWidget

from tcspc_hd._settings import AnalysisSettings, keys_of
from tcspc_hd.errors import InputError
from tcspc_hd.gui._common._widgets import ElidedLabel, label, row, set_tone

_KEYS = {path[0]: key for path, key in keys_of(AnalysisSettings)}


class AnalysisBar(QWidget):
    changed = Signal(object)
    """The keys that were edited, with their new values."""

    def __init__(self) -> None:
        super().__init__()
        self.settings = AnalysisSettings()
        self.method = QComboBox()
        self.method.addItems(_KEYS["method"].choices)
        self.confidence, self.efficiency = QLineEdit(), QLineEdit()
        self.simultaneous = QCheckBox("All bins at once")
        self.max_photons = QSpinBox(minimum=2, maximum=12)
        self.max_photons.setKeyboardTracking(False)
        self.problem = ElidedLabel("muted")
        set_tone(self.problem, "danger")
        for name in ("method", "confidence", "efficiency", "simultaneous", "max_photons"):
            getattr(self, name).setToolTip(_KEYS[name].description)
        for field in (self.confidence, self.efficiency):
            field.setFixedWidth(76)
            field.editingFinished.connect(self._edited)
        self.method.activated.connect(self._edited)
        self.simultaneous.clicked.connect(self._edited)
        self.max_photons.valueChanged.connect(self._edited)
        layout = row(label("Method"), self.method, label("Efficiency"), self.efficiency)
        photons = label("Photons up to"), self.max_photons
        for widget in (label("Confidence"), self.confidence, *photons, self.simultaneous):
            layout.addWidget(widget)
        layout.addWidget(self.problem, 1)
        self.setLayout(layout)
        self.show_settings(self.settings)

    def show_settings(self, settings: AnalysisSettings) -> None:
        self.settings = settings
        self.method.setCurrentText(settings.method)
        self.confidence.setText(f"{100 * settings.confidence:.10g} %")
        self.efficiency.setText(f"{100 * settings.efficiency:.10g} %")
        self.simultaneous.setChecked(settings.simultaneous)
        with QSignalBlocker(self.max_photons):
            self.max_photons.setValue(settings.max_photons)

    def _edited(self) -> None:
        values = {
            "method": self.method.currentText(),
            "simultaneous": self.simultaneous.isChecked(),
            "max_photons": self.max_photons.value(),
        }
        self.problem.clear()
        for name, field in (("confidence", self.confidence), ("efficiency", self.efficiency)):
            set_tone(field, "")
            try:
                values[name] = _KEYS[name].parse(_as_percentage(field.text()))
            except InputError as error:
                set_tone(field, "danger")
                self.problem.setText(f"{name.capitalize()}: {error}")
        self.problem.setToolTip(self.problem.text())
        before = self.settings.to_dict()
        if changes := {name: value for name, value in values.items() if value != before[name]}:
            self.settings = self.settings.replace(**changes)
            self.changed.emit(changes)


def _as_percentage(text: str) -> str:
    """The fields show per cent, so that is what a bare number above 1 means."""
    number = re.fullmatch(r"\s*([0-9]+(?:\.[0-9]*)?)\s*", text)
    return f"{text} %" if number and float(number[1]) > 1 else text
