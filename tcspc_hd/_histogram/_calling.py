"""Calling the compiled loops: the form of their arguments, and their threads."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._histogram._loops import MOST_UNROLLED
from tcspc_hd.analysis._arrays import Floats

_SAMPLES_FOR_A_THREAD = 2**20


def useful_threads(records: NDArray[Any], most: int) -> int:
    return max(min(most, records.size // _SAMPLES_FOR_A_THREAD), 1)


def together(work: Callable[..., None], jobs: list[tuple[int, int, int]]) -> None:
    """Plain threads, as a pool refuses work while the interpreter waits for a run to finish."""
    failures: list[BaseException] = []

    def guarded(*job: int) -> None:
        try:
            work(*job)
        except BaseException as error:
            failures.append(error)

    others = [threading.Thread(target=guarded, args=job) for job in jobs[1:]]
    for thread in others:
        thread.start()
    guarded(*jobs[0])
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]


def padded_parts(
    records: NDArray[Any], shots: range, room: int
) -> tuple[tuple[NDArray[Any], int, int], ...]:
    """The loops read `room` samples past a record's end, so the last few records are padded."""
    samples = np.ascontiguousarray(records[shots.start : shots.stop]).ravel()
    length = records.shape[1]
    safe = max(len(shots) - -(-room // length), 0)
    last = np.concatenate([samples[safe * length :], np.zeros(room, samples.dtype)])
    # Read-only, so that one compiled version serves every array.
    samples.flags.writeable = last.flags.writeable = False
    return (samples, shots.start, safe), (last, shots.start + safe, len(shots) - safe)


def compiled_form(weights: Floats, dtype: np.dtype[Any]) -> tuple[Any, ...] | Floats:
    """A tuple's length is part of its type, so the loop over a bin's samples is unrolled."""
    if len(weights) > MOST_UNROLLED:
        return weights
    are_codes = dtype.kind in "iu" and dtype.itemsize <= 2
    fit_32_bits = not (weights % 1).any() and np.abs(weights).sum() < 2**15
    return tuple(weights.astype(np.int16) if are_codes and fit_32_bits else weights)
