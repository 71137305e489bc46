"""PLY files, as text or in binary of either byte order."""

import codecs
import re
import struct
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Real

from ..._support import SceneError
from ._notes import Notes
from ._polygons import Faces
from ._words import PADDING, Words, is_wide, plain_text, runs, whole

_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
# The codes are those of both NumPy and `struct`.
_CODES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "e": "float16",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}


class _Property(NamedTuple):
    name: str
    code: str
    count_code: str | None  # of the length, if it is a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


class _Column(NamedTuple):
    """Where the values of one property are."""

    code: str
    starts: Int[np.ndarray, " row"]  # bytes
    counts: Int[np.ndarray, " row"]  # values


class _Body:
    """What follows the header. Text is held as if it were binary, with every number a double."""

    def __init__(self, data: bytes, form: str) -> None:
        self.is_text, self._order, self.position = form == "ascii", _BYTE_ORDERS[form], 0
        self.data = Words(plain_text(data)).numbers().tobytes() if self.is_text else data

    def _stored(self, code: str) -> str:
        return self._order + ("d" if self.is_text else code)

    def locate(self, element: _Element) -> dict[str, _Column]:
        """Pass over an element's rows."""
        cut_short = SceneError(
            f"This is not a whole PLY file: it does not hold the {element.rows:,} rows of '{element.name}' that its "
            "header describes. Copy or export it again."
        )
        if not element.properties:
            return {}
        if element.rows > len(self.data):
            raise cut_short
        sizes = [struct.calcsize(self._stored(part.code)) for part in element.properties]
        if any(part.count_code for part in element.properties):
            try:
                starts, counts = self._walk(element, sizes)
            except (struct.error, ValueError, OverflowError):
                raise cut_short from None
        else:
            starts = self.position + sum(sizes) * np.arange(element.rows)[:, None] + np.cumsum(sizes) - sizes
            counts = np.ones_like(starts)
            self.position += sum(sizes) * element.rows
        if self.position > len(self.data):
            raise cut_short
        return {part.name: _Column(part.code, starts[:, k], counts[:, k]) for k, part in enumerate(element.properties)}

    def _walk(
        self, element: _Element, sizes: list[int]
    ) -> tuple[Int[np.ndarray, "row property"], Int[np.ndarray, "row property"]]:
        """Starts and counts. Each list's length says where the next begins, so rows go one by one."""
        lengths = [struct.Struct(self._stored(p.count_code)) if p.count_code else None for p in element.properties]
        layout, found, position = list(zip(lengths, sizes, strict=True)), [], self.position
        for _ in range(element.rows):
            for length, size in layout:
                count = 1
                if length:
                    (count,) = length.unpack_from(self.data, position)
                    position += length.size
                    if count < 0 or count % 1:
                        raise ValueError
                found.append((position, count))
                position += int(count) * size
        self.position, table = position, np.array(found, np.int64).reshape(element.rows, len(sizes), 2)
        return table[..., 0], table[..., 1]

    def values(self, column: _Column) -> Real[np.ndarray, " value"]:
        kind = np.dtype(self._stored(column.code))
        return np.frombuffer(self.data, np.uint8)[runs(column.starts, column.counts * kind.itemsize)].view(kind)


def read_ply(data: bytes, notes: Notes) -> Faces:
    header, rest = _split(plain_text(data) if is_wide(data) else data.removeprefix(codecs.BOM_UTF8))
    form, elements = _parse_header(header)
    body = _Body(rest, form)
    columns = {element.name: body.locate(element) for element in elements}
    if left := body.data[body.position :]:
        if body.is_text:
            raise SceneError("The PLY file has more numbers than its header describes. Correct it, or export it again.")
        if left.strip(PADDING):
            notes.append(f"The {len(left):,} bytes after the last element were skipped.")
    if any(element.name == "tristrips" and element.rows for element in elements):
        raise SceneError("The PLY file holds triangle chunks. Export it with plain faces.")
    points, face = _points(body, columns.get("vertex", {})), columns.get("face", {})
    lists = [name for name in face if re.fullmatch("vertex_ind(ex|ices)", name) or len(face) == 1]
    if not lists:
        return Faces(points, np.zeros(0, int), np.zeros(0, int))
    corners = whole(body.values(face[lists[0]]))
    for index in corners[(corners < 0) | (corners >= len(points))]:
        raise SceneError(
            f"A face uses vertex {index}, which does not exist: the file has {len(points):,}, counted from 0. "
            "Export the mesh again."
        )
    return Faces(points, corners, face[lists[0]].counts)


def _split(data: bytes) -> tuple[str, bytes]:
    start = re.match(rb"(?i)\s*ply[ \t]*(\r*\n|\r)", data)
    line_end = rb"\r" if start and start[1] == b"\r" else rb"\r*\n"
    end = re.search(rb"[\r\n][ \t]*end_header[ \t]*" + line_end, data)
    if start is None or end is None:
        raise SceneError("This is not a whole PLY file: it has no header from 'ply' to 'end_header'. Export it again.")
    return data[start.end() : end.start()].decode("ascii", "replace"), data[end.end() :]


def _parse_header(header: str) -> tuple[str, list[_Element]]:
    form, elements = None, []
    for line in re.split(r"[\r\n]", header.lower()):
        match line.split():
            case ["format", name, *_] if name in _BYTE_ORDERS:
                form = name
            case ["element", name, rows] if rows.isdigit():
                elements.append(_Element(name, int(rows), []))
            case ["property", "list", length, kind, name] if elements and length in _CODES and kind in _CODES:
                elements[-1].properties.append(_Property(name, _CODES[kind], _CODES[length]))
            case ["property", kind, name, *_] if elements and kind in _CODES:
                elements[-1].properties.append(_Property(name, _CODES[kind], None))
            case ["format" | "element" | "property", *_]:
                raise SceneError(f"The PLY header's line {line[:60]!r} is not understood. Export the mesh again.")
    if form is None:
        raise SceneError("The PLY header has no 'format' line. Export the mesh again.")
    return form, elements


def _points(body: _Body, vertex: dict[str, _Column]) -> Float[np.ndarray, "point 3"]:
    if not all(axis in vertex and np.all(vertex[axis].counts == 1) for axis in "xyz"):
        raise SceneError("The PLY file's vertices have no x, y and z. Export the mesh again.")
    points = np.column_stack([body.values(vertex[axis]).astype(float) for axis in "xyz"])
    if body.is_text and len(points) and all(vertex[axis].code == "f" for axis in "xyz"):
        # Text then agrees with binary, unless it lies so far from the origin that it needs its further digits.
        single = points.astype(np.float32).astype(float)
        return single if np.abs(single - points).max() <= 1e-6 * np.ptp(points, axis=0).max() else points
    return points
