"""Cut the parameter square of each pair into cells on which a tensor Gauss rule is accurate.

A cell is a trapezoid: the test parameter `s` depends on the cell's first coordinate `u` alone, and
the trial parameter `t` is bilinear in `u` and `v`. CurveElements that touch get Duffy triangles, whose
distance has the factor `u`; an element with itself also has the factor `v`. The logarithms of these
factors are integrated exactly. Close, nearly parallel elements are first cut along the ridge of least
distance, so that a thin gap costs a number of cells that grows only with its logarithm.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support import PlanError, join
from ...geometry.curves import bernstein, velocity_change
from ._pairs import Pairs
from ._panels import Resolution

_SMALLEST_ELLIPSE = 2.4  # a cell with a singularity inside this Bernstein ellipse is halved
_CUSP_CUTOFF = 1e-9  # at a cusp, cells stop shrinking at this fraction of the elements
_MOST_CELLS = 4_000_000
_ORDERS = np.array([1, 3, 4, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 64, 80, 100, 128])


class Cells(NamedTuple):
    pair: np.ndarray
    s: np.ndarray  # (cell, 2) at u = 0 and u = 1
    t: np.ndarray  # (cell, 2, 2) at the corners (u, v)
    singular: np.ndarray  # (cell, 2): whether the distance has the factor u, and the factor v
    lower: np.ndarray  # of the panel that holds the cell's distances; NaN until one is found
    orders: np.ndarray  # (cell, 2) Gauss points in u and v

    def take(self, index: Any) -> "Cells":
        return Cells(*(values[index] for values in self))

    def at(self, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`s`, `t` and `dt/dv` on the grid of `u` (..., n, 1) and `v` (..., 1, m)."""
        s, t = self.s[..., None, None], self.t[..., None, None]
        low, high = ((1 - u) * t[:, 0, k] + u * t[:, 1, k] for k in range(2))
        return (1 - u) * s[:, 0] + u * s[:, 1], low + v * (high - low), high - low


def _cells(pair: np.ndarray, s: tuple, start: tuple, stop: tuple, singular: tuple = (False, False)) -> Cells:
    """Trapezoids over `s`, from the line `t = start` at v = 0 to the line `t = stop`; empty ones are left out."""

    def columns(values: tuple) -> np.ndarray:
        return np.stack([np.broadcast_to(value, pair.shape) for value in values], axis=1)

    t = np.stack([columns(start), columns(stop)], axis=2).astype(float)
    orders = np.zeros((len(pair), 2), int)
    cells = Cells(pair, columns(s).astype(float), t, columns(singular), np.full(len(pair), np.nan), orders)
    return cells.take((cells.s[:, 0] != cells.s[:, 1]) & np.any(t[..., 0] != t[..., 1], axis=1))


def squares(pair: np.ndarray) -> Cells:
    return _cells(pair, (0, 1), (0, 0), (1, 1))


def identical(pair: np.ndarray) -> Cells:
    """The half `t < s`; symmetry gives the other."""
    return _cells(pair, (0, 1), (0, 1), (0, 0), (True, True))


def touching(pairs: Pairs, pair: np.ndarray) -> Cells:
    """The part in which the test point is the farther from the shared node; the swapped pair has the rest."""
    test, trial = ((path.length * np.abs(path.tangent))[pair] for path in pairs[:2])
    cosine = (pairs.test.extent * pairs.trial.extent * np.cos(np.angle(pairs.trial.tangent)))[pair]
    # At a sharp angle the cut must follow the ridge exactly; otherwise the diagonal saves a cell.
    alike = (np.abs(np.log(test / trial)) < 0.2) & (cosine < 0.5)
    s, t = np.where(alike, 1, np.minimum(1, trial / test)), np.where(alike, 1, np.minimum(1, test / trial))
    return join([_cells(pair, (0, s), (0, t), (0, 0), (True, False)), _cells(pair, (s, 1), (0, 0), (1, 1))])


def separate(pairs: Pairs, pair: np.ndarray) -> Cells:
    test, trial, gap = pairs.take(pair)
    s = np.sort([test.project(trial.walk(end)[0] - gap) for end in (0.0, 1.0)], axis=0)
    x = gap + test.walk(s)[0]
    t = trial.project(x)
    thin = np.abs(x - trial.walk(t)[0]).min(axis=0) < 0.1 * (s[1] - s[0]) * test.length
    close, (s0, s1), ridge = pair[thin], s[:, thin], tuple(t[:, thin])
    sides = [_cells(close, (s0, s1), ridge, (end, end)) for end in (0, 1)]
    rest = [_cells(close, part, (0, 0), (1, 1)) for part in ((0, s0), (s1, 1))]
    return join([squares(pair[~thin]), *sides, *rest])


def refine(pairs: Pairs, cells: Cells, resolution: Resolution, degrees: np.ndarray) -> Cells:
    """Halve cells until each lies in one panel and clear of singularities, and give each its orders.

    `degrees` (pair, 2) are those of the polynomials in `s` and in `t`.
    """
    done = [cells.take(slice(0))]
    while len(cells.pair):
        if len(cells.pair) + sum(len(part.pair) for part in done) > _MOST_CELLS:
            raise PlanError(
                "The integrals need too many cells: two interfaces nearly coincide, or the elements are "
                "far too long for the wavenumber. Let such regions touch or part them, or use a finer mesh."
            )
        view = _inspect(pairs.take((cells.pair, None, None)), cells)
        found = resolution.panel(np.where(cells.singular.any(axis=1), 0, view.nearest), view.farthest)
        cells = cells._replace(lower=np.where(np.isnan(cells.lower), found, cells.lower))
        unresolved = (view.ellipse.min(axis=1) < _SMALLEST_ELLIPSE) & ~view.negligible
        ready = ~unresolved & ~np.isnan(cells.lower)

        phase = resolution.wavenumber(view.nearest)[:, None] * view.speed + view.turning
        orders = _orders(cells.take(ready), resolution, view.ellipse[ready], phase[ready], degrees)
        done.append(cells.take(ready)._replace(orders=orders))
        axis = np.where(unresolved, view.ellipse.argmin(axis=1), view.radial_speed.argmax(axis=1))
        cells = join([half for k in range(2) for half in _halve(cells.take(~ready & (axis == k)), k)])
    return join(done)


class _View(NamedTuple):
    nearest: np.ndarray
    farthest: np.ndarray
    negligible: np.ndarray
    ellipse: np.ndarray  # these four are (cell, 2), for u and v
    speed: np.ndarray
    radial_speed: np.ndarray
    turning: np.ndarray


def _inspect(pairs: Pairs, cells: Cells) -> _View:
    """Linearise `x - y` at 3 x 3 points; its complex zeros in `u` and `v` are the kernel's singularities."""
    grid = np.where(cells.singular[..., None], [0.02, 0.5, 1], [0, 0.5, 1])
    u, v = grid[:, 0, :, None], grid[:, 1, None, :]
    s, t, t_v = cells.at(u, v)
    rise = (cells.t[:, 1] - cells.t[:, 0])[..., None, None]
    s_u, t_u = np.diff(cells.s)[..., None], (1 - v) * rise[:, 0] + v * rise[:, 1]
    d, along_x, along_y = pairs.separation(s, t)
    h_x, h_y = pairs.test.extent * pairs.test.length, pairs.trial.extent * pairs.trial.length
    r = np.maximum(np.abs(d), 1e-290)
    twist_x, twist_y = (velocity_change(path.polynomial) * np.abs(path.extent) for path in pairs[:2])
    bend_x, bend_y = (
        np.abs(path.curvature) + 2 * velocity_change(path.polynomial) / (path.length + 1e-300) for path in pairs[:2]
    )

    def largest(values: np.ndarray) -> np.ndarray:
        return np.abs(values).max(axis=(1, 2))

    nearest, columns = r.min(axis=(1, 2)), []
    for k, (w, ds, dt) in enumerate([(u, s_u, t_u), (v, 0 * s_u, t_v)]):
        slope = along_x * h_x * ds - along_y * h_y * dt
        factor = cells.singular[:, k, None, None]
        reduced = slope - d * (factor / np.where(factor, w, 1))
        flat = np.abs(reduced) <= 1e-12 * r
        root = np.where(flat, 1e12, w - d / np.where(flat, 1, reduced))
        closest = np.where(flat, r, np.abs(d + (np.clip(root.real, 0, 1) - w) * slope))
        nearest = np.minimum(nearest, closest.min(axis=(1, 2)))
        turning = largest(bend_x * h_x * ds) + largest(bend_y * h_y * dt)
        # Where a polynomial's velocity vanishes, the kernel has a second singularity.
        stall = bernstein(0.5 + 1j / np.maximum(np.maximum(largest(twist_x * ds), largest(twist_y * dt)), 1e-12))
        radial = largest((slope * (d / r).conj()).real)
        columns.append((np.minimum(bernstein(root).min(axis=(1, 2)), stall), largest(slope), radial, 2 * turning))

    size_x, size_y = largest(h_x * s_u), np.abs(h_y).ravel() * np.ptp(cells.t, axis=(1, 2))
    sagitta = (largest(bend_x) * size_x**2 + largest(bend_y) * size_y**2) / 24
    shorter = np.minimum(np.abs(h_x), np.abs(h_y)).ravel()
    return _View(
        np.maximum(nearest - sagitta, 0),
        largest(r) + sagitta,
        (largest(pairs.gap) == 0) & (np.maximum(size_x, size_y) < _CUSP_CUTOFF * shorter),
        *(np.stack(values, axis=1) for values in zip(*columns, strict=True)),
    )


def _orders(
    cells: Cells, resolution: Resolution, ellipse: np.ndarray, phase: np.ndarray, degrees: np.ndarray
) -> np.ndarray:
    in_s, in_t = degrees[cells.pair].T
    slanted = np.any(cells.t[:, 0] != cells.t[:, 1], axis=1)
    polynomial = np.stack([in_s + slanted * (in_t + 1), in_t], axis=1)
    needed = polynomial + resolution.exactness(ellipse.ravel(), phase.ravel()).reshape(-1, 2)
    points = np.where(cells.singular, needed + 1, needed / 2)
    orders = _ORDERS[np.searchsorted(_ORDERS[:-1], points)]
    orders[in_s == 0, 0] = 1  # the test path is a point
    return orders


def _halve(cells: Cells, axis: int) -> tuple[Cells, Cells]:
    halves = []
    for kept in range(2):
        s, t, singular = cells.s.copy(), cells.t.copy(), cells.singular.copy()
        if axis == 0:
            s[:, 1 - kept], t[:, 1 - kept] = cells.s.mean(axis=1), cells.t.mean(axis=1)
        else:
            t[:, :, 1 - kept] = cells.t.mean(axis=2)
        singular[:, axis] &= kept == 0
        halves.append(cells._replace(s=s, t=t, singular=singular))
    return halves[0], halves[1]
