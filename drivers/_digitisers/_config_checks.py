"""What every oscilloscope asks of its settings, checked before it is touched."""

from tcspc_hd.drivers._config import DigitiserConfig
from tcspc_hd.drivers._config_checks import choose, require_within
from tcspc_hd.errors import SettingsError

FEWEST_SEGMENTS = 2
MOST_SAMPLES = 1 << 26  # In one transfer: 128 MiB.
_CHANNELS = range(1, 9)


def input_names(config: DigitiserConfig, prefix: str, auxiliary: str) -> tuple[str, str]:
    """The scope's own names for the detector's channel and for the trigger's input."""
    channels = {str(number): f"{prefix}{number}" for number in _CHANNELS}
    sources = {"aux": auxiliary} | {f"channel{n}": name for n, name in channels.items()}
    channel = choose("digitiser.channel", str(config.channel), channels)
    source = choose("digitiser.trigger_source", config.trigger_source, sources)
    if source == channel:
        raise SettingsError(
            "digitiser.trigger_source is the detector's channel; choose the input that the "
            "trigger generator is wired to."
        )
    return channel, source


def check_quantities(config: DigitiserConfig) -> None:
    require_within("digitiser.sample_rate", config.sample_rate, 1, 1e12, "Sa/s")
    longest = MOST_SAMPLES / FEWEST_SEGMENTS / config.sample_rate
    require_within("digitiser.record_length", config.record_length, 1e-12, longest, "s")
    require_within("digitiser.record_start", config.record_start, -1, 1, "s")
    require_within("digitiser.full_scale", config.full_scale, 1e-3, 100, "V")
    require_within("digitiser.offset", config.offset, -100, 100, "V")
    require_within("digitiser.trigger_level", config.trigger_level, -100, 100, "V")
    require_within("digitiser.timeout", config.timeout, 1e-3, 3600, "s")
