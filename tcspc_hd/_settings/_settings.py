"""All the settings of a bench."""

import dataclasses
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from tcspc_hd._input._units import time_text
from tcspc_hd._settings._all_sections import AllSections
from tcspc_hd._settings._conflicts import conflicts_in
from tcspc_hd._settings._problems import InvalidSettingsError, SettingProblem
from tcspc_hd._settings._read_toml import read_toml
from tcspc_hd._settings._write_toml import to_toml
from tcspc_hd.drivers import DigitiserConfig


class Settings(AllSections):
    """Every setting of a run, checked, frozen and in SI units. `Settings()` is the simulated bench.

    Each section of the settings file is an attribute, and so is each of its keys. `to_toml` lists
    the keys, with their meanings and units.

    Parameters
    ----------
    **values
        Sections by name, each as a dictionary of keys. Missing keys take their defaults.

    Attributes
    ----------
    sample
        The name of the sample, and notes.
    visa
        The library through which instruments are reached.
    digitiser
        The oscilloscope or card that records the homodyne signal.
    trigger
        The generator that fires the laser.
    limits
        What the trigger generator may never exceed.
    shutter
        The shutter that blocks the signal.
    acquisition
        How records become histograms, and when a run ends.
    vacuum
        The vacuum records that calibrate the quadratures.
    analysis
        How histograms become bounds.
    simulation
        The light and the detector of the simulated bench.

    Raises
    ------
    SettingsError
        If any key cannot be used. It lists all that are wrong.

    Examples
    --------
    >>> import tcspc_hd
    >>> settings = tcspc_hd.Settings(acquisition={"bin_width": "10 ns", "shots": "500k"})
    >>> settings.acquisition.bin_width, settings.acquisition.shots
    (1e-08, 500000)
    >>> settings
    <Settings for the simulated bench, records of 550 ns in bins of 10 ns>
    """

    def __repr__(self) -> str:
        bench = "the simulated bench" if self.simulated else self.digitiser.address
        record, width = self.digitiser.record_length, self.acquisition.bin_width
        return (
            f"<Settings for {bench}, records of {time_text(record)} in bins of {time_text(width)}>"
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        r"""Read a TOML settings file.

        Parameters
        ----------
        path : path
            The file, as ``tcspc-hd init`` or `to_toml` writes it.

        Returns
        -------
        Settings
            With defaults for the keys that the file leaves out.

        Raises
        ------
        SettingsError
            If the file cannot be read. One error lists everything wrong with its keys.

        Examples
        --------
        >>> import tcspc_hd
        >>> with open("bench.toml", "w") as file:
        ...     print("[acquisition]", 'bin_width = "10 ns"', sep="\n", file=file)
        >>> tcspc_hd.Settings.load("bench.toml").acquisition.bin_width
        1e-08
        """
        try:
            return cls.from_dict(read_toml(Path(path)))
        except InvalidSettingsError as error:
            raise InvalidSettingsError.of(error.problems, os.fspath(path)) from None

    def to_toml(self) -> str:
        """Write the settings as a commented file that `load` reads back equal.

        Returns
        -------
        str
            The file's text. Save it as UTF-8.

        Examples
        --------
        >>> import tcspc_hd
        >>> with open("bench.toml", "w", encoding="utf-8") as file:
        ...     print(tcspc_hd.Settings().to_toml(), file=file)
        """
        return to_toml(self)

    def digitiser_config(self, address: str) -> DigitiserConfig:
        """Give the digitiser's settings in the form that its driver takes.

        Parameters
        ----------
        address : str
            Where the instrument is to be reached. Nothing is opened here.

        Returns
        -------
        DigitiserConfig
            The section ``[digitiser]``, with that address.

        Examples
        --------
        >>> import tcspc_hd
        >>> tcspc_hd.Settings().digitiser_config("card0").address
        'card0'
        """
        return dataclasses.replace(DigitiserConfig(**dict(self.digitiser)), address=address)

    def _conflicts(self) -> Iterable[SettingProblem]:
        return conflicts_in(self)
