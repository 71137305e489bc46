"""Pairs of elements, and pairs of a point and an element, in coordinates that keep every digit."""

from typing import Any, NamedTuple

import jax
import numpy as np

from ..geometry._arcs import arclength, chord, heading
from ..geometry._mesh import Elements


class Path(NamedTuple):
    """A part of an element, run through by a parameter from 0 to 1. A point is a path of no length."""

    index: Any  # of the element or the point
    base: Any  # the element's own parameter where the path starts
    extent: Any  # how far that parameter moves; negative if the path runs backwards
    length: Any  # of the whole element
    curvature: Any  # of the element
    tangent: Any  # of the element at the start of the path

    def walk(self, s: Any) -> tuple[Any, Any]:
        """The displacement from the start of the path, and the element's unit tangent there."""
        along = self.extent * self.length * s
        return self.tangent * chord(along, self.curvature), self.tangent * heading(along, self.curvature)


class Pairs(NamedTuple):
    test: Path
    trial: Path
    gap: Any  # from the start of the trial path to the start of the test path

    def take(self, index: Any) -> "Pairs":
        return jax.tree.map(lambda values: values[index], self)

    def separation(self, s: Any, t: Any) -> tuple[Any, Any, Any]:
        """`x(s) - y(t)` and the two tangents."""
        (x, along_x), (y, along_y) = self.test.walk(s), self.trial.walk(t)
        return (self.gap + x) - y, along_x, along_y


def _node_gap(elements: Elements, e: np.ndarray, i: Any, f: np.ndarray, j: Any) -> np.ndarray:
    return (elements.anchor[e, i] - elements.anchor[f, j]) + (elements.offset[e, i] - elements.offset[f, j])


def element_pairs(elements: Elements, e: np.ndarray, f: np.ndarray) -> Pairs:
    """Both paths start at the ends that are nearest to each other. The test path starts along +x."""
    gaps = _node_gap(elements, e[:, None], [0, 0, 1, 1], f[:, None], [0, 1, 0, 1])
    i, j = np.divmod(np.abs(gaps).argmin(axis=1), 2)
    rotation = elements.tangent[e, i].conj()

    def path(index: np.ndarray, end: np.ndarray, tangent: np.ndarray) -> Path:
        return Path(index, 1.0 * end, 1.0 - 2 * end, elements.length[index], elements.curvature[index], tangent)

    trial_tangent = np.where(e == f, 1, elements.tangent[f, j] * rotation)
    gap = _node_gap(elements, e, i, f, j) * rotation
    return Pairs(path(e, i, np.ones(len(e), complex)), path(f, j, trial_tangent), gap)


def foot(elements: Elements, z: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point of element `f` nearest to `z`: its nearer end, its signed parameter from that end,
    and the vector from it to `z` in a frame whose real axis is the tangent there."""
    from_ends = (z[:, None] - elements.anchor[f]) - elements.offset[f]
    end = np.abs(from_ends).argmin(axis=1)
    local = from_ends[np.arange(len(f)), end] * elements.tangent[f, end].conj()
    length, curvature = elements.length[f], elements.curvature[f]
    shift = np.clip(arclength(local, curvature).real / length, -end, 1 - end)
    along = shift * length
    return end, shift, (local - chord(along, curvature)) * heading(along, curvature).conj()


def point_pairs(elements: Elements, points: np.ndarray, p: np.ndarray, f: np.ndarray) -> Pairs:
    """Paths that leave the foot of the normal in both directions; those of no length are left out."""
    end, shift, gap = foot(elements, points[p], f)
    extent = np.concatenate([-end - shift, (1 - end) - shift])
    p, f, base, gap = (np.tile(values, 2) for values in (p, f, end + shift, gap))
    zero, one = np.zeros(len(p)), np.ones(len(p), complex)
    trial = Path(f, base, extent, elements.length[f], elements.curvature[f], one)
    return Pairs(Path(p, zero, zero, zero, zero, one), trial, gap).take(extent != 0)
