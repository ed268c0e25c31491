"""What the window remembers from one start to the next."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QStandardPaths

_MOST_RECENT = 10


class Preferences:
    def __init__(self, store: QSettings) -> None:
        self._store = store

    @classmethod
    def of_user(cls) -> "Preferences":
        scope = QSettings.Scope.UserScope
        return cls(QSettings(QSettings.Format.IniFormat, scope, "tcspc-hd", "window"))

    def text(self, name: str, default: str = "") -> str:
        value = self._store.value(name)
        return value if isinstance(value, str) else default

    def layout(self, name: str) -> QByteArray:
        value = self._store.value(name)
        return value if isinstance(value, QByteArray) else QByteArray()

    def keep(self, name: str, value: str | QByteArray) -> None:
        self._store.setValue(name, value)

    @property
    def folder(self) -> Path:
        """Where runs are saved."""
        documents = QStandardPaths.StandardLocation.DocumentsLocation
        default = Path(QStandardPaths.writableLocation(documents)) / "tcspc-hd"
        return Path(self.text("folder") or default)

    @property
    def recent(self) -> list[Path]:
        return [Path(line) for line in self.text("recent").splitlines()]

    def add_recent(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self.keep("recent", "\n".join(map(str, list(paths)[:_MOST_RECENT])))
