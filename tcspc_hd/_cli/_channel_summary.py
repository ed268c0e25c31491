"""Channel bounds and key rates as plain text."""

import decimal
import math
from typing import TYPE_CHECKING

from tcspc_hd._cli._summary import title_lines, warning_lines
from tcspc_hd._input._units import time_text
from tcspc_hd._presentation._text import joint_confidence_text

if TYPE_CHECKING:
    from tcspc_hd import Channel, KeyRate


def channel_summary(found: "Channel") -> list[str]:
    level = joint_confidence_text(found.confidence, by_bin=found.time is not None)
    lines, lower, upper = [*title_lines("", found.simulated), level], found.lower, found.upper
    if found.time is not None:
        lower, upper, time = lower[found.peak], upper[found.peak], time_text(found.time[found.peak])
        lines.append(f"Brightest bin, at {time} (--csv and --figure give every bin):")
    width = max(map(len, found.labels))
    rows = zip(found.labels, lower, upper, strict=True)
    lines += [f"  {label:<{width}}  {_down(low):>11} to {_up(high)}" for label, low, high in rows]
    return [*lines, *warning_lines(found.warnings)]


def key_summary(found: "KeyRate") -> list[str]:
    observed = f"In Z: gain {found.gain[0]:.4g}, error rate {100 * found.bit_error_rate[0]:.3g} %"
    lines = [
        *title_lines("", found.error_rate is not None),
        f"Asymptotic key rate of {found.protocol} against collective attacks, in bits a pulse",
        *(
            ()
            if found.error_rate is not None
            else (joint_confidence_text(found.confidence), observed)
        ),
        f"{'':10}{'calibrated detectors':^28}{'BB84, standard decoy states':^28}",
        f"{'loss, dB':>10}" + f"{'key rate':>14}{'error <=':>14}" * 2,
    ]
    for row, loss in enumerate(found.loss_db):
        cells = [
            _down(found.key_rate[row], 4),
            _up(100 * found.error_upper[row, 1], 4) + " %",
            _down(found.standard_key_rate[row], 4),
            _up(100 * found.standard_error_upper[row], 4) + " %",
        ]
        lines.append(
            f"{'-' if math.isnan(loss) else f'{loss:g}':>10}" + "".join(f"{c:>14}" for c in cells)
        )
    return [
        *lines,
        "The error rate is that of single photons in X.",
        *warning_lines(found.warnings),
    ]


def _down(value: float, digits: int = 5) -> str:
    return _rounded(value, digits, decimal.ROUND_FLOOR)


def _up(value: float, digits: int = 5) -> str:
    return _rounded(value, digits, decimal.ROUND_CEILING)


def _rounded(value: float, digits: int, direction: str) -> str:
    """Outwards, so that what is printed is still a bound."""
    rounded = decimal.Context(digits, direction).create_decimal_from_float(float(value))
    return "-" if math.isnan(value) else f"{float(rounded):.{digits}g}"
