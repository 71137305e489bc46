"""Fit a finely faceted mesh with fewer, quadratic triangles, and measure how far it moved.

Short edges are collapsed in batches. The triangles around each are fitted to the scan, and kept only if they stay
near it. So the draft is usable after every batch, and where no edit passes, the scan's own triangles remain.
"""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial import KDTree

from ..._support import Advance, SceneError, step
from ..common import place
from ._barycentric import lattice
from ._contacts import first_contact
from ._draft import Draft, Freedom, largest
from ._edits import collapses, flips, moves, refits
from ._fitting import Fit
from ._leeway import Allowance, leeway_of
from ._nearness import Nearness, distinct_places
from ._patches import Patches
from ._proximity import norm
from ._rays import regions_at
from ._scan import Scan
from ._triangles import Triangles, loose_triangles

_COLLAPSES_IN_A_CYCLE = 3  # batches
_LEAST_GAIN = 0.015  # the share of the free triangles that a cycle must remove to be followed by another
_PROGRESS_OF_A_CYCLE = 0.12  # of what is left; the number of cycles is not known beforehand
_REFITS = 6  # batches, which reach nearly every vertex

_MEASURED_STEPS = 4  # along each side of a scan's triangle; a fitted one gets about as many points for its area
_MOST_MEASURED_STEPS = 40
_FARTHEST = 64  # points are searched for first, to learn which others could be farther

# After a fault, the fit starts again with less leeway.
_ATTEMPTS = 4
_TIGHTENING = 0.85  # everywhere
_TIGHTENING_AT_A_FAULT = 0.1
_AROUND_A_FAULT = 1.5  # lengths of the fitted triangle there


class Simplified(NamedTuple):
    triangles: Triangles
    ancestor: Int[np.ndarray, " triangle"]  # one of the given triangles that has the same regions
    moved: Float[np.ndarray, " given"]  # the farthest that each given triangle is from the fit, or the fit from it


def simplify(mesh: Triangles, allowance: Allowance, snap: float) -> Simplified:
    """The fit has the topology, creases, corners and junctions of the mesh, and touches nothing new.

    The allowance's points stay in their regions, and one that lies on the mesh keeps the triangles beneath it.
    """
    count = int(np.count_nonzero(allowance.distance))
    unchanged = Simplified(mesh, np.arange(len(mesh)), np.zeros(len(mesh)))
    with step(f"Simplifying {count:,} triangles", count, within_others=True) as advance:
        leeway = leeway_of(mesh, allowance, snap)
        for _ in range(_ATTEMPTS):
            if not leeway.any():
                return unchanged
            scan = Scan(mesh, leeway)
            draft = _coarsened(scan, advance)
            if len(draft) == len(mesh):
                return unchanged
            is_free = leeway[draft.ancestor] > 0
            fitted = _as_triangles(draft, mesh, is_free, snap)
            moved = np.zeros(len(mesh))
            moved[leeway > 0] = _measure(scan, fitted, is_free, allowance.distance[leeway > 0], snap)

            too_far = mesh.centres[moved > allowance.distance]
            faults = np.vstack([too_far, _contacts(fitted, snap), _strays(mesh, fitted, allowance, snap)])
            if not len(faults):
                return Simplified(fitted, draft.ancestor, moved)
            leeway = leeway * np.where(_is_around(faults, mesh, fitted), _TIGHTENING_AT_A_FAULT, _TIGHTENING)
    raise SceneError(
        f"The surface cannot be simplified near {place(faults[0])} without moving too far or touching something. "
        "Give 'simplify' a smaller distance, or remove it."
    )


def _coarsened(scan: Scan, advance: Advance) -> Draft:
    fit = Fit(scan)
    rng = np.random.default_rng(0)
    kept = len(scan.draft) - len(scan.leeway)
    failed = np.zeros(0, np.int64)
    before, work_left = math.inf, 1.0
    while len(fit.draft) - kept < (1 - _LEAST_GAIN) * (before - kept):
        before = len(fit.draft)
        for _ in range(_COLLAPSES_IN_A_CYCLE):
            edits, keys = collapses(fit.draft, scan, failed, rng)
            failed = np.append(failed, keys[~fit.attempt(edits)])
        fit.attempt(flips(fit.draft))
        fit.attempt(moves(fit.draft, scan))
        advance(_PROGRESS_OF_A_CYCLE * work_left)
        work_left *= 1 - _PROGRESS_OF_A_CYCLE

    # Each edit was fitted within a rim that others have changed since.
    vertices = np.unique(fit.draft.vertices)
    vertices = vertices[fit.draft.freedom[vertices] < Freedom.LOCKED]
    for _ in range(_REFITS):
        edits, vertices = refits(fit.draft, scan, vertices, rng)
        fit.attempt(edits)
    return fit.draft


def _as_triangles(draft: Draft, mesh: Triangles, is_free: Bool[np.ndarray, " triangle"], snap: float) -> Triangles:
    """Flat faces stay flat, and what was not free keeps its own patches."""
    bulge = np.where(norm(draft.bulge)[..., None] > snap, draft.bulge, 0)
    patches = mesh.patches.take(draft.ancestor)
    quadratics = Patches.of(draft.corners, bulge).with_terms(patches.profile.shape[1])
    for values, fitted in zip(patches, quadratics, strict=True):
        values[is_free] = fitted[is_free]
    _, vertices = np.unique(draft.vertices, return_inverse=True)
    loose = loose_triangles(vertices.reshape(-1, 3), patches)
    return Triangles(loose.vertices, patches, regions=mesh.regions[draft.ancestor], origin=loose.origin)


def _measure(
    scan: Scan,
    fitted: Triangles,
    is_free: Bool[np.ndarray, " triangle"],
    allowed: Float[np.ndarray, " given"],
    snap: float,
) -> Float[np.ndarray, " given"]:
    """The Hausdorff distance at each triangle of the scan, on lattices that are finer than the fit's samples."""
    fit = Nearness(fitted.corners[is_free], fitted.patches.bulge[is_free])
    places = distinct_places(scan.vertices, _lattice_weights(_MEASURED_STEPS))
    x = scan.surface.quadratics.points(places.triangle, places.at)
    to_fit, _ = _distances(fit, x, allowed.min(), snap)

    steps = min(_MOST_MEASURED_STEPS, math.ceil(_MEASURED_STEPS * math.sqrt(len(allowed) / is_free.sum())))
    on_fit = distinct_places(fitted.vertices[is_free], _lattice_weights(steps))
    to_scan, nearest = _distances(scan.surface, fit.quadratics.points(on_fit.triangle, on_fit.at), allowed.min(), snap)
    return np.maximum(to_fit[places.numbers].max(axis=1), largest(nearest, to_scan, len(allowed)))


def _lattice_weights(steps: int) -> Int[np.ndarray, "place 3"]:
    return np.rint(steps * lattice(steps)[0]).astype(int)


def _distances(
    target: Nearness, points: Float[np.ndarray, "point 3"], allowed: float, snap: float
) -> tuple[Float[np.ndarray, " point"], Int[np.ndarray, " point"]]:
    """Upper bounds, of which the largest and all beyond what is `allowed` are exact; and the triangles at them."""
    feet = target.guess(points)
    farthest = np.argsort(feet.distance)[-_FARTHEST:]
    target.search(feet, points, farthest)
    reached = max(snap, min(allowed, feet.distance[farthest].max()))
    target.search(feet, points, np.flatnonzero(feet.distance > reached))
    return feet.distance, feet.triangle


def _contacts(fitted: Triangles, snap: float) -> Float[np.ndarray, "fault 3"]:
    contact = first_contact(fitted, snap)
    return np.zeros((0, 3)) if contact is None else contact.point[None]


def _strays(mesh: Triangles, fitted: Triangles, allowance: Allowance, snap: float) -> Float[np.ndarray, "fault 3"]:
    """The points that have changed their regions. One on the surface has none, and one far from it cannot."""
    near = mesh.near(allowance.points, limit=allowance.distance.max())
    points = allowance.points[near.point[near.distance > snap]]
    return points[regions_at(mesh, points) != regions_at(fitted, points)]


def _is_around(faults: Float[np.ndarray, "fault 3"], mesh: Triangles, fitted: Triangles) -> Bool[np.ndarray, " given"]:
    radius = _AROUND_A_FAULT * fitted.length[KDTree(fitted.centres).query(faults)[1]]
    distance, fault = KDTree(faults).query(mesh.centres)
    return np.asarray(distance < radius[fault] + mesh.radii)
