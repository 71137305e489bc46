"""Halve cells until a tensor Gauss rule is accurate on each, and choose that rule.

A Gauss rule converges at the rate of the largest Bernstein ellipse in which its integrand is analytic. Since points
are complex numbers, the kernel's singularities in either coordinate of a cell are the complex zeros of `x - y`.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Inexact, Int

from ..._support import PlanError, join
from ...geometry.curves import bernstein, velocity_change
from ..common import take
from ._cells import Cells, parameters
from ._pairs import Pairs, Path, separation
from ._panels import Resolution

_SMALLEST_ELLIPSE = 2.4  # a cell with a singularity inside this Bernstein ellipse is halved
_CUSP_CUTOFF = 1e-9  # at a cusp, cells stop shrinking at this fraction of the elements
_MOST_CELLS = 4_000_000
_ORDERS = np.array([1, 3, 4, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 64, 80, 100, 128])  # few, so batches are large
_SURVEY_POINTS = [0, 0.5, 1]
_SINGULAR_SURVEY_POINTS = [0.02, 0.5, 1]  # the distance vanishes at 0
_FAR = 1e12  # a singularity at this parameter is as good as none
_U, _V = range(2)


def refine(
    pairs: Pairs[np.ndarray], cells: Cells[np.ndarray], resolution: Resolution, degrees: Int[np.ndarray, "pair 2"]
) -> Cells[np.ndarray]:
    """Halve cells until each lies in one panel and clear of singularities, and give each its panel and its orders.

    `degrees` are those of the polynomials in `s` and in `t`.
    """
    done = [take(cells, slice(0))]
    while len(cells.pair):
        if len(cells.pair) + sum(len(some.pair) for some in done) > _MOST_CELLS:
            raise PlanError(
                "The integrals need too many cells: two interfaces nearly coincide, or the elements are "
                "far too long for the wavenumber. Let such regions touch or part them, or use a finer mesh."
            )
        survey = _survey(take(pairs, (cells.pair, None, None)), cells)
        nearest = np.where(cells.singular.any(axis=1), 0, survey.nearest)
        panel = resolution.panel(nearest, survey.farthest)
        cells = cells._replace(lower=np.where(np.isnan(cells.lower), panel, cells.lower))
        near_singularity = (survey.ellipse.min(axis=1) < _SMALLEST_ELLIPSE) & ~survey.negligible
        ready = ~near_singularity & ~np.isnan(cells.lower)

        phase = resolution.wavenumber(survey.nearest)[:, None] * survey.speed + survey.turning
        finished = take(cells, ready)
        orders = _orders(finished, resolution, survey.ellipse[ready], phase[ready], degrees)
        done.append(finished._replace(orders=orders))

        # The others are halved across their singularity, or else across the axis along which the distance varies most.
        cut = np.where(near_singularity, survey.ellipse.argmin(axis=1), survey.radial_speed.argmax(axis=1))
        cells = join([half for axis in (_U, _V) for half in _halves(take(cells, ~ready & (cut == axis)), axis)])
    return join(done)


class _Survey(NamedTuple):
    """What decides a cell's rule. The last axis, where there is one, is that of `u` and `v`."""

    nearest: Float[np.ndarray, " cell"]  # bounds on the distance
    farthest: Float[np.ndarray, " cell"]
    negligible: Bool[np.ndarray, " cell"]  # whether it is the very tip of a cusp
    ellipse: Float[np.ndarray, "cell 2"]  # through the nearest singularity
    speed: Float[np.ndarray, "cell 2"]  # the largest derivative of x - y
    radial_speed: Float[np.ndarray, "cell 2"]  # and of its modulus
    turning: Float[np.ndarray, "cell 2"]  # the phase that the turning of the normals adds


def _survey(pairs: Pairs[np.ndarray], cells: Cells[np.ndarray]) -> _Survey:
    """Linearise `d = x - y` at 3 x 3 points of each cell."""
    grid = np.where(cells.singular[..., None], _SINGULAR_SURVEY_POINTS, _SURVEY_POINTS)
    u, v = grid[:, _U, :, None], grid[:, _V, None, :]
    s, t, t_by_v = parameters(cells, u, v)
    rise = (cells.t[:, 1] - cells.t[:, 0])[..., None, None]
    s_by_u = np.diff(cells.s)[..., None]
    t_by_u = (1 - v) * rise[:, 0] + v * rise[:, 1]
    d, tangent_x, tangent_y = separation(pairs, s, t)
    r = np.maximum(np.abs(d), 1e-290)
    h_x, twist_x, bend_x = _scales(pairs.test)
    h_y, twist_y, bend_y = _scales(pairs.trial)

    nearest = r.min(axis=(1, 2))
    ellipse, speed, radial_speed, turning = np.empty((4, len(r), 2))
    for axis, w, s_by_w, t_by_w in ((_U, u, s_by_u, t_by_u), (_V, v, np.zeros_like(s_by_u), t_by_v)):
        slope = tangent_x * h_x * s_by_w - tangent_y * h_y * t_by_w
        # Newton's step towards a zero of d, or of d / w where the rule takes care of the factor w.
        has_factor = cells.singular[:, axis, None, None]
        reduced_slope = slope - d * np.where(has_factor, 1 / np.where(has_factor, w, 1), 0)
        constant = np.abs(reduced_slope) <= r / _FAR
        root = np.where(constant, _FAR, w - d / np.where(constant, 1, reduced_slope))
        closest = np.where(constant, r, np.abs(d + (np.clip(root.real, 0, 1) - w) * slope))
        nearest = np.minimum(nearest, closest.min(axis=(1, 2)))

        # Where a polynomial's velocity vanishes, the kernel has a second singularity.
        twist = np.maximum(_largest(twist_x * s_by_w), _largest(twist_y * t_by_w))
        stall = 0.5 + 1j / np.maximum(twist, 1 / _FAR)
        ellipse[:, axis] = np.minimum(bernstein(root).min(axis=(1, 2)), bernstein(stall))
        speed[:, axis] = _largest(slope)
        radial_speed[:, axis] = _largest((slope * (d / r).conj()).real)
        turning[:, axis] = 2 * (_largest(bend_x * h_x * s_by_w) + _largest(bend_y * h_y * t_by_w))

    size_x = _largest(h_x * s_by_u)
    size_y = np.abs(h_y).ravel() * np.ptp(cells.t, axis=(1, 2))
    sagitta = (_largest(bend_x) * size_x**2 + _largest(bend_y) * size_y**2) / 24  # what the survey's points may miss
    shorter_path = np.minimum(np.abs(h_x), np.abs(h_y)).ravel()
    touching = _largest(pairs.gap) == 0
    return _Survey(
        nearest=np.maximum(nearest - sagitta, 0),
        farthest=_largest(r) + sagitta,
        negligible=touching & (np.maximum(size_x, size_y) < _CUSP_CUTOFF * shorter_path),
        ellipse=ellipse,
        speed=speed,
        radial_speed=radial_speed,
        turning=turning,
    )


def _scales(
    path: Path[np.ndarray],
) -> tuple[Float[np.ndarray, "*pair"], Float[np.ndarray, "*pair"], Float[np.ndarray, "*pair"]]:
    """A path's signed length, and bounds on the relative change of its polynomial's velocity and on its curvature."""
    change = velocity_change(path.polynomial)
    curvature = np.abs(path.curvature) + 2 * change / (path.length + 1e-300)  # a point has no length
    return path.extent * path.length, change * np.abs(path.extent), curvature


def _largest(values: Inexact[np.ndarray, "cell u v"]) -> Float[np.ndarray, " cell"]:
    return np.abs(values).max(axis=(1, 2))


def _orders(
    cells: Cells[np.ndarray],
    resolution: Resolution,
    ellipse: Float[np.ndarray, "cell 2"],
    phase: Float[np.ndarray, "cell 2"],
    degrees: Int[np.ndarray, "pair 2"],
) -> Int[np.ndarray, "cell 2"]:
    """A rule must be exact for the shape functions times a polynomial that matches the kernel."""
    in_s, in_t = degrees[cells.pair].T
    slanted = np.any(cells.t[:, 0] != cells.t[:, 1], axis=1)  # then t and the Jacobian depend on u too
    in_u = np.where(slanted, in_s + in_t + 1, in_s)
    for_kernel = resolution.exactness(ellipse.ravel(), phase.ravel()).reshape(-1, 2)
    needed = np.stack([in_u, in_t], axis=1) + for_kernel
    # With a logarithm, n points are exact only below the degree n, and not 2 n.
    points = np.where(cells.singular, needed + 1, needed / 2)
    orders = _ORDERS[np.searchsorted(_ORDERS[:-1], points)]
    orders[in_s == 0, _U] = 1  # the test path is a point
    return orders


def _halves(cells: Cells[np.ndarray], axis: int) -> list[Cells[np.ndarray]]:
    """Only the half at the start of the axis keeps a singular factor."""
    halves = []
    for moved_end in (1, 0):
        s, t, singular = cells.s.copy(), cells.t.copy(), cells.singular.copy()
        if axis == _U:
            s[:, moved_end] = cells.s.mean(axis=1)
            t[:, moved_end] = cells.t.mean(axis=1)
        else:
            t[:, :, moved_end] = cells.t.mean(axis=2)
        if moved_end == 0:
            singular[:, axis] = False
        halves.append(cells._replace(s=s, t=t, singular=singular))
    return halves
