"""`qkd`: key rates, from a table of clicks or from a simulated link."""

from __future__ import annotations

from pathlib import Path
from typing import Literal, cast

import numpy as np

from tcspc_hd._blas_threads import one_blas_thread
from tcspc_hd._channels._channel import refuse_impossible
from tcspc_hd._channels._count_table import FINEST_ROUNDING, CountTable, read_counts
from tcspc_hd._input._arguments import Numbers, Quantity, confidence_of, fraction, numbers
from tcspc_hd._offline._selection import AnyPath
from tcspc_hd._results._qkd import KeyRate
from tcspc_hd._runs._run_data import file_name
from tcspc_hd.analysis import Laser, ThresholdDetector
from tcspc_hd.analysis._arrays import Floats
from tcspc_hd.analysis._channels._qkd import BASES, depolarising_link, key_rates
from tcspc_hd.errors import InputError

# Those of Lavie et al.
_INTENSITIES, _TRANSMISSIONS = (1e-3, 1e-2, 0.5), (0.94, 0.96, 0.98, 1.0)
_DARK_COUNT, _ERROR_RATE = 1e-6, 0.05
_MOST_LOSSES, _HIGHEST_LOSS = 500, 200
_MOST_SETTINGS = 5


def qkd(
    table: AnyPath | None = None,
    *,
    protocol: Literal["bb84", "six-state"] = "bb84",
    loss: Numbers | None = None,
    error_rate: Quantity | None = None,
    intensities: Numbers | None = None,
    transmissions: Numbers | None = None,
    efficiency: Quantity = 1.0,
    dark_count: Quantity | None = None,
    confidence: Quantity = 0.95,
) -> KeyRate:
    """Bound the secret key rate with calibrated detectors, beside the standard decoy-state one.

    The defaults of the simulated link are those of Lavie et al.

    Parameters
    ----------
    table : path, optional
        Measured click statistics, with their own settings. Without it, a link is simulated.
    protocol : {"bb84", "six-state"}
        The protocol of quantum key distribution.
    loss : float, sequence of float or str, optional
        Of the simulated link, in dB. Text may be a list, "0,10,20", or a range, by default
        "0:45:1".
    error_rate : float or str, optional
        The probability that a simulated photon reaches the wrong detector; by default 5 %.
    intensities : sequence of float, optional
        The mean photon numbers of the simulated pulses; by default 0.001, 0.01 and 0.5.
    transmissions : sequence of float, optional
        Of the attenuator before each simulated detector; by default 0.94, 0.96, 0.98 and 1.
    efficiency : float or str
        Of both detectors.
    dark_count : float or str, optional
        The probability that a detector clicks in an empty gate. A table needs it; the simulated
        link has 1e-6 by default.
    confidence : float or str
        The probability that the bounds hold, for a table of counts.

    Returns
    -------
    KeyRate
        Bits of key for each pulse, at each loss.

    Raises
    ------
    InputError
        If the table lacks rows that the protocol needs, or is given with a simulated link's
        options.

    Examples
    --------
    >>> import tcspc_hd
    >>> link = tcspc_hd.qkd(protocol="bb84", loss=[0, 10])
    >>> print(link.key_rate[0] > link.key_rate[1] > 0)
    True
    """
    protocol = cast('Literal["bb84", "six-state"]', str(protocol).lower())
    if protocol not in BASES:
        raise InputError(f"`protocol` is {protocol!r}; choose from {', '.join(BASES)}.")
    bases, level = len(BASES[protocol]), confidence_of(confidence)
    own = {
        "efficiency": fraction("efficiency", efficiency),
        "dark_count": _DARK_COUNT if dark_count is None else fraction("dark_count", dark_count),
    }
    rounding: Floats | None
    if table is None:
        losses = _losses("0:45:1" if loss is None else loss)
        error = _ERROR_RATE if error_rate is None else fraction("error_rate", error_rate)
        laser = Laser(_INTENSITIES if intensities is None else numbers("intensities", intensities))
        levels = (
            _TRANSMISSIONS
            if transmissions is None
            else numbers("transmissions", transmissions, fractions=True)
        )
        detector = ThresholdDetector(levels, **own)
        _check_settings(laser, detector)
        values = depolarising_link(laser, detector, losses, error, bases)
        rounding, sources = np.array(FINEST_ROUNDING), []
    else:
        if any(each is not None for each in (loss, error_rate, intensities, transmissions)):
            raise InputError(
                "A table has its own loss, errors and settings; leave those options out."
            )
        found = _read(Path(table), bases)
        if dark_count is None:
            raise InputError(
                "Give `dark_count`: the probability that a detector clicks in an empty gate."
            )
        laser = Laser(found.intensities[0])
        detector = ThresholdDetector(np.asarray(found.transmissions[0]), **own)
        _check_settings(laser, detector)
        values, losses, error = found.values[None, :bases], np.full(1, np.nan), None
        rounding = None if found.rounding is None else found.rounding[None, :bases]
        sources = [{"file": file_name(found.path)}]
    stated = level if rounding is None else None
    with one_blas_thread():
        findings = key_rates(
            values,
            laser,
            detector,
            stated,
            0 if rounding is None else rounding,
            is_measured=bool(sources),
        )
    if table is not None:
        refuse_impossible(Path(table), findings.warnings)
    settings = {"intensities": laser.intensities, "transmissions": detector.transmissions, **own}
    return KeyRate(
        **vars(findings),
        protocol=protocol,
        loss_db=losses,
        error_rate=error,
        confidence=stated,
        _provenance={"sources": sources, "settings": settings | {"error_rate": error}},
    )


def _losses(given: Numbers) -> Floats:
    if isinstance(given, str):
        given = given.lower().replace("db", "")
    if isinstance(given, str) and ":" in given:
        ends = numbers("loss", given.split(":"))
        first, last, step = [*ends, 1.0][:3]
        if len(ends) > 3 or step <= 0 or not 0 <= (last - first) / step < _MOST_LOSSES:
            raise InputError(
                f"`loss` is {given!r}; give FIRST:LAST:STEP in dB, with at most "
                f"{_MOST_LOSSES} steps."
            )
        losses = np.round(first + step * np.arange(int((last - first) / step + 1e-9) + 1.0), 10)
    else:
        losses = np.array(numbers("loss", given))
    if not 0 < len(losses) <= _MOST_LOSSES or losses.min() < 0 or losses.max() > _HIGHEST_LOSS:
        raise InputError(f"Give 1 to {_MOST_LOSSES} losses, each from 0 to {_HIGHEST_LOSS} dB.")
    return np.asarray(losses, float)


def _check_settings(laser: Laser, detector: ThresholdDetector) -> None:
    for name, count in (
        ("intensities", len(laser)),
        ("transmissions", len(detector.transmissions)),
    ):
        if not 2 <= count <= _MOST_SETTINGS:
            raise InputError(
                f"There are {count} {name}. Give 2 to {_MOST_SETTINGS}: with one, single photons "
                "cannot be told from others."
            )


def _read(path: Path, bases: int) -> CountTable:
    table = read_counts(path, {"basis": ["Z", "X", "Y"], "bit": ["0", "1"]})
    first, *others = table.transmissions
    if len(table.intensities) != 1 or len(others) != 1 or first is None or others[0] is None:
        raise InputError(
            f"{path} needs the columns basis, bit, intensity, transmission1, transmission2, "
            "click1, click2, and count or probability."
        )
    if not np.array_equal(first, others[0]):
        raise InputError(
            f"{path}: both detectors must have the same transmissions, for the proof to hold."
        )
    for basis, by_bit in zip(
        BASES["six-state"][:bases], table.values[:, :, -1, -1, -1], strict=False
    ):
        if not by_bit.any(axis=(1, 2)).all():
            raise InputError(
                f"{path} lacks basis {basis} at the highest intensity and transmissions. This "
                "protocol needs those rows for both bits."
            )
    return table
