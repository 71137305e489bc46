"""Gmsh's MSH files, versions 2.2 and 4.1, as text or binary."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._errors import SceneError
from ._text import decode

# For each type of element: its dimension, its nodes, and its name if it can be used.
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


class Elements(NamedTuple):
    kind: str
    nodes: np.ndarray  # (element, node): rows of the points


class MeshFile(NamedTuple):
    points: np.ndarray
    groups: dict[tuple[int, str], list[Elements]]  # by dimension and name; "" holds the untagged elements


class _Numbers:
    """The numbers of one section, read in order."""

    def __init__(self, data: bytes, start: int, name: str, binary: dict[str, str] | None) -> None:
        self._data, self._binary, self.position = data, binary, start
        if binary is None:
            self._values, self._next = (
                np.array(data[start : data.index(f"$End{name}".encode(), start)].split(), float),
                0,
            )

    def read(self, kind: str, count: int = 1) -> np.ndarray:
        """`kind` is "int", "size" or "float"."""
        if count < 0:
            raise ValueError("a negative count")
        if self._binary is None:
            found, self._next = self._values[self._next : self._next + count], self._next + count
            if len(found) < count or not np.all(np.abs(found) < 1e18):
                raise ValueError("a section is cut short")
        else:
            found = np.frombuffer(self._data, self._binary[kind], count, self.position)
            self.position += found.nbytes
        return found.astype(float if kind == "float" else np.int64)

    def count_line(self) -> int:
        """Version 2 gives a count as text, also in a binary file."""
        if self._binary is None:
            return int(self.read("int")[0])
        start, self.position = self.position, self._data.index(b"\n", self.position) + 1
        return int(self._data[start : self.position])

    def nodes(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Version 2's records of a tag and three coordinates."""
        if self._binary is None:
            table = self.read("float", 4 * count).reshape(-1, 4)
            return table[:, 0].astype(np.int64), table[:, 1:]
        record = np.dtype([("tag", self._binary["int"]), ("x", self._binary["float"], 3)])
        table = np.frombuffer(self._data, record, count, self.position)
        self.position += table.nbytes
        return table["tag"], table["x"]


def read_gmsh(data: bytes) -> MeshFile:
    try:
        return _read(data)
    except SceneError:
        raise
    except (ValueError, IndexError, KeyError, OverflowError) as error:
        raise SceneError(f"This is not a whole MSH file ({str(error)[:80]}). Save the mesh from Gmsh again.") from None


def _read(data: bytes) -> MeshFile:
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+(\d)\s+(\d+)[ \t\r]*\n", data)
    if header is None:
        raise ValueError("it has no $MeshFormat")
    version, binary = float(header[1]), None
    if version != 4.1 and not 2 <= version < 3:
        raise SceneError(f"The MSH version is {version:g}. Save the mesh as version 4.1 or 2.2.")
    if header[2] == b"1":
        order = "<" if data[header.end()] == 1 else ">"
        binary = {"int": f"{order}i4", "size": f"{order}i{8 if header[3] == b'8' else 4}", "float": f"{order}f8"}

    names, tags_of, blocks, position = {}, {}, [], header.end()
    tags, points = np.zeros(0, int), np.zeros((0, 3))
    while section := re.compile(rb"^\$(?!End)(\w+)[ \t\r]*\n", re.MULTILINE).search(data, position):
        name, position = section[1].decode(), section.end()
        if name == "PhysicalNames":
            text = decode(data[position : data.index(b"$EndPhysicalNames", position)], SceneError)
            names = {(int(d), int(k)): label for d, k, label in re.findall(r'(\d+)\s+(\d+)\s+"(.*)"', text)}
        elif name == "PartitionedEntities":
            raise SceneError("The mesh is partitioned. Save it from Gmsh without partitions.")
        elif name in ("Entities", "Nodes", "Elements"):
            numbers = _Numbers(data, position, name, binary)
            if name == "Entities":
                tags_of = _entities(numbers)
            elif name == "Nodes":
                tags, points = _nodes(numbers) if version > 3 else numbers.nodes(numbers.count_line())
            else:
                blocks = list(
                    _elements(numbers, tags_of) if version > 3 else _old_elements(numbers, binary is not None)
                )
            position = numbers.position
        position = data.index(f"$End{name}".encode(), position)

    by_tag, groups = np.argsort(tags), defaultdict(list)
    for number, physical, nodes in blocks:
        rows = by_tag[np.searchsorted(tags, nodes, sorter=by_tag)]
        if np.any(tags[rows] != nodes) or not np.all(np.isfinite(points[rows])):
            raise ValueError("an element has a node that is missing or not finite")
        dimension, _, kind = _TYPES[number]
        groups[dimension, names.get((dimension, physical), str(physical or ""))].append(Elements(kind, rows))
    return MeshFile(points, dict(groups))


def _node_count(number: int) -> int:
    if number not in _TYPES:
        raise SceneError(
            f"The mesh has elements of Gmsh's type {number}. Mesh with lines, triangles or tetrahedra of order 1 or 2."
        )
    return _TYPES[number][1]


def _entities(numbers: _Numbers) -> dict[tuple[int, int], list[int]]:
    """Each entity's physical tags."""
    found = {}
    for dimension, count in enumerate(numbers.read("size", 4).tolist()):
        for _ in range(count):
            tag, _ = numbers.read("int").item(), numbers.read("float", 6 if dimension else 3)
            found[dimension, tag] = np.abs(numbers.read("int", numbers.read("size").item())).tolist()
            if dimension:
                numbers.read("int", numbers.read("size").item())
    return found


def _nodes(numbers: _Numbers) -> tuple[np.ndarray, np.ndarray]:
    tags, points = [], []
    for _ in range(numbers.read("size", 4)[0]):
        (dimension, _, parametric), count = numbers.read("int", 3).tolist(), numbers.read("size").item()
        tags.append(numbers.read("size", count))
        width = 3 + dimension * parametric
        points.append(numbers.read("float", count * width).reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _elements(numbers: _Numbers, tags_of: dict[tuple[int, int], list[int]]) -> Iterator[tuple[int, int, np.ndarray]]:
    """A type, a physical tag or 0, and nodes (element, node)."""
    for _ in range(numbers.read("size", 4)[0]):
        (dimension, entity, number), count = numbers.read("int", 3).tolist(), numbers.read("size").item()
        width = 1 + _node_count(number)
        nodes = numbers.read("size", count * width).reshape(count, width)[:, 1:]
        yield from ((number, physical, nodes) for physical in tags_of.get((dimension, entity)) or [0])


def _old_elements(numbers: _Numbers, binary: bool) -> Iterator[tuple[int, int, np.ndarray]]:
    left, found = numbers.count_line(), defaultdict(list)
    while left > 0:
        number, count, tags = numbers.read("int", 3).tolist() if binary else (0, 1, 0)
        if not binary:
            _, number, tags = numbers.read("int", 3).tolist()
        width = binary + tags + _node_count(number)
        for row in numbers.read("int", max(count, 1) * width).reshape(-1, width)[:, int(binary) :].tolist():
            found[number, abs(row[0]) if tags else 0].append(row[tags:])
        left -= max(count, 1)
    yield from ((*key, np.array(rows)) for key, rows in found.items())
