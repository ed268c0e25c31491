"""Planning a measurement: `tcspc-hd plan` as a form."""

import inspect

from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from tcspc_hd._offline._plan import plan
from tcspc_hd._results._forecast import Forecast
from tcspc_hd.gui._common._widgets import STRETCH, button, card, column, label, row, say
from tcspc_hd.gui._common._worker import Worker

_SECTIONS = {
    "Light and bench": {
        "photons": "Photons in the decay",
        "lifetime": "Lifetime",
        "coherence_time": "Coherence time",
        "efficiency": "Efficiency",
        "shot_rate": "Shots recorded a second",
        "bin_width": "Bin width",
        "record_length": "Record length",
        "onset": "Onset in the record",
        "confidence": "Confidence",
        "vacuum_ratio": "Vacuum ratio",
    },
    "Targets, or a number of shots": {
        "q1_width": "Width of q1",
        "q2_width": "Width of q2",
        "lifetime_error": "Lifetime error",
        "shots": "Signal shots",
    },
    "Photon counter to compare with": {
        "counter_efficiency": "Efficiency",
        "counter_rate": "Shots a second",
        "dead_time": "Dead time",
    },
}
_WHEN_EMPTY = {
    "coherence_time": "fully coherent",
    "vacuum_ratio": "the best",
    "shots": "1M if no target",
    "counter_efficiency": "as above",
    "counter_rate": "as above",
}


class PlanDialog(QDialog):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Plan a measurement")
        self.worker = Worker()
        self.worker.failed.connect(self._refuse)
        self.fields: dict[str, QLineEdit] = {}
        self.report = QPlainTextEdit(readOnly=True)
        self.report.setPlaceholderText("Empty fields take the values shown in grey. Press Plan.")
        self.report.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.report.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.status = label(wrap=True)
        self.plan_button = button("Plan", self.compute, "primary")
        self.plan_button.setDefault(True)

        footer = row(self.status, self.plan_button, button("Close", self.reject))
        footer.setStretch(0, 1)
        body = row(card(column(self._form(), STRETCH)), self.report)
        body.setStretch(1, 1)
        layout = column(body, footer)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)
        self.resize(1080, 640)

    def _form(self) -> QFormLayout:
        form, parameters = QFormLayout(), inspect.signature(plan).parameters
        form.setVerticalSpacing(4)
        for heading, titles in _SECTIONS.items():
            form.addRow(label(heading, "heading"))
            for name, title in titles.items():
                field = self.fields[name] = QLineEdit()
                field.setPlaceholderText(_WHEN_EMPTY.get(name, str(parameters[name].default or "")))
                field.setFixedWidth(120)
                form.addRow(title, field)
        return form

    def compute(self) -> None:
        given = {name: text for name, box in self.fields.items() if (text := box.text().strip())}
        self.plan_button.setEnabled(False)
        self.report.clear()
        say(self.status, "Planning…")
        self.worker.submit(lambda: plan(**given), self._show)

    def _show(self, forecast: Forecast) -> None:
        self.report.setPlainText(str(forecast))
        self.plan_button.setEnabled(True)
        say(self.status, "")

    def _refuse(self, message: str) -> None:
        self.plan_button.setEnabled(True)
        say(self.status, message, "danger")
