"""What the simulated scopes have in common: settings, arming, triggers and faults."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from tcspc_hd.drivers._interfaces import Codes
from tcspc_hd.drivers.simulator._digitisers._capture import Capture
from tcspc_hd.drivers.simulator._digitisers._capture_faults import FaultPlan, spoil
from tcspc_hd.drivers.simulator._physics._homodyne import (
    Conditions,
    Converter,
    Homodyne,
    ShotSeries,
)
from tcspc_hd.drivers.simulator._transport import _scpi as scpi
from tcspc_hd.drivers.simulator._transport._server import Reply, Server

WORDS = 65_536

Settings = dict[str, tuple[str, scpi.Parser, str]]
"""Name: header, parser, value at power-on. Values are kept as the text that a query returns."""


class ScopeTwin(ABC):
    """The detector is on the channel being read, and the trigger cable on every other input.

    Each twin starts in a state that a careless driver would misread.
    """

    server: ClassVar[type[Server]] = Server
    _IDENTITY: ClassVar[str]
    _SETTINGS: ClassVar[Settings]
    _INTERPRETER: ClassVar[type[scpi.Interpreter]] = scpi.Interpreter

    def __init__(self, homodyne: Homodyne, bits: int, idle: Callable[[], Conditions]) -> None:
        self.armed = False
        self.dead_time = 0.0
        self.faults = FaultPlan()
        self._homodyne = homodyne
        self._idle_conditions = idle
        self._words = self._mark_clipping(
            np.arange(-WORDS // 2, WORDS // 2, WORDS >> bits).astype(np.int16)
        )
        self._settings = {name: default for name, (_, _, default) in self._SETTINGS.items()}
        self._capture: Capture | None = None
        self._events: set[str] = set()
        self._fault_in_reply: str | None = None

        self._scpi = commands = self._INTERPRETER()
        for name, (header, _, _) in self._SETTINGS.items():
            commands.add(header, partial(self._set, name), 1)
            commands.add(f"{header}?", partial(self._settings.__getitem__, name))
        commands.add("*IDN?", lambda: self._IDENTITY)
        commands.add("*OPC?", lambda: "1")
        commands.add("*CLS", self._clear_status)
        self._add_commands(commands)

    def execute(self, line: str) -> Reply:
        self._fault_in_reply = None
        reply = self._scpi.execute(line)
        return spoil(reply, self._fault_in_reply) if self._fault_in_reply else reply

    def trigger(self, shots: ShotSeries, low: float, high: float) -> None:
        """Pulses from `low` to `high` volts arrive on the trigger cable."""
        capture, level = self._capture, self._trigger_level()
        if not self.armed or capture is None or level is None or not low < level < high:
            return
        if shots.count and not capture.triggered and capture.wanted > 1:
            capture.triggered = True
            capture.fault = self.faults.next_capture()
            if capture.fault == "range-knob":
                knob = f"{self._settings['source']} range"
                self._set(knob, str(2 * self._number(knob)))
                capture.converter = self._converter()
        if capture.fault != "no-triggers":
            self._store(capture, shots)

    @abstractmethod
    def _add_commands(self, commands: scpi.Interpreter) -> None:
        """Add those that are more than a setting."""

    @abstractmethod
    def _trigger_level(self) -> float | None:
        """Volts; None if the scope is not watching the trigger cable."""

    @abstractmethod
    def _converter(self) -> Converter:
        """How the present settings sample."""

    def _mark_clipping(self, words: Codes) -> Codes:
        """Codes fill the top bits of a word. Unless marked, they just saturate."""
        return words

    def _set(self, name: str, text: str) -> None:
        self._settings[name] = self._SETTINGS[name][1](text)

    def _number(self, name: str) -> float:
        return float(self._settings[name])

    def _is_on(self, name: str) -> bool:
        return self._settings[name] == "1"

    def _set_headers(self, text: str) -> None:
        self._scpi.echo_headers = scpi.switch(text) == "1"

    def _clear_status(self) -> None:
        self._events.clear()
        self._scpi.errors.clear()

    def _read_event(self, event: str) -> bool:
        happened = event in self._events
        self._events.discard(event)
        return happened

    def _sampling(
        self, start: float, rate: float, samples: int, middle: float, span: float
    ) -> Converter:
        """A converter whose 16-bit words span `span` volts about `middle`."""
        step = span / self._words.size
        return Converter(start, 1 / rate, samples, middle - span / 2, step, self._words)

    def _arm(self, segments: int, *, automatic: bool = False) -> None:
        self._capture = Capture(self._homodyne, self._converter(), segments)
        self.armed = True
        self._events.add("armed")
        if automatic:
            self._force(segments)

    def _force(self, segments: int = 1) -> None:
        if self.armed and self._capture is not None:
            self._store(self._capture, ShotSeries(0, segments, 0.0, 0.0, self._idle_conditions()))

    def _stop(self) -> None:
        self.armed = False

    def _store(self, capture: Capture, shots: ShotSeries) -> None:
        capture.store(shots, self.dead_time)
        if capture.segments == capture.wanted:
            self.armed = False
            self._events |= {"acquired", "processed"}

    def _segments_so_far(self) -> int:
        return self._capture.segments if self._capture else 0

    def _finished(self, needs: Mapping[str, str]) -> Capture:
        """The last capture. `needs` are the settings without which it is not simulated."""
        if self.armed or self._capture is None or not self._capture.segments:
            raise scpi.Refusal(scpi.NO_DATA)
        needs = {f"{self._settings['source']} display": "1", **needs}
        if any(self._settings[name] != value for name, value in needs.items()):
            raise scpi.Refusal(scpi.SETTINGS_CONFLICT)
        return self._capture

    def _send_records(self, capture: Capture) -> Codes:
        """The reply that carries these suffers the capture's fault."""
        self._fault_in_reply = capture.fault
        if capture.fault == "instrument-error":
            self._scpi.errors.append(scpi.HARDWARE_ERROR)
        return capture.records()


def word_scale(converter: Converter) -> tuple[float, float]:
    """Volts per code of a signed 16-bit word, and volts at code 0."""
    span = converter.volts_per_step * converter.words.size
    return span / WORDS, converter.lowest_volts + span / 2


def as_bytes(words: Codes, *, little_endian: bool) -> memoryview:
    ordered = np.ascontiguousarray(words, "<i2" if little_endian else ">i2")
    return ordered.view(np.uint8).ravel().data
