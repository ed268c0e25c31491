"""The test that a digitiser's driver must pass."""

import json
import math
from collections.abc import Callable

import numpy as np

from tcspc_hd.drivers._digitisers._scaling import same_meaning
from tcspc_hd.drivers._interfaces import (
    Codes,
    ConfirmsTrigger,
    Digitiser,
    RecognisesIdentity,
    RecordFormat,
    TriggersItself,
)
from tcspc_hd.drivers._polling import poll
from tcspc_hd.errors import InstrumentError

_SHOTS = 64
_OTHER_IDENTITY = "Another maker,Another model,0,1.0"


def check_digitiser(
    digitiser: Digitiser, fire: Callable[[int], object], *, timeout: float = 10.0
) -> None:
    """Use a driver as a run would, and check that it keeps the promises of `Digitiser`.

    Those of `ConfirmsTrigger`, `TriggersItself` and `RecognisesIdentity` are checked too, if the
    driver has their methods.

    Parameters
    ----------
    digitiser : Digitiser
        The driver, not yet connected. Its input needs some noise. It is left closed.
    fire : callable
        ``fire(n)`` sends the digitiser n triggers. There must be no others.
    timeout : float
        Seconds to wait for it to arm, or to fill.

    Raises
    ------
    AssertionError
        At the first promise that the driver breaks.

    Examples
    --------
    The example of `Digitiser` passes. This driver forgets to return its identity:

    >>> from tcspc_hd.drivers import check_digitiser
    >>> class Nameless:
    ...     def connect(self): ...
    ...     def close(self): ...
    >>> check_digitiser(Nameless(), fire=lambda triggers: None)
    Traceback (most recent call last):
    AssertionError: connect() must return an identity
    """
    try:
        identity = digitiser.connect()
        _require(isinstance(identity, str), "connect() must return an identity")
        if isinstance(digitiser, RecognisesIdentity):
            _check_recognises(type(digitiser), identity)
        try:
            json.dumps(digitiser.configure() | {}, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise AssertionError(f"configure() must return a dict fit for JSON: {error}") from None
        format = digitiser.format
        _check_format(format)
        most = min(_SHOTS, format.max_shots)
        first, _, second = (_capture(digitiser, n, fire, timeout) for n in (most, 1, most))
        _require(not np.shares_memory(first, second), "fetch() must not reuse its array")
        _require(not np.array_equal(first, second), "fetch() must give new records each time")
        _require(len(np.unique(first, axis=0)) > 1 or most == 1, "each shot must be its own record")

        needed = _arm(digitiser, most, timeout)
        if sent := needed // 2:
            fire(sent)
        _require(not digitiser.is_done(), "is_done() must wait for every trigger")
        _require(digitiser.abort() <= sent, "abort() must not count triggers that never came")
        latest = _capture(digitiser, most, fire, timeout)

        if isinstance(digitiser, TriggersItself):
            digitiser.trigger_itself(most)
            _check_unfired(digitiser.fetch(), most, format, earlier=latest)
            _capture(digitiser, most, fire, timeout)  # It must wait for real triggers again.

        digitiser.close()
        digitiser.connect()
        digitiser.configure()
        _require(
            same_meaning(digitiser.format, format), "connecting again must give the same format"
        )
        _capture(digitiser, most, fire, timeout)
    finally:
        digitiser.close()
    digitiser.close()  # which must be harmless


def _check_format(format: RecordFormat) -> None:
    sizes = (format.sample_interval, format.samples, format.volts_per_code, format.max_shots)
    _require(all(0 < size < math.inf for size in sizes), "the format's sizes must be positive")
    _require(
        -32768 < format.lowest_code < format.highest_code < 32767,
        "lowest_code and highest_code must leave out the codes of a clipped sample",
    )


def _check_recognises(driver: type[RecognisesIdentity], identity: str) -> None:
    try:
        own, other = driver.recognises(identity), driver.recognises(_OTHER_IDENTITY)
    except TypeError as error:
        raise AssertionError(f"recognises() must be a static method: {error}") from None
    _require(own, "recognises() must accept the identity that connect() returns")
    _require(not other, "recognises() must refuse another maker's instrument")


def _check_unfired(records: Codes, shots: int, format: RecordFormat, earlier: Codes) -> None:
    _require(
        isinstance(records, np.ndarray)
        and records.dtype == np.int16
        and records.shape[1:] == (format.samples,)
        and len(records) >= shots,
        f"after trigger_itself({shots}), fetch() must give at least that many int16 records",
    )
    _require(not np.array_equal(records, earlier), "trigger_itself() must take new records")


def _arm(digitiser: Digitiser, shots: int, timeout: float) -> int:
    needed = digitiser.arm(shots)
    _require(needed >= shots, "arm() must return how many triggers it needs")
    _require(poll(digitiser.is_armed, timeout), "is_armed() must become true after arm()")
    _require(not digitiser.is_done(), "is_done() must be false before any trigger")
    return needed


def _capture(
    digitiser: Digitiser, shots: int, fire: Callable[[int], object], timeout: float
) -> Codes:
    needed = _arm(digitiser, shots, timeout)
    fire(needed)
    _require(poll(digitiser.is_done, timeout), "is_done() must become true after the triggers")
    records, shape = digitiser.fetch(), (needed, digitiser.format.samples)
    _require(
        isinstance(records, np.ndarray) and records.dtype == np.int16 and records.shape == shape,
        f"fetch() must give an int16 array of shape {shape}",
    )
    if (stamps := digitiser.time_stamps()) is not None:
        _require(
            stamps.shape == (needed,) and stamps[0] == 0 and bool((np.diff(stamps) > 0).all()),
            "time_stamps() must give None, or rising seconds from 0, one for each record",
        )
    if isinstance(digitiser, ConfirmsTrigger):
        try:
            digitiser.confirm_trigger()
        except InstrumentError as error:
            raise AssertionError(
                f"confirm_trigger() must pass while nobody changes the trigger: {error}"
            ) from None
    return records


def _require(kept: bool, promise: str) -> None:
    if not kept:
        raise AssertionError(promise)
