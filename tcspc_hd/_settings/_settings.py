"""All the settings of a bench."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from tcspc_hd._settings._all_sections import AllSections
from tcspc_hd._settings._conflicts import conflicts_in
from tcspc_hd._settings._problems import InvalidSettingsError, SettingProblem
from tcspc_hd._settings._read_toml import read_toml
from tcspc_hd._settings._write_toml import to_toml
from tcspc_hd.drivers import DigitiserConfig


class Settings(AllSections):
    """Every setting of a run, checked, frozen and SI. `Settings()` is the simulated bench.

    >>> settings = Settings().replace(acquisition={"bin_width": "10 ns", "shots": "500k"})
    >>> settings.acquisition.bin_width, settings.acquisition.shots
    (1e-08, 500000)
    """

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

    def digitiser_config(self, address: str) -> DigitiserConfig:
        """What a digitiser's driver is made with, to reach the instrument at `address`."""
        return dataclasses.replace(DigitiserConfig(**dict(self.digitiser)), address=address)

    def _conflicts(self) -> Iterable[SettingProblem]:
        return conflicts_in(self)
