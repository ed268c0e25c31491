"""A complete digitiser plug-in. Put your vendor's library in the place of `Board`."""

import numpy as np

from tcspc_hd.drivers import DigitiserConfig, RecordFormat
from tcspc_hd.errors import InstrumentError, SettingsError


class Board:
    """Stands in for a 12-bit PCIe card with noise on its input."""

    def __init__(self) -> None:
        self.free_running = True
        """Whether its trigger input has pulses of its own, as from a free-running laser."""
        self.trigger_source = "aux"
        self._rng = np.random.default_rng(0)
        self._shape, self._triggers = (0, 0), 0

    def start(self, records: int, samples: int) -> None:
        self._shape, self._triggers = (records, samples), records * self.free_running

    def trigger(self, pulses: int) -> None:
        self._triggers += pulses

    def force_triggers(self) -> None:
        """The software trigger, which fills every record."""
        self._triggers = self._shape[0]

    def records_taken(self) -> int:
        return min(self._triggers, self._shape[0])

    def read(self) -> np.ndarray:
        return self._rng.normal(0, 100, self._shape).round().clip(-2048, 2047).astype(np.int16)


class Card:
    def __init__(self, config: DigitiserConfig, backend: str) -> None:
        """Check the settings, and touch nothing yet. `backend` matters only for VISA."""
        if config.channel != 1 or config.record_start < 0:
            raise SettingsError("This card has only channel 1, and records only after its trigger.")
        self._config, self._shots = config, 0
        self.board = Board()

    def connect(self) -> str:
        return f"Example card {self._config.address}, simulated"

    def configure(self) -> dict[str, str | int | float]:
        """A real driver sets each value, reads it back, and reports what it read."""
        config = self._config
        self.board.trigger_source = config.trigger_source
        self.format = RecordFormat(
            sample_interval=1 / config.sample_rate,
            samples=round(config.record_length * config.sample_rate),
            start_time=config.record_start,
            volts_per_code=config.full_scale / 4096,
            volts_at_zero=config.offset,
            lowest_code=-2047,  # the rails themselves count as clipped
            highest_code=2046,
            max_shots=100_000,
        )
        return {"sample_rate": config.sample_rate, "full_scale": config.full_scale}

    def arm(self, shots: int) -> int:
        self._shots = shots
        self.board.start(shots, self.format.samples)
        return shots

    def is_armed(self) -> bool:
        return True

    def is_done(self) -> bool:
        return self.board.records_taken() == self._shots

    def fetch(self) -> np.ndarray:
        try:
            return self.board.read()
        except OSError as error:  # as an InstrumentError, the batch is dropped and taken again
            raise InstrumentError(f"The card's transfer failed ({error}). Reseat it.") from error

    def time_stamps(self) -> None:
        return None

    def abort(self) -> int:
        return self.board.records_taken()

    def close(self) -> None:
        """Release the card here. It may be called at any time, and must not raise."""

    # The rest is optional. Leave out whatever your instrument cannot do.

    def confirm_trigger(self) -> None:
        """Called after every capture. If it raises, the batch is dropped and taken again."""
        if self.board.trigger_source != self._config.trigger_source:
            raise InstrumentError(
                f"The card now triggers on {self.board.trigger_source!r}. Close other programs "
                "that use it."
            )

    def trigger_itself(self, shots: int) -> None:
        """Lets `tcspc-hd check` measure the noise without firing the laser."""
        self.arm(shots)
        self.board.force_triggers()

    @staticmethod
    def recognises(identity: str) -> bool:
        """Lets driver = "auto" choose this driver, if the instrument answers *IDN? over VISA."""
        return identity.startswith("Example card")
