"""Plain reads of binary files. A memory map would grow to the size of the file."""

import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from tcspc_hd._importing._records import values_per_piece
from tcspc_hd.errors import InputError


def damaged(path: Path, problem: str) -> InputError:
    return InputError(f"{path} is damaged: {problem}. Save or copy it again.")


def cut_short(path: Path, evidence: str) -> InputError:
    return InputError(f"{path} is cut short: {evidence}. Save or copy it again.")


def not_single_shots(path: Path, what: str) -> InputError:
    return InputError(
        f"{path} holds {what}, and photon statistics need the samples of single shots. Save a "
        "channel that was acquired in the scope's normal sampling mode, without averaging."
    )


def size_of(file: IO[bytes]) -> int:
    return file.seek(0, io.SEEK_END)


def check_size(path: Path, size: int, needed: int, *, spare: int) -> None:
    if size < needed:
        raise cut_short(path, f"it declares {needed:,} bytes, and has {size:,}")
    if size > needed + spare:
        raise damaged(path, f"it has {size - needed:,} bytes more than it declares")


def check_scales(path: Path, *, steps: tuple[float, ...], origins: tuple[float, ...]) -> None:
    if not all(map(math.isfinite, (*steps, *origins))) or min(steps) <= 0:
        raise damaged(path, "its header has an impossible scale")


def read_at(path: Path, file: IO[bytes], offset: int, count: int) -> bytes:
    file.seek(offset)
    if len(data := file.read(count)) < count:
        raise cut_short(path, f"it ends before byte {offset + count:,}")
    return data


def read_values(
    path: Path, file: IO[bytes], offset: int, count: int, dtype: np.dtype[Any]
) -> NDArray[Any]:
    return np.frombuffer(read_at(path, file, offset, count * dtype.itemsize), dtype)


def stream_values(
    path: Path, file: IO[bytes], offset: int, count: int, dtype: np.dtype[Any]
) -> Iterator[NDArray[Any]]:
    step = values_per_piece(dtype)
    for done in range(0, count, step):
        yield read_values(
            path, file, offset + done * dtype.itemsize, min(step, count - done), dtype
        )


def text_of(field: bytes) -> str:
    return field.partition(b"\0")[0].decode("ascii", "replace").strip()
