"""The sections that describe a measurement. Docstrings and descriptions go into the file."""

import os
from collections.abc import Iterable
from typing import Literal

from pydantic import field_validator

from tcspc_hd._input._units import parse_quantity
from tcspc_hd._limits import MOST_BINS, MOST_SAMPLES_PER_BIN
from tcspc_hd._settings._keys import FRACTION, key
from tcspc_hd._settings._model import Model
from tcspc_hd.errors import InputError

_DEFAULT_SHOTS = 1_000_000
_FEWEST_DARK_SHOTS = 1000


class SampleSettings(Model):
    """What is measured. Kept in the run file."""

    name: str = key("", "Name of the sample.")
    notes: str = key("", "Anything worth remembering about the run.")


class AcquisitionSettings(Model):
    """How records become histograms, and when a run ends.

    A run ends at the first of shots, duration and target_width that it reaches, or after
    1,000,000 shots if none is set.
    """

    bin_width: float = key(
        5e-9,
        f"Width of a time bin: a whole number of samples, at most {MOST_SAMPLES_PER_BIN}; "
        f"at most {MOST_BINS} to a record.",
        unit="s",
        above=0,
        at_most=1,
    )
    mode: tuple[float, ...] | None = key(
        None,
        "Temporal mode: one weight for each sample of a bin, not all zero. If unset, flat.",
        example=(1.0, 1.0),
    )
    pulse_mode: str | None = key(
        None,
        "Mode of the whole pulse: a formula of t, a time window such as 50ns:400ns, a weight for "
        "each time bin, a file of them, or another run. If unset, it is learnt from the first "
        "shots.",
        example="(t > 50ns) * exp(-t / 200ns)",
    )
    shots: int | None = key(
        None, "End after this many signal shots.", example=_DEFAULT_SHOTS, at_least=1
    )
    duration: float | None = key(None, "End after this time.", unit="s", example=600.0, above=0)
    target_width: float | None = key(
        None,
        "End when the widest interval on q1 is this narrow.",
        unit=FRACTION,
        example=0.01,
        above=0,
        below=1,
    )
    batch_shots: int = key(10_000, "Most shots in one transfer from the digitiser.", at_least=1)
    retries: int = key(
        3, "Attempts in a row after a passing fault of an instrument.", at_least=0, at_most=100
    )
    keep_raw: bool = key(False, "Also store every raw record, which makes large files.")
    keep_covariance: bool = key(
        True,
        "Also store the covariance between time bins, which gives more precise lifetimes and the "
        "temporal modes.",
    )

    @property
    def shot_limit(self) -> int | None:
        """The signal shots after which a run ends; None if only something else ends it."""
        if self.shots is None and self.duration is None and self.target_width is None:
            return _DEFAULT_SHOTS
        return self.shots

    @field_validator("pulse_mode", mode="before")
    @classmethod
    def _pulse_mode_as_text(cls, given: object) -> object:
        if isinstance(given, os.PathLike):
            return os.fspath(given)
        if isinstance(given, Iterable) and not isinstance(given, str):
            return ", ".join(repr(parse_quantity(weight, "")) for weight in given)
        return given

    @field_validator("mode")
    @classmethod
    def _check_mode(cls, mode: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if mode is not None and not any(mode):
            raise InputError("needs a weight that is not zero; leave it out for a flat mode")
        return mode


class VacuumSettings(Model):
    """The vacuum records that calibrate the quadratures."""

    source: Literal["shutter", "manual", "pretrigger"] = key(
        "shutter",
        "The shutter blocks the signal, or you do when asked, or each record starts before the "
        "light arrives.",
    )
    ratio: float = key(1.0, "Vacuum shots for each signal shot.", at_least=0.01, at_most=100)
    block_shots: int = key(
        20_000, "Signal shots between two vacuum blocks, on average.", at_least=1
    )
    pretrigger_window: float | None = key(
        None,
        'Length of the light-free start of each record, which "pretrigger" needs: at least one '
        "time bin, and less than the record.",
        unit="s",
        example=40e-9,
        above=0,
        at_most=1,
    )
    dark_shots: int = key(
        0, "Shots without the local oscillator, to measure electronic noise: 0, or at least 1000."
    )

    @field_validator("dark_shots")
    @classmethod
    def _check_dark_shots(cls, shots: int) -> int:
        if 0 < shots < _FEWEST_DARK_SHOTS:
            raise InputError(f"must be at least {_FEWEST_DARK_SHOTS}, or 0 for no dark record")
        return shots


class AnalysisSettings(Model):
    """How histograms become bounds. A saved run can be analysed again with other values."""

    method: Literal["witness", "analytical", "lp"] = key(
        "witness", 'How the bounds are found; "analytical" and "lp" are those of Lavie et al.'
    )
    confidence: float = key(
        0.95,
        "Probability that an interval holds the true value.",
        unit=FRACTION,
        at_least=0.5,
        at_most=0.999999999,
    )
    efficiency: float = key(
        1.0,
        "Optical efficiency times mode overlap. At 1, the bounds are on the detected light.",
        unit=FRACTION,
        at_least=0.01,
        at_most=1,
    )
    simultaneous: bool = key(
        False, "Whether the confidence holds for all time bins at once, and not just for each."
    )
    scale: Literal["auto", "pooled", "per-bin"] = key(
        "auto", "Whether the time bins share one vacuum noise level, or each has its own."
    )
    max_photons: int = key(
        2, "Photon numbers from 0 up to this are bounded.", at_least=2, at_most=12
    )
    ac_coupling: float | None = key(
        None,
        "Corner frequency of the detector's AC coupling, which fits then take out. If unset, they "
        "assume DC coupling and test that.",
        unit="Hz",
        example=100e3,
        at_least=0,
        at_most=1e12,
    )
