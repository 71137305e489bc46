"""Pairs of elements, and pairs of a point and an element, in coordinates that keep every digit."""

from typing import Any, NamedTuple

import jax
import numpy as np

from ...geometry.curves import CurveElements, locate, rebased, walk


class Path(NamedTuple):
    """A part of an element, run through by a parameter from 0 to 1. A point is a path of no length."""

    index: Any  # of the element or the point
    base: Any  # the element's own parameter where the path starts
    extent: Any  # how far that parameter moves; negative if the path runs backwards
    length: Any  # of the whole element
    curvature: Any  # of the element
    tangent: Any  # of the element at the start of the path
    polynomial: Any  # of the element from there

    def walk(self, s: Any) -> tuple[Any, Any]:
        """The displacement from the start of the path, and the element's velocity over its length there."""
        position, velocity = walk(self.extent * s, self.length, self.curvature, self.polynomial)
        return self.tangent * position, self.tangent * velocity

    def project(self, z: np.ndarray) -> np.ndarray:
        """The parameter of the point of the path that is nearest to the displacement `z`."""
        ends = np.minimum(self.extent, 0), np.maximum(self.extent, 0)
        return np.clip(
            locate(z / self.tangent, self.length, self.curvature, self.polynomial, *ends).real / self.extent, 0, 1
        )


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


def _node_gap(elements: CurveElements, e: np.ndarray, i: Any, f: np.ndarray, j: Any) -> np.ndarray:
    return (elements.anchor[e, i] - elements.anchor[f, j]) + (elements.offset[e, i] - elements.offset[f, j])


def element_pairs(elements: CurveElements, e: np.ndarray, f: np.ndarray) -> Pairs:
    """Both paths start at the ends that are nearest to each other. The test path starts along +x."""
    gaps = _node_gap(elements, e[:, None], [0, 0, 1, 1], f[:, None], [0, 1, 0, 1])
    i, j = np.divmod(np.abs(gaps).argmin(axis=1), 2)
    speed = np.abs(elements.tangent[e, i])
    rotation = elements.tangent[e, i].conj() / speed

    def path(index: np.ndarray, end: np.ndarray, tangent: np.ndarray) -> Path:
        shape = elements.length[index], elements.curvature[index], tangent, elements.polynomial[index, end]
        return Path(index, 1.0 * end, 1.0 - 2 * end, *shape)

    trial_tangent = np.where(e == f, speed, elements.tangent[f, j] * rotation)
    return Pairs(path(e, i, speed + 0j), path(f, j, trial_tangent), _node_gap(elements, e, i, f, j) * rotation)


def foot(elements: CurveElements, z: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, ...]:
    """The point of element `f` nearest to `z`: its nearer end, its signed parameter from that end,
    the vector from it to `z` in a frame whose real axis is the tangent there, and the speed there."""
    from_ends = (z[:, None] - elements.anchor[f]) - elements.offset[f]
    end = np.abs(from_ends).argmin(axis=1)
    tangent, shape = elements.tangent[f, end], (elements.length[f], elements.curvature[f], elements.polynomial[f, end])
    local = from_ends[np.arange(len(f)), end] / tangent
    shift = np.clip(locate(local, *shape, -end, 1 - end).real, -end, 1 - end)
    position, velocity = walk(shift, *shape)
    speed = np.abs(tangent * velocity)
    return end, shift, (local - position) / velocity * speed, speed


def point_pairs(elements: CurveElements, points: np.ndarray, p: np.ndarray, f: np.ndarray) -> Pairs:
    """Paths that leave the foot of the normal in both directions; those of no length are left out."""
    end, shift, gap, speed = foot(elements, points[p], f)
    extent, polynomial = np.concatenate([-end - shift, (1 - end) - shift]), rebased(elements.polynomial[f, end], shift)
    p, f, base, gap, speed, polynomial = (
        np.concatenate([values] * 2) for values in (p, f, end + shift, gap, speed, polynomial)
    )
    zero, one = np.zeros(len(p)), np.ones(len(p), complex)
    trial = Path(f, base, extent, elements.length[f], elements.curvature[f], speed * one, polynomial)
    return Pairs(Path(p, zero, zero, zero, zero, one, polynomial[:, :0]), trial, gap).take(extent != 0)
