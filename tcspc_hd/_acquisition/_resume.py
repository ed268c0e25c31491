"""Going on with an interrupted run, if nothing that shapes its histograms has changed."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tcspc_hd._acquisition._control import Control
from tcspc_hd._runfile import Event, RunHeader, RunWriter, describe
from tcspc_hd._runs._saved_run import SavedRun
from tcspc_hd._settings import Settings
from tcspc_hd.analysis._accumulation._ledger import Ledger
from tcspc_hd.analysis._accumulation._moments import NoiseLevel
from tcspc_hd.errors import RunFileError, SettingsError

_NOISE_CHANGE = 0.05  # rms; more would widen the bounds on the earlier shots too
# Sections and keys that may differ from those that the run began with.
_FREE_SECTIONS = {"analysis", "limits", "visa"}
_FREE_KEYS = {
    *("shots", "duration", "target_width", "batch_shots", "retries", "block_shots", "notes"),
    *("address", "baud_rate", "timeout", "paced"),
}


@dataclass(frozen=True)
class Interrupted:
    """What a file says of its run, without reading its slices."""

    path: Path
    facts: Mapping[str, Any]

    @classmethod
    def at(cls, path: Path) -> "Interrupted":
        facts = describe(path)
        if facts["being_written"]:
            raise RunFileError(f"{path} is still being written. Stop that run first.")
        if facts["ending"] not in (None, "stopped", "failed"):
            raise RunFileError(
                f'{path} is complete: its ending is "{facts["ending"]}". Only a stopped, failed or '
                "killed run can be resumed; start a new one in another file."
            )
        return cls(path, facts)

    @property
    def settings(self) -> Settings:
        return Settings.from_dict(self.facts["settings"])

    def check(self, settings: Settings) -> None:
        changes = list(_changes(self.settings.to_dict(), settings.to_dict(), ()))
        if settings.simulated != self.settings.simulated:
            changes.append("one bench is simulated and the other is not")
        if changes:
            raise SettingsError(
                f"{self.path} was taken with other settings: {'; '.join(changes)}. Restore them, "
                "or start a new run."
            )

    def with_fresh_noise(self, settings: Settings) -> Settings:
        """The same seed would simulate the same shots again."""
        seed = settings.simulation.seed + ((self.facts["slices"] + 1) << 32)
        return settings.replace(simulation={"seed": seed}) if settings.simulated else settings


def _changes(
    old: Mapping[str, Any], new: Mapping[str, Any], path: tuple[str, ...]
) -> Iterator[str]:
    for name, value in new.items():
        if isinstance(value, dict) and name not in _FREE_SECTIONS:
            yield from _changes(old[name], value, (*path, name))
        elif not isinstance(value, dict) and name not in _FREE_KEYS and value != old[name]:
            yield f"{'.'.join((*path, name))} was {old[name]!r}, and is {value!r}"


def _last_sigma(ledger: Ledger) -> float:
    if ledger.total.vacuum.shots < 2000:
        return ledger.grid.nominal_sigma
    return math.sqrt(NoiseLevel.of(ledger.epochs[ledger.latest].vacuum).variance)


def reopen(saved: SavedRun, now: RunHeader, control: Control) -> RunWriter:
    """Open the file for more shots, and let the clock go on from where it was.

    `now` is the header that a new run on this bench would get.
    """
    _check_bench(saved, now)
    writer = RunWriter.reopen(saved.path)
    since = (now.started - saved.header.started).total_seconds()
    control.restart_clock(max(since, saved.duration), saved.active_time)
    return writer


def resume_event(settings: Settings) -> Event:
    """Its text has the limits, which may have changed."""
    return Event(0, "resume", json.dumps(settings.to_dict()["acquisition"]))


def _check_bench(saved: SavedRun, now: RunHeader) -> None:
    then = saved.header
    weights = np.linalg.norm(now.grid.weights) / np.linalg.norm(then.grid.weights)
    noise = now.grid.nominal_sigma / _last_sigma(saved.ledger) / weights
    # What the fewest pilot shots leave uncertain comes on top.
    tolerance = _NOISE_CHANGE + 0.3 / math.sqrt(then.vacuum_bins)
    same_weights = np.array_equal(then.grid.weights, now.grid.weights)
    differences = {
        "the digitiser is another one": then.instruments["digitiser"]["identity"]
        != now.instruments["digitiser"]["identity"],
        "the time axis is another": then.time.shape != now.time.shape
        or len(then.grid.weights) != len(now.grid.weights)
        or np.abs(then.time - now.time).max() > (then.bin_width or 0) / len(then.grid.weights),
        "the converter's scale is another": then.grid.lattice_step != now.grid.lattice_step
        or not math.isclose(then.volts_per_unit or 0, now.volts_per_unit or 0, rel_tol=1e-6),
        f"the vacuum noise is {noise:.2f} times what it was": abs(noise - 1) > tolerance,
        "the offset has moved by more than the noise": same_weights
        and abs(now.grid.origin.mean() - then.grid.origin.mean()) > then.grid.nominal_sigma,
    }
    if found := [text for text, differs in differences.items() if differs]:
        raise SettingsError(
            f"The bench is not as it was for {saved.path}: {'; '.join(found)}. Restore it, or "
            "start a new run."
        )
