"""The things that use the instruments. Each `run` blocks, and so is given its own thread."""

import re
import threading
from pathlib import Path

from tcspc_hd._acquisition._alignment import Alignment
from tcspc_hd._acquisition._connection import connect
from tcspc_hd._acquisition._control import Control, LaserState, ShutterState
from tcspc_hd._acquisition._header import as_sampled
from tcspc_hd._acquisition._run import Acquisition
from tcspc_hd._acquisition._vacuum_spectrum import VacuumSpectrum, measure_spectrum
from tcspc_hd._settings import Settings
from tcspc_hd.drivers import RecordFormat
from tcspc_hd.errors import InputError, TcspcError

BenchState = tuple[LaserState, ShutterState]


class ConnectionTest:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.identities: dict[str, str] = {}
        self.format: RecordFormat | None = None
        self.sample_rate = settings.digitiser.sample_rate
        """The digitiser's own choice, once `format` is known."""
        self._control = Control()

    def run(self) -> None:
        with connect(self.settings, self._control) as connection:
            bench = connection.bench
            self.identities = {
                role: str(facts["identity"]) for role, facts in bench.snapshot.items()
            }
            self.sample_rate = as_sampled(self.settings, bench.format).digitiser.sample_rate
            self.format = bench.format

    def stop(self) -> None:
        """It fires nothing, and ends by itself within the instruments' time-outs."""

    @property
    def state(self) -> BenchState:
        return self._control.laser, self._control.shutter


class AlignActivity(Alignment):
    def stop(self) -> None:
        self.control.stop()

    @property
    def state(self) -> BenchState:
        return self.control.laser, self.control.shutter


class SpectrumActivity:
    """Long records of vacuum, for the detector's noise spectrum. It fires nothing."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.measured: VacuumSpectrum | None = None
        self._control = Control()

    def run(self) -> None:
        with connect(self.settings, self._control) as connection:
            cancelled = self._control.abandoned
            self.measured = measure_spectrum(connection.bench, self.settings, cancelled)

    def stop(self) -> None:
        self._control.stop()

    @property
    def state(self) -> BenchState:
        return self._control.laser, self._control.shutter


class RunActivity:
    """An acquisition into the next free file of a folder."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self.settings, self._folder = settings, folder
        self.acquisition: Acquisition | None = None
        self.request: str | None = None
        """What a person must do; `confirm` says that it is done."""
        self.stopping = False
        self._answered = threading.Event()

    def run(self) -> None:
        path = next_run_path(self._folder, self.settings)
        acquisition = Acquisition(path, self.settings, prompt=self._prompt)
        self.acquisition = acquisition
        if self.stopping:
            return
        try:
            with acquisition:
                for _ in acquisition:
                    pass
        except TcspcError as error:
            if acquisition.latest:
                error.add_note(
                    f"The {acquisition.latest.result.shots:,} shots so far are in {path}."
                )
            raise

    def confirm(self) -> None:
        self._answered.set()

    def stop(self) -> None:
        self.stopping = True
        if self.acquisition:
            self.acquisition.stop()
        self._answered.set()

    @property
    def state(self) -> BenchState:
        if self.acquisition is None:
            return "unknown", "unknown"
        progress = self.acquisition.progress
        return progress.laser, progress.shutter

    @property
    def errors(self) -> list[BaseException]:
        """A run raises one. The rest become notes, which lose their causes: one may be a danger."""
        return self.acquisition._control.errors if self.acquisition else []

    def _prompt(self, request: str) -> None:
        self._answered.clear()  # an earlier click must not answer this request
        if not self.stopping:
            self.request = request
            self._answered.wait()
            self.request = None


Activity = ConnectionTest | AlignActivity | SpectrumActivity | RunActivity


def next_run_path(folder: Path, settings: Settings) -> Path:
    """Numbers count on through the folder, whatever the sample, so that they give the order."""
    words = re.findall(r"\w+", settings.sample.name)
    if settings.simulated:
        words.insert(0, "simulated")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        names = (re.fullmatch(r".*-([0-9]{4,9})\.h5", path.name) for path in folder.iterdir())
        number = 1 + max((int(name[1]) for name in names if name), default=0)
    except OSError as error:
        raise InputError(
            f"Cannot save runs in {folder}: {error.strerror}. Choose another folder under Set up."
        ) from None
    return folder / f"{'-'.join(words)[:48] or 'run'}-{number:04}.h5"
