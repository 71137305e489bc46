"""The minimum of a quadratic model within bounds, and without closing a gap."""

import numpy as np
from scipy.optimize import nnls

from ._gaps import Gaps
from ._objective import Square
from ._unknowns import Vector

_LEAST_CURVATURE = 1e-12  # of the largest


def constrained_step(matrix: Square, gradient: Vector, lowest: Vector, highest: Vector, gaps: Gaps) -> Vector:
    """The `step` that makes `step . (gradient + matrix step / 2)` least. Outlines that meet slide along each other."""
    step = _within_bounds(matrix, gradient, lowest, highest)
    if np.all(gaps.closing @ step <= gaps.room):
        return step
    rows = np.vstack([gaps.closing, np.eye(len(step)), -np.eye(len(step))])
    limits = np.concatenate([gaps.room, highest, -lowest])
    binds = np.isfinite(limits) & rows.any(axis=1)
    return np.clip(_least_distance(matrix, gradient, Gaps(rows[binds], limits[binds])), lowest, highest)


def _within_bounds(matrix: Square, gradient: Vector, lowest: Vector, highest: Vector) -> Vector:
    """Solve `matrix step = -gradient`; an unknown that would cross a bound is held there."""
    presses_on_lower = (lowest >= 0) & (gradient > 0)
    presses_on_upper = (highest <= 0) & (gradient < 0)
    free = ~(presses_on_lower | presses_on_upper)
    step = np.zeros(len(gradient))
    while True:
        step[free] = 0
        gradient_with_held = gradient + matrix @ step
        step[free] = np.linalg.solve(matrix[np.ix_(free, free)], -gradient_with_held[free])
        crosses = (step < lowest) | (step > highest)
        if not crosses.any():
            return step
        step = np.clip(step, lowest, highest)
        free = free & ~crosses


def _least_distance(matrix: Square, gradient: Vector, limits: Gaps) -> Vector:
    """With `step = free step + matrix^(-1/2) y`, the shortest `y` within the limits.

    Lawson and Hanson's reduction finds it from the residual of a non-negative least-squares problem.
    """
    values, vectors = np.linalg.eigh(matrix)
    inverse_root = vectors / np.sqrt(np.maximum(values, _LEAST_CURVATURE * values.max()))
    free = -inverse_root @ (gradient @ inverse_root)
    inverse_root = inverse_root * np.linalg.norm(gradient @ inverse_root)  # so that y is at most of length 1
    normals, excess = limits.closing @ inverse_root, limits.closing @ free - limits.room
    system = np.column_stack([-normals, excess]).T / np.linalg.norm(normals, axis=1)
    last = np.eye(len(system))[-1]
    residual = system @ nnls(system, last, maxiter=50 * system.shape[1])[0] - last
    return np.asarray(free - inverse_root @ residual[:-1] / residual[-1])
