"""All the settings of a bench."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, Self

from tcspc_hd._settings._conflicts import conflicts_in
from tcspc_hd._settings._instruments import (
    SIMULATED,
    DigitiserSettings,
    LimitsSettings,
    ShutterSettings,
    TriggerSettings,
    VisaSettings,
)
from tcspc_hd._settings._model import Model
from tcspc_hd._settings._problems import InvalidSettingsError, Problem
from tcspc_hd._settings._read_toml import read_toml
from tcspc_hd._settings._sections import (
    AcquisitionSettings,
    AnalysisSettings,
    SampleSettings,
    VacuumSettings,
)
from tcspc_hd._settings._simulation import SimulationSettings
from tcspc_hd._settings._write_toml import to_toml
from tcspc_hd.drivers import DigitiserConfig


class Settings(Model):
    """Every setting of a run, checked, frozen and SI. `Settings()` is the simulated bench.

    >>> settings = Settings().replace(acquisition={"bin_width": "10 ns", "shots": "500k"})
    >>> settings.acquisition.bin_width, settings.acquisition.shots
    (1e-08, 500000)
    """

    sample: SampleSettings = SampleSettings()
    visa: VisaSettings = VisaSettings()
    digitiser: DigitiserSettings = DigitiserSettings()
    trigger: TriggerSettings = TriggerSettings()
    limits: LimitsSettings = LimitsSettings()
    shutter: ShutterSettings = ShutterSettings()
    acquisition: AcquisitionSettings = AcquisitionSettings()
    vacuum: VacuumSettings = VacuumSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    simulation: SimulationSettings = SimulationSettings()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a TOML settings file. One SettingsError lists everything wrong with its keys."""
        try:
            return cls.from_dict(read_toml(Path(path)))
        except InvalidSettingsError as error:
            raise InvalidSettingsError.of(error.problems, os.fspath(path)) from None

    def to_toml(self) -> str:
        """Return a commented settings file that `load` reads back equal. Save it as UTF-8."""
        return to_toml(self)

    @property
    def simulated(self) -> bool:
        return self.digitiser.address == SIMULATED

    @property
    def vacuum_source(self) -> Literal["shutter", "manual", "pretrigger"]:
        """As `vacuum.source`, except that a shutter moved by hand counts as "manual"."""
        by_hand = self.vacuum.source == "shutter" and self.shutter.driver == "manual"
        return "manual" if by_hand else self.vacuum.source

    @property
    def samples_per_bin(self) -> int:
        return round(self.acquisition.bin_width * self.digitiser.sample_rate)

    def digitiser_config(self, address: str) -> DigitiserConfig:
        """What a digitiser's driver is made with, to reach the instrument at `address`."""
        return dataclasses.replace(DigitiserConfig(**dict(self.digitiser)), address=address)

    def _conflicts(self) -> Iterable[Problem]:
        return conflicts_in(self)
