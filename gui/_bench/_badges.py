"""The states of the laser and the shutter, which are always in view."""

from PySide6.QtWidgets import QWidget

from tcspc_hd.gui._bench._activities import BenchState
from tcspc_hd.gui._common._widgets import label, row, say

_LASER = {
    "free-running": ("● Laser runs freely", "danger"),
    "stopped": ("Laser stopped", ""),
    "firing": ("● Laser firing", "danger"),
}
_SHUTTER = {
    "closed": ("Shutter closed", ""),
    "open": ("● Shutter open", "accent"),
    "absent": ("No shutter", ""),
}


class BenchBadges(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.simulated, self.laser, self.shutter = (label(role="badge") for _ in range(3))
        say(self.simulated, "SIMULATED BENCH", "caution")
        for badge in (self.laser, self.shutter):
            badge.setMinimumWidth(150)
        self.setLayout(row(self.simulated, self.laser, self.shutter))

    def show_state(self, state: BenchState | None, in_use: bool) -> None:
        """`state` is None for a bench that was never used."""
        unknown, tone = ("unknown", "caution") if state and not in_use else ("not connected", "")
        laser, shutter = state or ("unknown", "unknown")
        say(self.laser, *_LASER.get(laser, (f"Laser {unknown}", tone)))
        say(self.shutter, *_SHUTTER.get(shutter, (f"Shutter {unknown}", tone)))
