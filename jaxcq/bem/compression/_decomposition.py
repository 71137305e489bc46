"""The interpolative decomposition of one sheet: the few of its poles that tell what all take of any distant field.

The fields are those of random distant poles, the proxies, at random wavenumbers. A skeleton is accepted only if it
also interpolates the fields of other proxies at other wavenumbers, from which it was not built.
"""

import bisect
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Complex, Float, Int
from scipy.linalg import lu, qr, solve_triangular
from scipy.spatial import KDTree

from ..._support import PlanError, slices
from ..common import Green
from ._poles import Poles, between, scaled

_ROWS, _COLUMNS = 256, 128  # of the one compiled program that evaluates all fields
_FIT_MARGIN = 5  # the fields that a skeleton is built from are fitted this much better than others must be
_PROXIES_PER_POLE = 2.5  # with fewer, a skeleton fits its own fields by chance
_SKETCH = 32  # random sums of the outputs, by which the size of a skeleton is chosen
_LEAST_PIVOT = 1e-14  # of the first; below it a pole adds only rounding errors
_FINEST_ACCURACY = 1e-12  # rounding errors allow no better
_MOST_PROXIES = 2**14

_between = jax.jit(between, static_argnums=0)
_expand = jax.jit(lambda green, sigma, middle: green.expand(sigma, middle), static_argnums=0)


class Proxies(NamedTuple):
    poles: Poles[np.ndarray]  # of unit strength
    sigma: Complex[np.ndarray, " proxy"]
    importance: Float[np.ndarray, " proxy"]  # the error that is allowed is the accuracy over this


class Decomposition(NamedTuple):
    """`poles = interpolation @ poles[skeleton]`, on distant fields."""

    skeleton: Int[np.ndarray, " kept"]
    interpolation: Float[np.ndarray, "pole kept"]


def decompose(
    green: Green,
    poles: Poles[np.ndarray],
    outputs: Float[np.ndarray, "output pole"],
    draw: Callable[[int], Proxies],
    accuracy: float,
    rng: np.random.Generator,
) -> Decomposition:
    """The error is the norm of `outputs` times that in the poles' values, for a field of size 1.

    `draw` gives about so many fresh proxies. Those that a skeleton fails on join those that the next is built from.
    """
    accuracy = max(accuracy, _FINEST_ACCURACY)
    fields_of = partial(_fields, green, poles, KDTree(poles.position))
    fields = fields_of(draw(_COLUMNS))
    sketch = outputs if len(outputs) <= _SKETCH else rng.normal(0, _SKETCH**-0.5, (_SKETCH, len(outputs))) @ outputs
    while fields.shape[1] <= _MOST_PROXIES:
        found = _fitted(fields, _candidates(fields, rng), sketch, accuracy / _FIT_MARGIN)
        seen = fields.shape[1]
        more = max(seen / 3, _PROXIES_PER_POLE * len(found.skeleton) - seen)
        unseen = fields_of(draw(_COLUMNS * math.ceil(more / _COLUMNS)))
        missed = outputs @ unseen - (outputs @ found.interpolation) @ unseen[found.skeleton]
        if np.linalg.norm(missed, axis=0).max() <= accuracy:
            return found
        fields = np.hstack([fields, unseen])
    raise PlanError(
        f"The operators could not be compressed to an accuracy of {accuracy:.1g}. Loosen the tolerance, or set "
        'method = "dense" under [solver].'
    )


def _candidates(fields: Complex[np.ndarray, "pole proxy"], rng: np.random.Generator) -> Int[np.ndarray, " candidate"]:
    """One pole for each proxy, by Gaussian elimination. That is far quicker than a pivoted QR factorisation of all."""
    poles, proxies = fields.shape
    if poles <= proxies:
        return np.arange(poles)
    places, _, _ = lu((fields.real + fields.imag)[:, rng.permutation(proxies)], p_indices=True, check_finite=False)
    return np.flatnonzero(places < proxies)


def _fitted(
    fields: Complex[np.ndarray, "pole proxy"],
    candidates: Int[np.ndarray, " candidate"],
    outputs: Float[np.ndarray, "output pole"],
    target: float,
) -> Decomposition:
    """The candidates in the order of a pivoted QR factorisation, until every field's error is on target."""
    real_fields = np.hstack([fields.real, fields.imag])
    span, square = qr(real_fields[candidates].T, mode="economic", check_finite=False)
    turn, triangle, order = qr(square, pivoting=True, check_finite=False)
    orthonormal = span @ turn
    pivots = np.abs(np.diag(triangle))
    usable = max(1, int(np.sum(pivots > _LEAST_PIVOT * pivots[0])))

    wanted = outputs @ real_fields
    coefficients = wanted @ orthonormal

    def is_enough(count: int) -> bool:
        missed = wanted - coefficients[:, :count] @ orthonormal[:, :count].T
        return bool(np.linalg.norm(missed.reshape(2 * len(missed), -1), axis=0).max() <= target)

    kept = 1 + bisect.bisect_left(range(1, usable), True, key=is_enough)
    if pivots[0] == 0:  # no distant field reaches these poles
        return Decomposition(candidates[:1], np.zeros((len(fields), 1)))
    interpolation = solve_triangular(
        triangle[:kept, :kept], (real_fields @ orthonormal[:, :kept]).T, check_finite=False
    )
    return Decomposition(candidates[order[:kept]], interpolation.T)


def _fields(
    green: Green, poles: Poles[np.ndarray], positions: KDTree, proxies: Proxies
) -> Complex[np.ndarray, "pole proxy"]:
    """Each proxy's field has the size of its importance where it is strongest.

    At the distance `r` a monopole's field has the size `r^(2 - d) (1 + |sigma| r)^((d - 3) / 2) exp(-Re sigma r)`, over
    `2 pi (d - 1)`, in `d` dimensions. A dipole's is `|sigma| + 1 / r` times that.
    """
    dimension, sigma = poles.position.shape[1], proxies.sigma
    r, _ = positions.query(proxies.poles.position)
    middle = np.sqrt(r * (r + np.linalg.norm(positions.maxes - positions.mins)))
    size = r ** (2.0 - dimension) * (1 + np.abs(sigma) * r) ** ((dimension - 3) / 2) / (2 * np.pi * (dimension - 1))
    size *= np.maximum(np.exp(-sigma.real * r), 1e-100) * np.where(proxies.poles.monopole, 1, np.abs(sigma) + 1 / r)
    sources = scaled(proxies.poles, proxies.importance / size)

    found = np.empty((positions.n, len(r)), complex)
    for columns in slices(len(r), _COLUMNS):
        chosen = np.minimum(columns.start + np.arange(_COLUMNS), len(r) - 1)
        expansion, some_sources = _expand(green, sigma[chosen], middle[chosen]), sources.take(chosen)
        for rows in slices(positions.n, _ROWS):
            own = np.minimum(rows.start + np.arange(_ROWS), positions.n - 1)
            block = np.asarray(_between(green, expansion, poles.take(own), some_sources))
            found[rows, columns] = block[: rows.stop - rows.start, : columns.stop - columns.start]
    return found
