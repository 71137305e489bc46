"""Gmsh's MSH files, versions 2.2 and 4.1, as text or binary."""

import re
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int, Real

from ..._support import SceneError, groups
from ..text import decode
from ._words import Words, is_wide, plain_text, runs, whole

# For each type of element that can be used: its dimension, its nodes, and its name.
_TYPES = {
    1: (1, 2, "line"),
    2: (2, 3, "triangle"),
    3: (2, 4, "quadrangle"),
    4: (3, 4, "tetrahedron"),
    8: (1, 3, "line"),
    9: (2, 6, "triangle"),
    11: (3, 10, "tetrahedron"),
    15: (0, 1, "point"),
}
_OTHER_TYPES = {
    "hexahedra": (5, 12, 17),
    "prisms": (6, 13, 18),
    "pyramids": (7, 14, 19),
    "quadrangles of order 2": (10, 16),
    "elements of order 3 or more": range(20, 32),
}
_HEADER = re.compile(rb"\$MeshFormat\s+(\S+)\s+(\d)\s+(\d+)[ \t\r]*\n")
_SECTION = re.compile(rb"^[ \t]*\$(?!End)(\w+)[ \t\r]*\n", re.MULTILINE)
_NAME = re.compile(r'^[ \t]*(\d)[ \t]+(-?\d+)[ \t]+(?:"(.*)"|(\S+))', re.MULTILINE)


class Elements(NamedTuple):
    kind: str
    nodes: Int[np.ndarray, "element node"]  # rows of the points
    entities: Int[np.ndarray, " element"]  # the curve, surface or volume of the geometry that each belongs to


class MeshFile(NamedTuple):
    points: Float[np.ndarray, "point 3"]
    groups: dict[tuple[int, str], list[Elements]]  # by dimension and name; "" holds the untagged elements
    names: list[tuple[int, str]]  # all that the file declares, whether or not an element carries them


class _Block(NamedTuple):
    type: int
    physical: int  # 0 if there is none
    entities: Int[np.ndarray, " element"]
    nodes: Int[np.ndarray, "element node"]  # tags


class _Text:
    """The numbers of one section, read in order. A `kind` is "int", "size" or "float"."""

    def __init__(self, data: bytes, start: int, name: str) -> None:
        self.position = _end_of(name, data, start)
        self._words = Words(data[start : self.position])
        self._values, self._next = self._words.numbers(), 0

    def read(self, kind: str, count: int = 1) -> Real[np.ndarray, " value"]:
        found, self._next = self._values[self._next : self._next + count], self._next + count
        if len(found) != count:
            raise ValueError("a section is cut short")
        return found if kind == "float" else whole(found)

    def is_finished(self) -> bool:
        return self._next == len(self._values)

    def _lines(self, shortest: int) -> tuple[Int[np.ndarray, " line"], Int[np.ndarray, " line"]]:
        """Version 2 has a count, and then a record on each line. Gives their starts and lengths."""
        starts, lengths = self._words.line_starts[1:], self._words.line_lengths[1:]
        if (count := self.read("int").item()) != len(starts):
            raise ValueError(f"a section counts {count:,} lines, but has {len(starts):,}")
        for word in starts[lengths < shortest]:
            raise ValueError(f"the line {self._words.quote(word)} is cut short")
        self._next = len(self._values)
        return starts, lengths

    def old_nodes(self, parametric: bool) -> tuple[Int[np.ndarray, " node"], Float[np.ndarray, "node 3"]]:
        starts, lengths = self._lines(4)
        for word in () if parametric else starts[lengths > 4]:
            raise ValueError(f"the line {self._words.quote(word)} is too long")
        return whole(self._values[starts]), self._values[starts[:, None] + [1, 2, 3]]

    def old_elements(self) -> Iterator[_Block]:
        starts, lengths = self._lines(4)
        values = whole(self._values)
        types, tag_counts = values[starts + 1], values[starts + 2]
        for word in starts[(tag_counts < 0) | (lengths != 3 + tag_counts + _node_counts(types))]:
            raise ValueError(f"the line {self._words.quote(word)} does not fit its type of element")
        return _old_blocks(values, types, starts + 3, tag_counts)


class _Binary:
    """The same from a binary file."""

    def __init__(self, data: bytes, start: int, name: str, order: str, size: int) -> None:
        self._data, self.position, self._name, self._order = data, start, name, order
        self._types = {"int": f"{order}i4", "size": f"{order}i{size}", "float": f"{order}f8"}

    def read(self, kind: str, count: int = 1) -> Real[np.ndarray, " value"]:
        if count < 0:
            raise ValueError("a count is negative")
        found = np.frombuffer(self._data, self._types[kind], count, self.position)
        self.position += found.nbytes
        return found.astype(float if kind == "float" else np.int64)

    def is_finished(self) -> bool:
        return not self._data[self.position : _end_of(self._name, self._data, self.position)].strip()

    def _count(self) -> int:
        """Version 2 gives a count as text, also here."""
        start, self.position = self.position, self._data.index(b"\n", self.position) + 1
        if not 0 <= (count := int(self._data[start : self.position])) <= len(self._data):
            raise ValueError("a section is cut short")
        return count

    def old_nodes(self, parametric: bool) -> tuple[Int[np.ndarray, " node"], Float[np.ndarray, "node 3"]]:
        count, record = self._count(), np.dtype([("tag", self._types["int"]), ("x", self._types["float"], 3)])
        if parametric:  # a node is followed by its entity's dimension and tag, and its place on a curve or a surface
            records = []
            for _ in range(count):
                records.append(self._data[self.position : self.position + record.itemsize])
                (dimension,) = struct.unpack_from(self._order + "i", self._data, self.position + record.itemsize)
                self.position += record.itemsize + 8 + 8 * (dimension % 3)
            table = np.frombuffer(b"".join(records), record, count)
        else:
            table = np.frombuffer(self._data, record, count, self.position)
            self.position += table.nbytes
        return table["tag"], table["x"]

    def old_elements(self) -> Iterator[_Block]:
        left, room = self._count(), (len(self._data) - self.position) // 4
        values = np.frombuffer(self._data, self._types["int"], room, self.position).astype(np.int32)
        numbers, at, found = values.data, 0, []
        while left > 0:  # Gmsh gives each element a heading; other programs give one to many
            number, count, tag_count = numbers[at : at + 3]
            width = 1 + tag_count + _node_count(number)
            if count < 0 or tag_count < 0 or at + 3 + count * width > room:
                raise ValueError("a section is cut short")
            found.append((number, tag_count, count, at + 4, width))
            at, left = at + 3 + count * width, left - count
        self.position += 4 * at
        table = np.array(found, int).reshape(-1, 5)
        types, tag_counts, _, first, widths = table.repeat(table[:, 2], axis=0).T
        return _old_blocks(values, types, first + widths * runs(0 * table[:, 2], table[:, 2]), tag_counts)


_Numbers = _Text | _Binary


def read_gmsh(data: bytes) -> MeshFile:
    try:
        return _read(data)
    except SceneError:
        raise
    except (ValueError, IndexError, OverflowError, struct.error) as error:
        raise SceneError(f"This is not a whole MSH file ({str(error)[:120]}). Save the mesh from Gmsh again.") from None


def _read(data: bytes) -> MeshFile:
    header = None if is_wide(data) else _HEADER.search(data)
    if header is None or header[2] != b"1":
        header = _HEADER.search(data := plain_text(data))
    if header is None:
        raise ValueError("it has no $MeshFormat")
    if (version := float(header[1])) != 4.1 and not 2 <= version < 3:
        raise SceneError(f"The MSH version is {version:g}. Save the mesh as version 4.1 or 2.2.")
    order, size = "<" if data[header.end()] == 1 else ">", 8 if header[3] == b"8" else 4

    names: dict[tuple[int, int], str] = {}
    physicals: dict[tuple[int, int], list[int]] = {}
    nodes: list[tuple[Int[np.ndarray, " node"], Float[np.ndarray, "node 3"]]] = []
    blocks: list[_Block] = []
    position = header.end()
    while section := _SECTION.search(data, position):
        name, position = section[1].decode(), section.end()
        if name == "PhysicalNames":
            names |= _names(data[position : _end_of(name, data, position)])
        elif name == "PartitionedEntities":
            raise SceneError("The mesh is partitioned. Save it from Gmsh without partitions.")
        elif name in ("Nodes", "ParametricNodes", "Elements") or (name == "Entities" and version > 3):
            numbers = _Binary(data, position, name, order, size) if header[2] == b"1" else _Text(data, position, name)
            if name == "Entities":
                physicals |= _entities(numbers)
            elif name == "Elements":
                blocks += _elements(numbers, physicals) if version > 3 else numbers.old_elements()
            else:
                nodes += _nodes(numbers) if version > 3 else [numbers.old_nodes(name == "ParametricNodes")]
            if not numbers.is_finished():
                raise ValueError(f"${name} holds more than it counts")
            position = numbers.position
        position = _end_of(name, data, position)
    if not nodes:
        raise SceneError("The file has no nodes. Mesh the geometry before saving it.")
    return _assemble(nodes, blocks, names)


def _end_of(name: str, data: bytes, start: int) -> int:
    if (end := data.find(f"$End{name}".encode(), start)) < 0:
        raise ValueError(f"it has no $End{name}")
    return end


def _names(section: bytes) -> dict[tuple[int, int], str]:
    found = _NAME.findall(decode(section, SceneError))
    return {(int(dimension), int(tag)): quoted or bare for dimension, tag, quoted, bare in found}


def _assemble(
    nodes: list[tuple[Int[np.ndarray, " node"], Float[np.ndarray, "node 3"]]],
    blocks: list[_Block],
    names: dict[tuple[int, int], str],
) -> MeshFile:
    tags, points = map(np.concatenate, zip(*nodes, strict=True))
    known, first, which = np.unique(tags, return_index=True, return_inverse=True)
    if not np.array_equal(points, points[first[which]], equal_nan=True):
        raise ValueError("two different nodes have one number")
    found = defaultdict(list)
    for block in blocks:
        for tag in block.nodes[known.take(at := np.searchsorted(known, block.nodes), mode="clip") != block.nodes]:
            raise ValueError(f"an element uses node {tag}, which is missing")
        dimension, _, kind = _TYPES[block.type]
        tag = block.physical  # its sign only turns the elements over
        name = names.get((dimension, tag)) or names.get((dimension, -tag)) or str(abs(tag) or "")
        if len(at):
            found[dimension, name].append(Elements(kind, first[at], np.abs(block.entities)))
    return MeshFile(points.astype(float), dict(found), [(dimension, name) for (dimension, _), name in names.items()])


def _node_count(number: int) -> int:
    if number not in _TYPES:
        kind = next((name for name, numbers in _OTHER_TYPES.items() if number in numbers), "unknown elements")
        raise SceneError(
            f"The mesh has {kind} (Gmsh's type {number}). Mesh with lines, triangles or tetrahedra of order 1 or 2."
        )
    return _TYPES[number][1]


def _node_counts(types: Int[np.ndarray, " element"]) -> Int[np.ndarray, " element"]:
    numbers, which = np.unique(types, return_inverse=True)
    return np.array([_node_count(number) for number in numbers.tolist()], int)[which]


def _entities(numbers: _Numbers) -> dict[tuple[int, int], list[int]]:
    """Each entity's physical tags."""
    found = {}
    for dimension, count in enumerate(numbers.read("size", 4).tolist()):
        for _ in range(count):
            tag, _ = numbers.read("int").item(), numbers.read("float", 6 if dimension else 3)
            found[dimension, tag] = numbers.read("int", numbers.read("size").item()).tolist()
            if dimension:
                numbers.read("int", numbers.read("size").item())
    return found


def _nodes(numbers: _Numbers) -> Iterator[tuple[Int[np.ndarray, " node"], Float[np.ndarray, "node 3"]]]:
    for _ in range(numbers.read("size", 4)[0]):
        (dimension, _, parametric), count = numbers.read("int", 3).tolist(), numbers.read("size").item()
        tags, width = numbers.read("size", count), 3 + dimension * parametric
        yield tags, numbers.read("float", count * width).reshape(count, width)[:, [0, 1, 2]]


def _elements(numbers: _Numbers, physicals: dict[tuple[int, int], list[int]]) -> Iterator[_Block]:
    for _ in range(numbers.read("size", 4)[0]):
        (dimension, entity, number), count = numbers.read("int", 3).tolist(), numbers.read("size").item()
        width = 1 + _node_count(number)
        nodes = numbers.read("size", count * width).reshape(count, width)[:, 1:]
        for physical in physicals.get((dimension, entity), physicals.get((dimension, -entity))) or [0]:
            yield _Block(number, physical, np.full(count, entity), nodes)


def _old_blocks(
    values: Int[np.ndarray, " value"],
    types: Int[np.ndarray, " element"],
    starts: Int[np.ndarray, " element"],
    tag_counts: Int[np.ndarray, " element"],
) -> Iterator[_Block]:
    """In version 2 each element has tags from `starts`, the first two physical and elementary, and then its nodes."""
    physical, entity = (np.where(tag_counts > k, values.take(starts + k, mode="clip"), 0) for k in (0, 1))
    for rows in sorted(groups(types, physical), key=lambda rows: rows[0]):
        number = int(types[rows[0]])
        nodes = values[(starts[rows] + tag_counts[rows])[:, None] + np.arange(_node_count(number))]
        yield _Block(number, int(physical[rows[0]]), entity[rows], nodes)
