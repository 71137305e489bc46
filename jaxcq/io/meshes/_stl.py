"""STL files, as text or binary."""

import re

import numpy as np
from jaxtyping import Float, Int, Shaped

from ..._support import SceneError
from ._notes import Notes
from ._polygons import Faces
from ._words import PADDING, Words, plain_text, runs

_HEADER = 84  # bytes, with the count of triangles
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def is_binary_stl(data: bytes) -> bool:
    """By its size alone, since its header may hold anything, even the word that starts a text file."""
    return len(data) > _HEADER and len(data) == _HEADER + _count(data) * _RECORD.itemsize


def read_stl(data: bytes, notes: Notes) -> Faces:
    """All solids of a file are taken together."""
    start = data[:4000].replace(b"\0", b"")
    is_text = re.search(rb"(?i)outer\s+loop", start) or (re.search(rb"(?i)solid", start) and 0 not in data[:_HEADER])
    if is_text and not is_binary_stl(data):
        points, sizes = _read_text(plain_text(data).lower(), notes)
    else:
        points = _read_binary(data, notes)
        sizes = np.full(len(points) // 3, 3)
    return Faces(points, np.arange(len(points)), sizes)


def _count(data: bytes) -> int:
    return int.from_bytes(data[_HEADER - 4 : _HEADER], "little")


def _read_binary(data: bytes, notes: Notes) -> Float[np.ndarray, "corner 3"]:
    count, room = _count(data), (len(data) - _HEADER) // _RECORD.itemsize
    if count > room:
        raise SceneError(
            f"This is not a whole STL file: its header counts {count:,} triangles, but it has room for "
            f"{max(room, 0):,}. Copy or export it again."
        )
    records, rest = np.frombuffer(data, _RECORD, room, _HEADER), data[_HEADER + count * _RECORD.itemsize :]
    if is_binary_stl(rest) or _holds_triangles(rest[_HEADER:], _count(rest)):
        notes.append("The file is several STL files in a row, which were read as one.")
        return np.vstack([_points(records[:count]), _read_binary(rest, notes)])
    if _holds_triangles(rest, room - count):
        notes.append(f"The header counts {count:,} triangles, but the file holds {room:,}. All were read.")
        count, rest = room, data[_HEADER + records.nbytes :]
    if rest.strip(PADDING):
        notes.append(f"The {len(rest):,} bytes after the last triangle were skipped.")
    return _points(records[:count])


def _points(records: Shaped[np.ndarray, " triangle"]) -> Float[np.ndarray, "corner 3"]:
    return records["corners"].astype(float).reshape(-1, 3)


def _holds_triangles(data: bytes, count: int) -> bool:
    """Whether bytes start with `count` records whose normals are units, or left at zero."""
    if not 0 < count <= len(data) // _RECORD.itemsize:
        return False
    records = np.frombuffer(data, _RECORD, count)
    lengths = np.linalg.norm(records["normal"].astype(float), axis=1)
    return bool(records["corners"].any() and np.all((lengths == 0) | (np.abs(lengths - 1) < 1e-2)))


def _read_text(text: bytes, notes: Notes) -> tuple[Float[np.ndarray, "corner 3"], Int[np.ndarray, " facet"]]:
    """The corners of all facets, and how many each has."""
    text = re.sub(rb"solid(?![^\n]*facet\s+normal)[^\n]*", b"solid", text)  # a name may hold any word
    words = Words(text)
    starts = np.flatnonzero((words.all[:-1] == b"outer") & (words.all[1:] == b"loop")) + 2
    ends = np.flatnonzero(words.all == b"endloop")
    if len(starts) != len(ends) or np.any(ends < starts):
        raise SceneError("This is not a whole STL file: a facet is cut short. Copy or export it again.")
    sizes, spare = np.divmod(ends - starts, 4)
    vertices = runs(starts, sizes, 4)
    for word in starts[spare > 0]:
        raise SceneError(
            f"The facet with the line {words.quote(word)} does not give three numbers for each vertex. "
            "Correct it, or export the mesh again."
        )
    for word in np.setxor1d(vertices, np.flatnonzero(words.all == b"vertex")):
        raise SceneError(f"The line {words.quote(word)} is out of place. Correct it, or export the mesh again.")
    if len(ends) and not re.search(rb"end\s*solid", text[text.rindex(b"endloop") :]):
        notes.append("The file does not end with 'endsolid', so check that it is whole.")
    return words.numbers(vertices[:, None] + np.arange(1, 4)), sizes
