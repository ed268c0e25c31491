"""The Stanford Research Systems DG645 delay generator. T0 triggers the digitiser."""

import time

from tcspc_hd.drivers._config import TriggerConfig
from tcspc_hd.drivers._config_checks import require_within
from tcspc_hd.drivers._interfaces import ReadBack
from tcspc_hd.drivers._polling import poll
from tcspc_hd.drivers._transport._link import Link
from tcspc_hd.drivers._triggers._base import Wiring, check_pulse, generator_link, open_recognised
from tcspc_hd.drivers._triggers._default_outputs import OUTPUTS
from tcspc_hd.errors import InterlockError

# Output b starts at delay channel 2b and ends at 2b + 1.
_NUMBERS = {name: number for number, name in enumerate(OUTPUTS["dg645"].names, start=1)}
_T0 = 0
_SINGLE_SHOT = 5

# Bits of INSR?, which reading clears.
_TRIGGERED, _TOO_FAST, _END_OF_CYCLE, _END_OF_BURST, _INHIBITED, _ABORTED = (
    1 << bit for bit in range(6)
)
_ACTIVITY = _TRIGGERED | _END_OF_CYCLE | _END_OF_BURST
_FAULTS = {
    _TOO_FAST: "a trigger came too soon: shorten every delay, or lower trigger.repetition_rate",
    _INHIBITED: "its inhibit input held pulses back: check the interlock",
    _ABORTED: "a cycle was cut short: leave its front panel alone during a run",
}

_LATENCY = 0.05  # Seconds allowed for a command to take effect.
_LONGEST_SILENCE = 1.0
_PATIENCE = 2.5  # Seconds; longer than any burst that a killed run can have left behind.


class DG645:
    def __init__(self, config: TriggerConfig, backend: str) -> None:
        check_pulse(config, shortest=5e-12, lowest_level=0.5)
        self._wiring = Wiring.of(config, OUTPUTS["dg645"])
        self._output = _NUMBERS[self._wiring.laser]
        self._period = 1 / config.repetition_rate
        self._config = config
        self._link = generator_link("DG645", config, backend, error_query="LERR?")
        self._known_quiet = False
        self._burst_ends: float | None = None
        self._burst_status = 0
        self._pulse: dict[str, float] = {}

    @staticmethod
    def recognises(identity: str) -> bool:
        return "DG645" in identity.upper()

    def connect(self) -> str:
        self._known_quiet = False  # Anything may have happened while the link was down.
        return open_recognised(self._link, self.recognises)

    def stop(self) -> None:
        # This stops new bursts. Nothing documented ends one under way, so it is waited out.
        _set_and_confirm(self._link, f"TSRC {_SINGLE_SHOT}", "TSRC?", _SINGLE_SHOT)
        self._wait_for_own_burst()
        if self._read_status() & _ACTIVITY or not self._known_quiet:
            self._wait_for_silence()

    def configure(self) -> ReadBack:
        config, link, output = self._config, self._link, self._output
        self._require_resting_low()
        for command in (
            "ADVT 0",  # Prescalers would leave out laser pulses that the digitiser still records.
            f"DLAY {2 * output},{_T0},{config.delay:.12f}",
            f"DLAY {2 * output + 1},{2 * output},{config.width:.12f}",
            f"LAMP {output},{config.level:.2f}",
            "BURC 1",
            f"BURP {self._period:.12f}",
            "BURD 0",
            "BURT 0",
            "BURM 1",
        ):
            link.send(command)
        period = link.query_number("BURP?")
        if abs(period - self._period) > 10e-9:
            raise link.error(
                f"'BURP?' gave {period:g} s after it was set to {self._period:g} s. "
                "Choose another trigger.repetition_rate."
            )
        read_back: ReadBack = {
            "output": self._wiring.laser,
            "repetition_rate": round(1 / period, 6),
            "delay": _query_delay(link, 2 * output),
            "width": _query_delay(link, 2 * output + 1),
            "level": link.query_number(f"LAMP?{output}"),
            "t0_level": link.query_number(f"LAMP?{_T0}"),
            "inhibit": round(link.query_number("INHB?")),  # Never changed: it may be an interlock.
        }
        self._pulse = {
            "BURM?": 1,
            "BURP?": period,
            f"LPOL?{output}": 1,
            f"LAMP?{output}": float(read_back["level"]),
            f"DLAY?{2 * output}": float(read_back["delay"]),
            f"DLAY?{2 * output + 1}": float(read_back["width"]),
        }
        return read_back

    def fire(self, shots: int) -> None:
        if self._burst_ends is not None:  # A trigger during a burst would be ignored.
            self.finish()
        for query, expected in self._pulse.items():  # A knob may have been turned.
            reply = self._link.query(query)
            if self._link.number(reply.rpartition(",")[2], query) != expected:
                raise self._link.error(
                    f"{query!r} gave {reply!r}, and was {expected:g}. Leave its front panel alone."
                )
        _set_and_confirm(self._link, f"BURC {shots}", "BURC?", shots)
        self._known_quiet = False
        self._burst_status = 0
        try:
            self._link.send("*TRG")
        finally:  # The trigger may have arrived even if the link then failed.
            self._burst_ends = time.monotonic() + shots * self._period + _LATENCY

    def finish(self) -> None:
        self._wait_for_own_burst()
        if faults := [text for bit, text in _FAULTS.items() if self._burst_status & bit]:
            error = self._link.error(f"'INSR?' reports that {'; '.join(faults)}.")
            raise InterlockError(*error.args) if self._burst_status & _INHIBITED else error

    def park(self) -> None:
        """Its outputs have no switch."""

    def spare_line(self, output: str | None, volts: float) -> "_SpareLine":
        name = self._wiring.spare(output)
        require_within("shutter.level", volts, 0.5, 5, "V")
        return _SpareLine(self._link, name, volts)

    def close(self) -> None:
        self._link.close()

    def _require_resting_low(self) -> None:
        """Changing polarity or offset moves the resting level, and that edge may fire the laser."""
        laser = self._wiring.laser
        for query, expected, wanted in (
            (f"LPOL?{self._output}", 1, f"positive polarity on {laser}"),
            (f"LOFF?{self._output}", 0, f"an offset of 0 V on {laser}"),
            (f"LPOL?{_T0}", 1, "positive polarity on T0"),
        ):
            if (found := self._link.query_number(query)) != expected:
                raise self._link.error(
                    f"{query!r} gave {found:g}, and changing that could fire the laser. "
                    f"Disable the laser, set {wanted} on the front panel, and start again."
                )

    def _read_status(self) -> int:
        return round(self._link.query_number("INSR?"))

    def _wait_for_own_burst(self) -> None:
        def ended() -> bool:
            self._burst_status |= self._read_status()
            return bool(self._burst_status & _END_OF_BURST)

        if self._burst_ends is not None:
            self._known_quiet = poll(ended, self._burst_ends - time.monotonic())
            self._burst_ends = None

    def _wait_for_silence(self) -> None:
        """Watch for cycles of a burst that was started by hand or by another program."""
        self._known_quiet = False
        silence = _LATENCY + min(abs(self._link.query_number("BURP?")), _LONGEST_SILENCE)

        def silent() -> bool:
            time.sleep(silence)
            return not self._read_status() & _ACTIVITY

        if not poll(silent, _PATIENCE):
            self._link.write("BURM 0")  # A last resort, which may or may not end it.
            raise self._link.error(
                f"it is still in a burst after 'TSRC {_SINGLE_SHOT}'. End it on the front panel."
            )
        self._known_quiet = True


class _SpareLine:
    """An output with no pulse rests at its inactive level, so its polarity sets the level."""

    def __init__(self, link: Link, name: str, volts: float) -> None:
        self._link = link
        self._name = name
        self._output = _NUMBERS[name]
        self._volts = volts

    def configure(self) -> ReadBack:
        start = 2 * self._output
        for command in (
            f"DLAY {start},{_T0},0",
            f"DLAY {start + 1},{start},0",  # Any width would make a glitch on each shot.
            f"LOFF {self._output},0",
            f"LAMP {self._output},{self._volts:.2f}",
        ):
            self._link.send(command)
        return {"output": self._name, "level": self._link.query_number(f"LAMP?{self._output}")}

    def hold(self, high: bool) -> None:
        polarity = 0 if high else 1
        command = f"LPOL {self._output},{polarity}"
        _set_and_confirm(self._link, command, f"LPOL?{self._output}", polarity)


def _set_and_confirm(link: Link, command: str, query: str, expected: int) -> None:
    """Judge by the read-back alone, so that an old error in the queue cannot prevent a stop."""
    link.write(command)
    if (found := link.query_number(query)) != expected:
        errors = ", ".join(link.drain_errors()) or "none"
        raise link.error(
            f"{query!r} gave {found:g} after {command!r} (error codes: {errors}). "
            "Check that no other program is using the instrument."
        )


def _query_delay(link: Link, channel: int) -> float:
    command = f"DLAY?{channel}"
    return link.number(link.query(command).partition(",")[2], command)
