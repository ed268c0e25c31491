"""MATLAB's level 5 files (-v6, -v7). scipy.io.loadmat would load a variable whole."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from tcspc_hd._importing._binary_formats._array import BlockReader, StoredArray, spooled
from tcspc_hd._importing._binary_formats._binary import (
    cut_short,
    damaged,
    read_at,
    size_of,
    text_of,
)
from tcspc_hd._importing._binary_formats._named_arrays import pick_array
from tcspc_hd._importing._choice import Choice
from tcspc_hd._importing._records import Records
from tcspc_hd._input._text_files import open_bytes
from tcspc_hd.errors import InputError

MATLAB_MAGIC = b"MATLAB 5.0 MAT-file"
_HEADER_BYTES, _VARIABLE_HEADER_BYTES, _PIECE_BYTES = 128, 1024, 2**20
_MATRIX, _COMPRESSED = 14, 15
_STORED_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_NUMERIC_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_CHARACTER_CLASS, _OPAQUE_CLASS = 4, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


@dataclass(frozen=True, kw_only=True)
class _Variable:
    name: str
    shape: tuple[int, ...]
    flags: int
    element: range
    """Its bytes in the file; if they are compressed, without their tag."""
    is_compressed: bool
    stored_type: int = 0
    values: range = range(0)
    """Their bytes in the element, once it is unpacked."""
    number: float | None = None
    """Its value, if it is a single number."""

    @property
    def array_class(self) -> int:
        return self.flags & 0xFF

    @property
    def is_note(self) -> bool:
        """Text, flags and single numbers leave no choice to make."""
        is_single = self.array_class in _NUMERIC_CLASSES and math.prod(self.shape) <= 1
        is_flag = bool(self.flags & _LOGICAL_FLAG)
        return is_single or is_flag or self.array_class == _CHARACTER_CLASS or not self.name


def open_matlab(path: Path, choice: Choice) -> Records:
    with open_bytes(path) as file:
        order = {b"IM": "<", b"MI": ">"}.get(read_at(path, file, 0, _HEADER_BYTES)[-2:])
        if order is None:
            raise damaged(path, "its header does not give the byte order")
        everything = list(_variables(path, file, order))
    variables = {each.name: each for each in everything if not each.is_note}
    notes = {each.name: each.number for each in everything if each.number is not None}

    def open_array(name: str, choice: Choice) -> Records:
        return _open_variable(path, variables[name], order, choice)

    return pick_array(path, choice, "variable", variables, open_array, lambda _: notes)


def _open_variable(path: Path, variable: _Variable, order: str, choice: Choice) -> Records:
    if variable.array_class not in _NUMERIC_CLASSES:
        raise InputError(
            f'"{variable.name}" in {path} is a struct, a cell, an object or sparse. Save the '
            "samples as a plain matrix; the fields of a struct are read if it is saved with -v7.3."
        )
    is_complex = variable.flags & _COMPLEX_FLAG
    array = StoredArray(
        path=path,
        name=variable.name,
        shape=without_vector_axis(variable.shape),
        dtype=np.dtype("c16" if is_complex else _NUMERIC_CLASSES[variable.array_class]),
        is_column_major=True,
    )
    # Doubles that happen to be whole numbers are stored in a smaller type.
    stored = np.dtype(order + _STORED_TYPES.get(variable.stored_type, "V1"))
    fits = variable.is_compressed or variable.values.stop <= len(variable.element)
    if stored.kind == "V" or len(variable.values) != array.size * stored.itemsize or not fits:
        raise damaged(path, f'the values of "{variable.name}" do not fill its shape')

    @contextmanager
    def opened() -> Iterator[BlockReader]:
        with open_bytes(path) as file:
            if variable.is_compressed:
                with spooled(path, _inflated(path, file, variable.element)) as unpacked:
                    yield array.reader(unpacked, variable.values.start, stored)
            else:
                yield array.reader(file, variable.element.start + variable.values.start, stored)

    return array.records(choice, opened)


def without_vector_axis(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB has no 1-D arrays: a row and a column are both a list of values."""
    return (math.prod(shape),) if len(shape) == 2 and 1 in shape else shape


def _variables(path: Path, file: IO[bytes], order: str) -> Iterator[_Variable]:
    size, position = size_of(file), _HEADER_BYTES
    while position < size:
        kind, length = struct.unpack(f"{order}II", read_at(path, file, position, 8))
        if (end := position + 8 + length) > size:
            raise cut_short(path, f"it declares {end:,} bytes, and has {size:,}")
        if kind == _COMPRESSED:
            element = range(position + 8, end)
            head = next(_inflated(path, file, element), b"")
        elif kind == _MATRIX:
            element = range(position, end)
            head = read_at(path, file, position, min(len(element), _VARIABLE_HEADER_BYTES))
        else:
            raise damaged(path, f"there is no variable at byte {position:,}")
        try:
            yield _variable(head, order, element, is_compressed=kind == _COMPRESSED)
        except struct.error:
            raise damaged(path, f"the variable at byte {position:,} has no header") from None
        position = end


def _variable(head: bytes, order: str, element: range, *, is_compressed: bool) -> _Variable:
    position = 8

    def next_part() -> tuple[int, range]:
        nonlocal position
        kind, length = struct.unpack_from(f"{order}II", head, position)
        start = position + 8
        if kind >> 16:  # up to four bytes share the tag
            kind, length, start = kind & 0xFFFF, kind >> 16, position + 4
        position = -(-(start + length) // 8) * 8
        return kind, range(start, start + length)

    (flags,) = struct.unpack_from(f"{order}I", head, next_part()[1].start)
    shape: tuple[int, ...] = ()
    if flags & 0xFF != _OPAQUE_CLASS:
        lengths = next_part()[1]
        shape = struct.unpack_from(f"{order}{len(lengths) // 4}i", head, lengths.start)
    name = next_part()[1]
    stored_type, values = next_part() if flags & 0xFF in _NUMERIC_CLASSES else (0, range(0))
    stored, data = _STORED_TYPES.get(stored_type), head[values.start : values.stop]
    number = None
    if stored and len(data) == len(values) == int(stored[1]):
        number = float(np.frombuffer(data, order + stored)[0])
    return _Variable(
        number=number,
        name=text_of(head[name.start : name.stop]),
        shape=shape,
        flags=flags,
        element=element,
        is_compressed=is_compressed,
        stored_type=stored_type,
        values=values,
    )


def _inflated(path: Path, file: IO[bytes], element: range) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    try:
        for start in element[::_PIECE_BYTES]:
            packed = read_at(path, file, start, min(_PIECE_BYTES, element.stop - start))
            while piece := inflater.decompress(packed, _PIECE_BYTES):
                yield piece
                packed = inflater.unconsumed_tail
    except zlib.error as error:
        raise damaged(path, f"a variable cannot be unpacked ({error})") from None
    if not inflater.eof:
        raise cut_short(path, "a compressed variable has no end")
