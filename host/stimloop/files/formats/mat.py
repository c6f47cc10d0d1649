"""MATLAB files of versions 5 to 7, as in MathWorks' "MAT-File Format". Version 7.3 is HDF5.

SciPy's reader is not used: one wrong byte can crash it, and it makes room for any size on trust.
Only what can hold a signal is opened, which is real numbers, and single structs and cells.
"""

import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from stimloop.files import limits
from stimloop.files.formats.arrays import tables_from
from stimloop.files.table import Table

_HEADER_BYTES = 128
_TAG_BYTES = 8
_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_MOST_DIMENSIONS = 32

# Kinds of element.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15

# Classes of array.
_CELL, _STRUCT, _OBJECT = 1, 2, 3
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]  # its kind and its content


def read(path: Path) -> list[Table]:
    content = memoryview(path.read_bytes())
    order = _ORDERS.get(bytes(content[_HEADER_BYTES - 4 : _HEADER_BYTES]))
    if not order:
        raise ValueError("its header is damaged")
    return tables_from(path, _tree(_Reader(path, order).variables(content[_HEADER_BYTES:])))


class _Reader:
    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order = path, order
        self._arrays = self._values = self._inflated_bytes = 0

    def variables(self, content: memoryview) -> Iterator[tuple[str, object]]:
        for kind, data in self._elements(content):
            name, value = self._array(self._inflate(data) if kind == _COMPRESSED else (kind, data))
            if name:  # MATLAB keeps its objects' workings in an array without one
                yield name, value

    def _elements(self, content: memoryview) -> Iterator[Element]:
        at = 0
        while at < len(content):
            kind, size = struct.unpack_from(self._order + "II", content, at)
            if kind >> 16:  # up to four bytes lie within the tag
                yield kind & 0xFFFF, content[at + 4 : at + _TAG_BYTES][: kind >> 16]
                at += _TAG_BYTES
                continue
            at += _TAG_BYTES + size
            if at > len(content):
                raise ValueError("it is cut short or damaged")
            yield kind, content[at - size : at]
            at += 0 if kind == _COMPRESSED else -size % _TAG_BYTES

    def _inflate(self, packed: memoryview) -> Element:
        """Unpack no more than the element inside declares, and only if that is within the limit."""
        tag = zlib.decompressobj().decompress(packed[: 1 << 16], _TAG_BYTES)
        kind, size = struct.unpack(self._order + "II", tag)
        self._inflated_bytes += size
        limits.check_size(self._path, 0, self._inflated_bytes // 8)
        content = zlib.decompressobj().decompress(packed, size + 2 * _TAG_BYTES)  # room for padding
        if not _TAG_BYTES <= len(content) - size < 2 * _TAG_BYTES:
            raise ValueError("it is cut short or damaged")
        return kind, memoryview(content)[_TAG_BYTES : _TAG_BYTES + size]

    def _array(self, element: Element, depth: int = 0) -> tuple[str, object]:
        """Return its name, and its numbers, its fields or None."""
        self._arrays += 1
        limits.check_arrays(self._path, self._arrays)
        limits.check_depth(self._path, depth)
        kind, content = element
        if kind != _MATRIX:
            raise ValueError("an array is damaged")
        if not content:
            return "", None
        parts = self._elements(content)
        flags = int(self._numbers(_next(parts))[0])
        sort = flags & 0xFF
        if sort not in (_CELL, _STRUCT, _OBJECT, *_NUMERIC) or flags & _COMPLEX_FLAG:
            return "", None
        shape = [int(size) for size in self._numbers(_next(parts))[:_MOST_DIMENSIONS]]
        name = _text(_next(parts)[1])
        if sort in _NUMERIC:
            values = self._numbers(_next(parts))
            self._values += len(values)
            limits.check_size(self._path, 0, self._values)
            return name, values.reshape(shape, order="F")
        if math.prod(shape) != 1:
            return name, None
        if sort == _CELL:
            return name, self._array(_next(parts), depth + 1)[1]
        if sort == _OBJECT:
            _next(parts)  # the name of its class
        return name, _tree(self._fields(parts, depth + 1))

    def _fields(self, parts: Iterator[Element], depth: int) -> Iterator[tuple[str, object]]:
        width, names = int(self._numbers(_next(parts))[0]), _next(parts)[1]
        for at in range(0, len(names), max(width, 1)):
            yield _text(names[at : at + width]), self._array(_next(parts), depth)[1]

    def _numbers(self, element: Element) -> np.ndarray:
        kind, content = element
        if kind not in _TYPES:
            raise ValueError("an array has numbers of no known type")
        return np.frombuffer(content, self._order + _TYPES[kind])


def _next(parts: Iterator[Element]) -> Element:
    for part in parts:
        return part
    raise ValueError("an array is cut short")


def _text(content: memoryview) -> str:
    return bytes(content).partition(b"\0")[0].decode("latin-1")


def _tree(items: Iterable[tuple[str, object]]) -> dict[str, object]:
    """A name can come twice, as when MATLAB shortens two long ones. SciPy's spelling is kept."""
    tree, uses = {}, Counter[str]()
    for name, item in items:
        tree[f"_{uses[name]}_{name}" if uses[name] else name] = item
        uses[name] += 1
    return tree
