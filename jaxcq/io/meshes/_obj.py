"""Wavefront OBJ files."""

import re

import numpy as np
from jaxtyping import Shaped

from ..._support import SceneError
from ._notes import Notes
from ._polygons import Faces
from ._words import Words, plain_text, runs, whole

_NAMING = b"g o usemtl mtllib usemap maplib shadow_obj trace_obj".split()
_APPEARANCE = b"vt vn vp vc s mg lod bevel c_interp d_interp".split()
_KNOWN = {b"v", b"f", *_NAMING, *_APPEARANCE}
# A name may end in a backslash without continuing its line.
_CONTINUED = re.compile(rb"^(?![ \t]*(?:%b)\s)(?:.*\\[ \t]*\n+)+" % b"|".join(_NAMING), re.MULTILINE)


def read_obj(data: bytes, notes: Notes) -> Faces:
    """All objects and groups of a file are taken together."""
    words = Words(_statements(plain_text(data)))
    starts, counts = words.line_starts + 1, words.line_lengths - 1  # of the values after each keyword
    keywords = words.all[words.line_starts]
    _report_others(words, keywords, notes)
    is_vertex, is_face = keywords == b"v", keywords == b"f"

    for word in starts[is_vertex & (counts < 3)]:
        raise SceneError(f"The vertex {words.quote(word - 1)} needs three coordinates. Export the mesh again.")
    extra = runs(starts[is_vertex] + 3, counts[is_vertex] - 3)
    points = words.numbers(starts[is_vertex, None] + np.arange(3))
    words.numbers(extra)  # a weight or a colour; a word there would be a line that has lost its start

    mentions = runs(starts[is_face], counts[is_face])
    indices, defined = whole(words.numbers(mentions)), np.cumsum(is_vertex)[is_face].repeat(counts[is_face])
    corners = np.where(indices < 0, defined + indices, indices - 1)
    for k in np.flatnonzero((corners < 0) | (corners >= len(points))):
        raise SceneError(
            f"The face {words.quote(mentions[k])} uses vertex {indices[k]}, which does not exist: the file has "
            f"{len(points):,}, counted from 1. Correct it, or export the mesh again."
        )
    return Faces(points, corners, counts[is_face])


def _statements(text: bytes) -> bytes:
    """One on each line, without comments, and without the texture and normal of a face's corners."""
    text = re.sub(rb"#[^\n]*", b"", text)
    if b"\\" in text:
        text = _CONTINUED.sub(lambda lines: re.sub(rb"\\[ \t]*\n+", b" ", lines[0]), text)
    return re.sub(rb"/[-/\d]*", b"", text)


def _report_others(words: Words, keywords: Shaped[np.ndarray, " line"], notes: Notes) -> None:
    others = set(keywords) - _KNOWN
    if b"surf" in others:
        raise SceneError("The file holds free-form (NURBS) surfaces. Export them as a polygon mesh.")
    if others:
        lines = words.line_starts[[keyword in others for keyword in keywords]]
        notes.append(f"Lines that describe no face were skipped: {len(lines):,}, the first {words.quote(lines[0])}.")
