"""Taking a run."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QProgressBar, QStackedWidget, QWidget

from tcspc_hd._acquisition._run import Acquisition
from tcspc_hd._acquisition._snapshots import Progress, Snapshot
from tcspc_hd._offline._analyze import analyze
from tcspc_hd._offline._fit import live_lifetime
from tcspc_hd._presentation._fit_text import lifetime_text
from tcspc_hd._presentation._text import ENDINGS, clock_text
from tcspc_hd._results._bounds import Result
from tcspc_hd._results._pulse import Pulse
from tcspc_hd._settings import Settings
from tcspc_hd.analysis import Estimate
from tcspc_hd.gui._acquire._follower import Follower
from tcspc_hd.gui._bench._activities import RunActivity
from tcspc_hd.gui._bench._bench_owner import BenchOwner, Failure
from tcspc_hd.gui._common._interpreter_tuning import spare_libraries_loaded_by
from tcspc_hd.gui._common._theme import Theme
from tcspc_hd.gui._common._widgets import (
    ElidedLabel,
    Readout,
    action_button,
    button,
    card,
    column,
    label,
    placeholder,
    row,
)
from tcspc_hd.gui._common._wording import typeset
from tcspc_hd.gui._common._worker import Worker
from tcspc_hd.gui._plots._pulse_view import PulseView
from tcspc_hd.gui._plots._result_view import ResultView

_BAR_STEPS = 1000


class AcquirePage(QWidget):
    started = Signal()
    saved = Signal(Path)

    def __init__(
        self,
        bench_owner: BenchOwner,
        files: Worker,
        plan: Callable[[], tuple[Settings, Path] | None],
    ) -> None:
        """`plan` gives the settings and the folder for a run, or explains why it cannot."""
        super().__init__()
        self._bench_owner, self._files, self._plan = bench_owner, files, plan
        self.run_activity: RunActivity | None = None
        self._shown: Snapshot | None = None
        self._closing = False
        self.start_action = self._action("Start", "F5", self.start)
        self.pause_action = self._action("Pause", "F6", self._pause_or_resume)
        self.stop_action = self._action("Stop", "Esc", self.stop)

        self.readouts = {
            name: Readout(name, width)
            for name, width in {
                "Signal shots": 120,
                "Shots a second": 100,
                "Duty cycle": 80,
                "Elapsed": 84,
                "Time left": 84,
            }.items()
        }
        self.lifetime = Readout("Lifetime, by a tail fit", 176)
        self.bar = QProgressBar(textVisible=False, maximum=_BAR_STEPS)
        self.status = ElidedLabel("muted")
        self.pause_button = action_button(self.pause_action)
        self.pause_button.setMinimumWidth(122)
        controls = row(
            action_button(self.start_action, "primary"),
            self.pause_button,
            action_button(self.stop_action),
        )
        controls.addSpacing(16)
        for readout in (*self.readouts.values(), self.lifetime):
            controls.addWidget(readout)
        controls.addLayout(column(self.status, self.bar, spacing=4), 1)

        self.view, self.pulse = ResultView(), PulseView()
        self.view.splitter.addWidget(card(column(self.pulse), 10))
        self.view.splitter.setSizes([2300, 1550, 1150])
        self.followers = (
            Follower(self, live_lifetime, self._show_lifetime),
            Follower(self, _pulse_or_why_not, self.pulse.show_pulse),
        )
        self.invitation = label(role="muted")
        self.start_button = button("", self.start, "primary")
        self._stack = QStackedWidget()
        self._stack.addWidget(
            placeholder("Live bounds on q₁(t) and q₂(t)", self.invitation, self.start_button)
        )
        self._stack.addWidget(self.view)
        layout = column(card(column(controls, self.view.analysis), 10), self._stack)
        layout.setStretch(1, 1)
        self.setLayout(layout)

        self.view.analysis.changed.connect(self._change_analysis)
        bench_owner.ended.connect(self._ended)
        bench_owner.changed.connect(self.refresh)
        self.refresh()

    @property
    def active(self) -> bool:
        return self.run_activity is not None and self._bench_owner.activity is self.run_activity

    @property
    def acquisition(self) -> Acquisition | None:
        return self.run_activity.acquisition if self.run_activity else None

    def set_theme(self, theme: Theme) -> None:
        self.view.set_theme(theme)
        self.pulse.set_theme(theme)

    def offer(self, simulated: bool) -> None:
        self.start_button.setText("Start a simulated run" if simulated else "Start a run")
        self.invitation.setText(
            "This needs no instruments. To use your own, give their addresses under Set up."
            if simulated
            else "This fires the laser, with the settings under Set up."
        )

    def start(self) -> None:
        if self._bench_owner.available and (plan := self._plan()):
            self.run_activity, self._shown, self._closing = RunActivity(*plan), None, False
            self._stack.setCurrentIndex(0)
            self.view.runs = ()
            self.view.curves.zoom.show_all()
            self.lifetime.value.setText("–")
            self.pulse.show_pulse("Working…")
            for follower in self.followers:
                follower.begin_run()
            self._rehearse()
            self._bench_owner.start(self.run_activity)
            self.started.emit()

    def stop(self) -> None:
        """Stops whatever uses the bench. A manual run is first offered its closing vacuum."""
        acquisition = self.acquisition if self.active else None
        by_hand = acquisition and acquisition.settings.vacuum_source == "manual"
        if acquisition and by_hand and acquisition.progress.shots and not self._closing:
            self._closing = True
            acquisition.finish()
        else:
            self._bench_owner.stop()

    def refresh(self) -> None:
        acquisition, available = self.acquisition, self._bench_owner.available
        self.start_action.setEnabled(available)
        self.start_button.setEnabled(available)
        self.start_button.setVisible(not self.active)
        self.invitation.setVisible(not self.active)
        self.stop_action.setEnabled(self._bench_owner.activity is not None)
        stopping = self.run_activity is not None and self.run_activity.stopping
        self.pause_action.setEnabled(self.active and acquisition is not None and not stopping)
        if acquisition is None:
            return
        progress = acquisition.progress
        self.pause_action.setText("Resume" if progress.paused and self.active else "Pause")
        left = progress.time_left if self.active else None
        for name, text in {
            "Signal shots": f"{progress.shots:,}",
            "Shots a second": f"{progress.rate:,.0f}",
            "Duty cycle": f"{100 * progress.duty_cycle:.0f} %",
            "Elapsed": clock_text(progress.elapsed),
            "Time left": "–" if left is None else clock_text(left),
        }.items():
            self.readouts[name].value.setText(text)
        self.bar.setValue(round(_BAR_STEPS * (progress.fraction or 0)))
        if self.active and self.run_activity:
            dropped = f". Batches dropped: {progress.faults}" if progress.faults else ""
            self.status.setText(self._doing(self.run_activity, progress) + dropped)
        if (snapshot := acquisition.latest) and snapshot is not self._shown and self.isVisible():
            if self._shown is None:
                QTimer.singleShot(10, self, self._rehearse)
                QTimer.singleShot(100, self, self._reveal)
            self._shown = snapshot
            self._show(snapshot.result, is_running=snapshot.ending is None)

    def _show(self, result: Result, *, is_running: bool = False) -> None:
        self.view.show_runs([result])
        for follower in self.followers:
            follower.follow(result, is_running=is_running)

    def _show_lifetime(self, lifetime: Estimate | str | None) -> None:
        self.lifetime.value.setText(
            typeset(lifetime_text(lifetime)) if isinstance(lifetime, Estimate) else "not determined"
        )

    def _rehearse(self) -> None:
        """Lay the view out unseen. In view it would repaint at each step, and stall the window."""
        if self._stack.currentWidget() is not self.view:
            self.view.resize(self._stack.size())
            self.view.grab()

    def _reveal(self) -> None:
        if self.view.runs:
            self._stack.setCurrentWidget(self.view)
            spare_libraries_loaded_by("first run")

    def _doing(self, run_activity: RunActivity, progress: Progress) -> str:
        if run_activity.stopping:
            return "Stopping" if progress.laser == "firing" else "Working out the final bounds"
        if self._closing:
            next_step = "Resume for" if progress.paused else "Taking"
            return f"{next_step} the closing vacuum, or stop again"
        if progress.paused or run_activity.request:
            return "Paused" if progress.paused else "Waiting for you"
        if not progress.shots:
            return (
                f"Vacuum first: {progress.vacuum_shots:,} shots"
                if progress.elapsed
                else "Connecting"
            )
        return f"Acquiring {run_activity.acquisition.path.name if run_activity.acquisition else ''}"

    def _action(self, text: str, keys: str, triggered: Callable[[], None]) -> QAction:
        action = QAction(text, self, autoRepeat=False)
        action.setShortcut(keys)
        action.triggered.connect(lambda: triggered())
        return action

    def _pause_or_resume(self) -> None:
        if acquisition := self.acquisition:
            (acquisition.resume if acquisition.progress.paused else acquisition.pause)()

    def _change_analysis(self, changes: dict[str, object]) -> None:
        if not (acquisition := self.acquisition):
            return
        options = self.view.analysis.settings.to_dict()
        if self.active:
            acquisition.change_analysis(**changes)
        elif acquisition.latest:

            def show(result: Result) -> None:
                if self.acquisition is acquisition:
                    self._show(result)

            self._files.submit(lambda: analyze(acquisition.path, **options), show)

    def _ended(self, activity: object, failure: Failure | None) -> None:
        if activity is not self.run_activity:
            return
        acquisition = self.acquisition
        if acquisition and acquisition.latest:
            self.status.setText(
                f"{ENDINGS[str(acquisition.latest.ending)]}. Saved {acquisition.path.name}"
            )
            self.status.setToolTip(str(acquisition.path))
            self.saved.emit(acquisition.path)
        else:
            self.status.setText("Failed before the first shot" if failure else "Stopped. No file")


def _pulse_or_why_not(result: Result) -> Pulse | str:
    return result.pulse or result.why_no_pulse or ""
