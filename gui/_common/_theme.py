"""Dark and light colours. Those of the data are Okabe and Ito's, for colour-blind readers."""

from dataclasses import dataclass

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication


@dataclass(frozen=True, kw_only=True)
class Theme:
    name: str
    window: str
    card: str
    field: str
    line: str
    text: str
    muted: str
    accent: str
    on_accent: str
    caution: str
    danger: str
    curves: tuple[str, ...]
    diverging: tuple[str, ...]


DARK = Theme(
    name="dark",
    window="#12151a",
    card="#1b2027",
    field="#272e38",
    line="#39424f",
    text="#dfe5ec",
    muted="#98a4b3",
    accent="#56b4e9",
    on_accent="#08131b",
    caution="#e6b13c",
    danger="#ff8552",
    curves=("#56b4e9", "#e69f00", "#2fc49a", "#cc79a7", "#f0e442", "#ff8552"),
    diverging=("#a8dcff", "#2a7ab0", "#1b2027", "#b87400", "#ffd98a"),
)
LIGHT = Theme(
    name="light",
    window="#edf0f4",
    card="#ffffff",
    field="#f5f7f9",
    line="#c7ced8",
    text="#1a212b",
    muted="#586575",
    accent="#0072b2",
    on_accent="#ffffff",
    caution="#8a5a00",
    danger="#b83f00",
    curves=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    diverging=("#003f66", "#56b4e9", "#ffffff", "#e69f00", "#7a3500"),
)
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}

# A widget's look is chosen by its "role" and "tone" properties.
_STYLE = """
* {{ font-size: 13px; }}
QFrame[role=card] {{ background: {card}; border-radius: 6px; }}
QLabel[role=heading] {{ font-weight: 600; font-size: 14px; }}
QLabel[role=title] {{ font-weight: 600; font-size: 22px; }}
QLabel[role=value] {{ font-weight: 600; font-size: 18px; }}
QLabel[role=muted] {{ color: {muted}; font-size: 12px; }}
QLabel[role=badge] {{
    font-weight: 600; padding: 5px 12px; border-radius: 5px;
    color: {muted}; border: 1px solid {line};
}}
QLabel[tone=caution] {{ color: {caution}; }}
QLabel[tone=danger] {{ color: {danger}; }}
QLabel[tone=accent] {{ color: {accent}; }}
QLabel[role=badge][tone=caution] {{ color: {caution}; border-color: {caution}; }}
QLabel[role=badge][tone=accent] {{ color: {accent}; border-color: {accent}; }}
QLabel[role=badge][tone=danger] {{ color: {on_accent}; background: {danger}; border: none; }}
QFrame[role=banner] {{ background: {card}; border: 1px solid {accent}; border-radius: 6px; }}
QFrame[role=banner][tone=caution] {{ border: 2px solid {caution}; }}
QFrame[role=banner][tone=danger] {{ border: 2px solid {danger}; }}
QPushButton {{
    background: {field}; border: 1px solid {line}; border-radius: 5px; padding: 6px 14px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {accent}; }}
QPushButton::menu-indicator {{ subcontrol-position: right center; right: 6px; }}
QPushButton:checked {{ color: {accent}; border-color: {accent}; }}
QPushButton[role=primary] {{
    background: {accent}; color: {on_accent}; border-color: {accent}; font-weight: 600;
}}
QPushButton:disabled {{ background: transparent; color: {muted}; border-color: {field}; }}
QLineEdit, QPlainTextEdit, QListWidget {{
    background: {field}; border: 1px solid {line}; border-radius: 4px; padding: 3px 5px;
}}
QPlainTextEdit[role=table] {{ font-size: 12px; }}
QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {accent}; }}
QLineEdit[tone=danger] {{ border-color: {danger}; }}
QListWidget::item {{ padding: 4px 2px; }}
QCheckBox::indicator, QListWidget::indicator {{
    width: 12px; height: 12px; border: 1px solid {muted}; border-radius: 3px; background: {field};
}}
QCheckBox::indicator:checked, QListWidget::indicator:checked {{
    border: 4px solid {accent}; width: 6px; height: 6px; background: {on_accent};
}}
QListWidget::item:selected {{ background: {line}; color: {text}; }}
QScrollBar:vertical {{ background: transparent; width: 10px; }}
QScrollBar::handle:vertical {{ background: {line}; border-radius: 4px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
QComboBox, QSpinBox {{ min-height: 24px; }}
QTabWidget::pane, QScrollArea {{ border: none; }}
QTabBar::tab {{ padding: 7px 16px; color: {muted}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {text}; border-color: {accent}; }}
QTabBar::tab:disabled {{ color: {line}; }}
QTabBar[role=pages]::tab {{ font-size: 15px; font-weight: 600; padding: 8px 20px; }}
QProgressBar {{ background: {field}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {accent}; border-radius: 3px; }}
QSplitter::handle {{ background: transparent; }}
QMenuBar {{ background: {window}; }}
QToolTip {{ background: {field}; color: {text}; border: 1px solid {line}; padding: 4px; }}
"""


def apply_theme(theme: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    role, palette = QPalette.ColorRole, QPalette(QColor(theme.field), QColor(theme.window))
    for colour, roles in (
        (theme.text, (role.WindowText, role.Text, role.ButtonText)),
        (theme.field, (role.Base, role.AlternateBase)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Link)),
        (theme.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.muted))
    application.setStyleSheet("")  # widgets that are styled keep the palette they were styled with
    if application.style().name() != "fusion":
        application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(_STYLE.format_map(vars(theme)))
