"""What the drivers of segmented oscilloscopes share. Each adds its family's commands."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from tcspc_hd.drivers._config import DigitiserConfig
from tcspc_hd.drivers._digitisers._config_checks import (
    FEWEST_SEGMENTS,
    MOST_SAMPLES,
    check_quantities,
    input_names,
)
from tcspc_hd.drivers._digitisers._scaling import Scaling
from tcspc_hd.drivers._interfaces import Codes, ReadBack, RecordFormat
from tcspc_hd.drivers._polling import poll
from tcspc_hd.drivers._transport._link import Link
from tcspc_hd.errors import InstrumentError

Times = NDArray[np.float64]


class Scope(ABC):
    """A `Digitiser`, with all its optional methods.

    Nothing that it knows of the instrument outlives the next `configure`.
    """

    _MAKERS: ClassVar[tuple[str, ...]]
    _CHANNEL: ClassVar[str]
    """A channel's name, without its number."""
    _AUXILIARY: ClassVar[str]
    _MOST_SEGMENTS: ClassVar[int] = 65_536
    _SET_SEGMENTS: ClassVar[str]
    """A command, with {} for the count."""
    _ASK_SEGMENTS: ClassVar[str]
    _SWEEP: ClassVar[tuple[str, str] | None] = None
    """The commands that allow, and forbid, a record without a trigger."""
    _FORCE: ClassVar[str | None] = None
    _ASK_TRIGGER: ClassVar[tuple[tuple[str, str], ...]]
    """The keys of the read-back that say what triggers it, each with its query."""
    _LINK: ClassVar[type[Link]] = Link
    _ERROR_QUERY: ClassVar[str]

    def __init__(self, config: DigitiserConfig, backend: str) -> None:
        self._channel, self._source = input_names(config, self._CHANNEL, self._AUXILIARY)
        check_quantities(config)
        self._config = config
        self._link = self._LINK(
            type(self).__name__,
            config.address,
            backend=backend,
            timeout=config.timeout,
            error_query=self._ERROR_QUERY,
        )
        self._format: RecordFormat | None = None
        self._shots = 0
        self._segments = 0
        self._trigger: dict[str, object] = {}
        self._fetched = False
        self._stamps_readable = True

    @staticmethod
    @abstractmethod
    def recognises(identity: str) -> bool:
        """Whether a reply to `*IDN?` is that of a model in this family."""

    @property
    def format(self) -> RecordFormat:
        if self._format is None:
            raise self._link.error("its record format is not known yet. Configure it first.")
        return self._format

    def connect(self) -> str:
        self._fetched = False
        self._link.open()
        identity = self._link.query_identity()
        # Only the maker is checked, so that a model newer than `recognises` can be named.
        if not any(maker in identity.upper().partition(",")[0] for maker in self._MAKERS):
            self._link.close()
            raise self._link.error(
                f"the instrument is {identity!r}. Check digitiser.address and digitiser.driver."
            )
        return identity

    def configure(self) -> ReadBack:
        self._fetched, self._stamps_readable = False, True
        self._link.write("*CLS")
        format, read_back = self._set_up()
        self._shots = 0
        earlier = self._format
        if earlier is not None and Scaling.of(format).matches(earlier):
            # Where the trigger fell between two samples is chance, and no change of format.
            format = replace(format, start_time=earlier.start_time)
        self._format = format
        self._trigger = {query: read_back[key] for key, query in self._ASK_TRIGGER}
        return {
            "channel": self._config.channel,
            "samples": format.samples,
            "record_start": format.start_time,
            **read_back,
        }

    def arm(self, shots: int) -> int:
        self._fetched = False
        if shots != self._shots:
            self._set_segments(shots)
        self._start()
        return self._segments

    @abstractmethod
    def is_armed(self) -> bool: ...

    @abstractmethod
    def is_done(self) -> bool: ...

    def fetch(self) -> Codes:
        self._fetched = False
        codes = self._transfer((self._segments, self.format.samples))
        self._fetched = True
        return codes

    def confirm_trigger(self) -> None:
        """On automatic trigger, or another source, its records would not be the laser's."""
        for query, expected in self._trigger.items():
            if (reply := self._link.query(query)) != expected:
                raise self._link.error(
                    f"{query!r} gave {reply!r}, and was {expected!r}. Leave its front panel alone."
                )

    def trigger_itself(self, shots: int) -> None:
        """Fill at least `shots` segments with no trigger, ready for `fetch`."""
        self._set_segments(shots)
        self._record_without_laser()
        self._require_triggers()

    def _require_triggers(self) -> None:
        if self._SWEEP:
            self._send(self._SWEEP[1])

    def time_stamps(self) -> Times | None:
        """Seconds since the first trigger, for the last fetch; None if they cannot be had.

        Ask before arming again.
        """
        if not (self._fetched and self._stamps_readable):
            return None
        try:
            times = self._read_time_stamps()
        except (InstrumentError, ValueError):
            # The query may be unknown, or part of its reply still on the way: start afresh.
            self._stamps_readable = False
            with suppress(InstrumentError):
                self._link.open()
                self._link.drain_errors()
            return None
        if times.size == self._segments and np.isfinite(times).all() and (np.diff(times) > 0).all():
            return np.asarray(times - times[0])
        return None

    @abstractmethod
    def abort(self) -> int: ...

    def close(self) -> None:
        self._link.close()

    @abstractmethod
    def _set_up(self) -> tuple[RecordFormat, ReadBack]:
        """Apply every setting, whatever state the scope is in, and read back what it chose."""

    @abstractmethod
    def _start(self) -> None:
        """Arm, leaving no trace of an earlier acquisition for `is_armed` or `is_done` to see."""

    @abstractmethod
    def _transfer(self, shape: tuple[int, int]) -> Codes: ...

    @abstractmethod
    def _read_time_stamps(self) -> Times:
        """Raise ValueError if the reply is not understood."""

    def _send(self, *commands: str) -> None:
        for command in commands:
            self._link.send(command)

    def _confirm(self, command: str, expected: str) -> str:
        if not (reply := self._link.query(command)).upper().startswith(expected):
            raise self._link.error(
                f"{command!r} gave {reply!r} after it was set to {expected}. "
                "Check that this model has that setting."
            )
        return reply

    def _query_positive(self, command: str) -> float:
        if (value := self._link.query_number(command)) <= 0:
            raise self._link.error(f"{command!r} gave {value:g}. Restore its default set-up.")
        return value

    def _query_count(self, command: str) -> int:
        return round(self._link.query_number(command))

    def _samples_at(self, rate: float) -> int:
        """The record must last as long as asked at the rate that the scope rounded to."""
        return max(1, math.ceil(self._config.record_length * rate - 1e-6))

    def _record_without_laser(self) -> None:
        """A scope describes only a record that it has taken, so have it trigger itself."""

        force = self._FORCE

        def recorded() -> bool:
            done = self.is_done()
            if force and not done:
                self._link.write(force)
            return done

        if self._SWEEP:
            self._send(self._SWEEP[0])
        self._start()
        timeout = self._config.timeout
        if not ((force is None or poll(self.is_armed, timeout)) and poll(recorded, timeout)):
            raise self._link.error(
                "it took no record when told to trigger itself. Close any dialogue on its screen, "
                "or raise digitiser.timeout."
            )
        if force:
            self._link.drain_errors()  # The last may have come when it had already stopped.

    def _segments_to_try(self, samples: int) -> int:
        return min(self._MOST_SEGMENTS, MOST_SAMPLES // max(samples, 1))

    def _find_segment_limit(self, samples: int, intact: Callable[[], bool], *repair: str) -> int:
        """It depends on model and memory. Asked for too many, a scope may clamp the count,
        refuse it, or shorten or slow the record so that it is no longer `intact`.
        """
        asked = self._segments_to_try(samples)
        while asked >= FEWEST_SEGMENTS:
            self._link.write(self._SET_SEGMENTS.format(asked))
            refused = bool(self._link.drain_errors())
            granted = self._query_count(self._ASK_SEGMENTS)
            if not intact():
                self._send(self._SET_SEGMENTS.format(FEWEST_SEGMENTS), *repair)
            elif granted >= FEWEST_SEGMENTS and (not refused or FEWEST_SEGMENTS < granted < asked):
                return min(granted, asked)
            asked //= 2
        raise self._no_room(samples)

    def _set_segments(self, shots: int) -> None:
        self._shots = 0
        asked = max(shots, FEWEST_SEGMENTS)
        while True:
            command = self._SET_SEGMENTS.format(asked)
            self._link.send(command)
            self._segments = self._query_count(self._ASK_SEGMENTS)
            if not 0 < self._segments <= self._MOST_SEGMENTS or (
                self._segments < shots and asked >= 4 * shots
            ):
                raise self._link.error(
                    f"{command!r} gave {self._segments} segments. Take fewer shots in a batch."
                )
            if self._segments >= shots:
                break
            asked += asked - self._segments  # It rounded down: aim higher.
        self._shots = shots

    def _require_every_segment(self, count: float) -> None:
        if count != self._segments:
            raise self._link.error(
                f"it stopped with {count:g} of {self._segments} segments. "
                "Leave its front panel alone during a run."
            )

    def _require_unchanged(self, scaling: Scaling, samples: int | None = None) -> None:
        if not scaling.matches(self.format) or samples not in (None, self.format.samples):
            length = "" if samples is None else f" for {samples} samples"
            raise self._link.error(
                f"its scaling changed during the run, to {scaling}{length}. "
                "Leave its front panel alone."
            )

    def _require_real_samples(self, scaling: Scaling, rate: float) -> None:
        if scaling.sample_interval * rate < 0.99:
            raise self._link.error(
                f"it sends a point every {scaling.sample_interval:g} s but samples only at "
                f"{rate:g} Sa/s. Turn off interpolation."
            )

    def _not_raw(self, command: str, reply: str) -> InstrumentError:
        return self._link.error(
            f"{command!r} gave {reply}, which does not describe raw 16-bit samples. "
            "Turn off averaging, filters, interpolation and peak detection."
        )

    def _no_room(self, samples: int) -> InstrumentError:
        return self._link.error(
            f"it cannot hold two segments of {samples} samples. Shorten digitiser.record_length."
        )
