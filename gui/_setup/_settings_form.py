"""An editor for every setting, made from the settings' own descriptions."""

from functools import reduce
from typing import Any

from PySide6.QtCore import QObject, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QWidget,
)

from tcspc_hd._settings import InvalidSettingsError, Key, Settings, keys_of
from tcspc_hd._settings._keys import KeyPath
from tcspc_hd.gui._common._widgets import STRETCH, card, column, label, say, set_tone

_SEPARATOR = ";"  # a comma may be a decimal mark


class _Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling the page must not change a setting


class Field:
    """One key's editor, with room under it for what is wrong."""

    def __init__(self, path: KeyPath, key: Key) -> None:
        self.key = key
        self.name = label(
            path[-1].replace("_", " ").capitalize().replace("Adc", "ADC").replace("Ac ", "AC ")
        )
        self.problem: QLabel = label(role="muted", wrap=True)
        self.problem.hide()
        self.editor: QCheckBox | QComboBox | QPlainTextEdit | QLineEdit
        if key.kind is bool:
            self.editor = QCheckBox()
            self.edited = self.editor.toggled
        elif key.choices:
            self.editor = _Choice()
            self.editor.addItems(key.choices)
            self.edited = self.editor.currentTextChanged
        elif path[-1] == "notes":
            self.editor = QPlainTextEdit(tabChangesFocus=True)
            self.edited = self.editor.textChanged
        else:
            self.editor = QLineEdit()
            self.edited = self.editor.textChanged
            if key.is_optional:
                self.editor.setPlaceholderText(f"not set, e.g. {self._text(key.example)}")
        allowed = f" Must be {key.allowed}." if key.limits else ""
        self.help = key.description + allowed
        if key.is_list:
            self.help += f" Separate values with {_SEPARATOR}"
        self.editor.setToolTip(self.help)
        self.editor.setAccessibleName(" ".join(path))

    def value(self) -> object:
        """As typed."""
        if isinstance(self.editor, QCheckBox):
            return self.editor.isChecked()
        if isinstance(self.editor, QComboBox):
            return self.editor.currentText()
        if isinstance(self.editor, QPlainTextEdit):
            return self.editor.toPlainText()
        text = self.editor.text()
        if self.key.is_optional and not text.strip():
            return None
        return text.strip(f" {_SEPARATOR}").split(_SEPARATOR) if self.key.is_list else text

    def show(self, value: Any) -> None:
        with QSignalBlocker(self.editor):
            if isinstance(self.editor, QCheckBox):
                self.editor.setChecked(value)
            elif isinstance(self.editor, QComboBox):
                self.editor.setCurrentText(value)
            elif isinstance(self.editor, QPlainTextEdit):
                self.editor.setPlainText(value)
            else:
                self.editor.setText(self._text(value))
                self.editor.setCursorPosition(0)

    def complain(self, remedy: str) -> None:
        say(self.problem, remedy[:1].upper() + remedy[1:], "danger")
        self.problem.setVisible(bool(remedy))
        set_tone(self.editor, "danger" if remedy else "")

    def _text(self, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        return f"{_SEPARATOR} ".join(map(self.key.format, value if self.key.is_list else [value]))


class SettingsForm(QObject):
    changed = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.fields = {path: Field(path, key) for path, key in keys_of(Settings)}
        self.settings: Settings | None = None
        """None while something is wrong."""
        self.problems: dict[KeyPath, str] = {}
        for field in self.fields.values():
            field.edited.connect(self._check)
        self.show(settings)

    def section(self, title: str, *sections: str) -> QWidget:
        """A card with the keys of some sections, such as "simulation.light"."""
        grid = QGridLayout()
        grid.setVerticalSpacing(5)
        grid.setColumnMinimumWidth(0, 124)
        grid.setColumnStretch(1, 1)
        fields = [
            f for name in sections for p, f in self.fields.items() if ".".join(p[:-1]) == name
        ]
        for index, field in enumerate(fields):
            field.name.setMinimumHeight(26)
            grid.addWidget(field.name, 2 * index, 0, Qt.AlignmentFlag.AlignTop)
            grid.addWidget(field.editor, 2 * index, 1)
            grid.addWidget(field.problem, 2 * index + 1, 1)
        return card(column(label(title, "heading"), grid, STRETCH))

    def show(self, values: object, section: KeyPath = ()) -> None:
        """Show whole settings, or those of one section."""
        for path, field in self.fields.items():
            if path[: len(section)] == section:
                field.show(reduce(getattr, path[len(section) :], values))
        self._check()

    def _check(self) -> None:
        values: dict[str, Any] = {}
        for (*sections, name), field in self.fields.items():
            reduce(lambda table, part: table.setdefault(part, {}), sections, values)[name] = (
                field.value()
            )
        self.settings, self.problems = None, {}
        try:
            self.settings = Settings.from_dict(values)
        except InvalidSettingsError as error:
            self.problems = {problem.path: problem.remedy for problem in error.problems}
        for path, field in self.fields.items():
            field.complain(self.problems.get(path, ""))
        self.changed.emit()
