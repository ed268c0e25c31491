"""Small pieces that every page is built from."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

STRETCH = None
Item = QWidget | QLayout | None


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)  # it may hold a user's text, or a file's
    widget.setText(text)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    if wrap:
        widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        widget.setMinimumWidth(60)  # or one long word, such as a path, would widen the window
    return widget


class ElidedLabel(QLabel):
    """One line that never widens the window."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, self.width()
        )
        QPainter(self).drawText(self.rect(), self.alignment(), text)


def button(text: str, clicked: Callable[[], object], role: str = "") -> QPushButton:
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: clicked())
    return widget


def action_button(action: QAction, role: str = "") -> QPushButton:
    widget = button("", action.trigger, role)

    def follow() -> None:
        widget.setText(f"{action.text()}  ({action.shortcut().toString()})")
        widget.setEnabled(action.isEnabled())

    action.changed.connect(follow)
    follow()
    return widget


def add_action(menu: QMenu, text: str, triggered: Callable[[], object], keys: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(keys)
    action.setAutoRepeat(False)
    action.triggered.connect(lambda: triggered())
    return action


def present(dialog: QWidget) -> None:
    """Never modally: the bench's state and its Stop button must stay within reach."""
    dialog.show()
    dialog.raise_()
    dialog.activateWindow()


def set_tone(widget: QWidget, tone: str) -> None:
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def say(widget: QLabel, text: str, tone: str = "") -> None:
    widget.setText(text)
    set_tone(widget, tone)


def set_text(area: QPlainTextEdit, text: str) -> None:
    """Without losing the reader's place."""
    if text != area.toPlainText():
        position = area.verticalScrollBar().value()
        area.setPlainText(text)
        area.verticalScrollBar().setValue(position)


def row(*items: Item, spacing: int = 8) -> QBoxLayout:
    return _filled(QHBoxLayout(), items, spacing)


def column(*items: Item, spacing: int = 8) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, spacing)


def _filled(layout: QBoxLayout, items: tuple[Item, ...], spacing: int) -> QBoxLayout:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is STRETCH:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def panel(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(layout: QLayout, margin: int = 12) -> QFrame:
    frame = QFrame()
    frame.setProperty("role", "card")
    layout.setContentsMargins(margin, margin, margin, margin)
    frame.setLayout(layout)
    return frame


def scrolling(content: QWidget, area: QScrollArea | None = None) -> QScrollArea:
    area = area or QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    content.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area


class Readout(QWidget):
    """A number over its name."""

    def __init__(self, name: str, width: int = 0) -> None:
        super().__init__()
        self.value = label("–", "value")
        self.value.setMinimumWidth(width)
        self.setLayout(column(self.value, label(name, "muted"), spacing=0))


class Banner(QFrame):
    """A message across the window that blocks nothing."""

    def __init__(
        self, button_text: str, role: str = "", pressed: Callable[[], object] | None = None
    ) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.message = label(role=role, wrap=True)
        self.button = button(button_text, pressed or self.hide, "primary" if pressed else "")
        layout = row(self.message, self.button)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 8, 8, 8)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()

    def announce(self, text: str, tone: str) -> None:
        self.message.setText(text)
        set_tone(self, tone)
        self.show()


class WarningList(QScrollArea):
    """As high as its text, up to a quarter of the window."""

    def __init__(self) -> None:
        super().__init__()
        self._label = label(wrap=True)
        self._label.setAlignment(Qt.AlignmentFlag.AlignTop)
        scrolling(self._label, self)
        self.hide()

    def text(self) -> str:
        return self._label.text()

    def show_all(self, warnings: Sequence[str]) -> None:
        say(self._label, "\n".join(f"⚠ {warning}" for warning in warnings), "caution")
        self.setVisible(bool(warnings))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        needed = self._label.heightForWidth(self.width() - 12) + 4
        self.setFixedHeight(min(needed, self.window().height() // 4))


def simulated_mark() -> QLabel:
    mark = label("SIMULATED", "heading")
    set_tone(mark, "caution")
    return mark


def placeholder(title: str, text: QWidget, start: QWidget) -> QWidget:
    """What a page shows before it has a result."""
    lines = [label(title, "title"), text, start]
    return card(
        column(STRETCH, *(row(STRETCH, line, STRETCH) for line in lines), STRETCH, spacing=16)
    )
