"""From the lines or triangles around a region to its shape."""

import numpy as np
from jaxtyping import Float, Int

from ..._support import MOST_TRIANGLES, MOST_VERTICES, SceneError, check
from ...geometry import Bezier, Outline, Surface, place
from ._mending import mended
from ._notes import Notes


def require_finite(points: Float[np.ndarray, "point dimension"]) -> None:
    for point in points[~np.all(np.abs(points) < 1e100, axis=1)]:
        raise SceneError(f"The mesh has a vertex at {place(point)}, which is not finite. Export it again.")


def shape_within(
    points: Float[np.ndarray, "point dimension"], rows: Int[np.ndarray, "element node"], notes: Notes
) -> Surface | Outline:
    """`rows` are the corners of each line or triangle, and then its middles in a second-order mesh."""
    is_solid = points.shape[1] == 3
    check.at_most("interface elements", len(rows), MOST_TRIANGLES if is_solid else MOST_VERTICES, "Mesh more coarsely.")
    used, renumbered = np.unique(rows, return_inverse=True)
    points, rows = points[used], renumbered.reshape(rows.shape)
    if is_solid and len(rows):
        points, rows = mended(points, rows, notes)
    if not len(rows):
        raise SceneError("The elements enclose nothing, since they all are degenerate. Check the export's precision.")
    return Surface(points, rows) if is_solid else _outline(points, rows)  # type: ignore[arg-type]


def _outline(points: Float[np.ndarray, "point 2"], lines: Int[np.ndarray, "line node"]) -> Outline:
    ends, partner = lines[:, :2].ravel(), _partners(points, lines)
    loops, is_drawn = [], np.zeros(len(lines), bool)
    for first in range(len(lines)):
        end = 2 * first  # line `k` has the ends `2 k` and `2 k + 1`
        steps: list[Float[np.ndarray, 2] | Bezier] = [points[ends[end]]]
        while not is_drawn[end // 2]:
            is_drawn[end // 2] = True
            start, stop = points[ends[end]], points[ends[end ^ 1]]
            control = 2 * points[lines[end // 2, -1]] - (start + stop) / 2
            steps.append(Bezier((tuple(control), tuple(stop))) if lines.shape[1] == 3 else stop)
            end = partner[end ^ 1]
        if len(steps) > 1:
            loops.append(steps)
    return Outline(*loops)


def _partners(points: Float[np.ndarray, "point 2"], lines: Int[np.ndarray, "line node"]) -> Int[np.ndarray, " end"]:
    """For each end of each line, the end that continues it. Where loops touch, neighbours pair up, so none cross."""
    ends = lines[:, :2].ravel()
    uses = np.bincount(ends)
    for node in np.flatnonzero(uses % 2):
        fault = "is open" if uses[node] == 1 else "branches"
        raise SceneError(f"The outline {fault} at {place(points[node])}. Make it a simple closed curve there.")
    towards = lines[:, [2, 2] if lines.shape[1] == 3 else [1, 0]].ravel()
    pairs = np.lexsort((np.angle((points[towards] - points[ends]) @ [1, 1j]), ends)).reshape(-1, 2)
    partner = np.empty(len(ends), int)
    partner[pairs] = pairs[:, ::-1]
    return partner
