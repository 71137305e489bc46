"""The sums over the points of bundles, as matrix products, and what they cost."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import Values, namespace
from ._kernel import Panels, RadialBasis
from ._stages import stage

_MOST_AT_ONCE = 80  # so many integrals are summed over both triangles in one product
_VALUES_OF_A_BUNDLE = 200  # that describe it
_SECONDS_PER_VALUE = 1.5e-9
_SECONDS_PER_PRODUCT = 7e-11


class Factor(NamedTuple):
    """Of a geometric factor: with how many modes of either triangle it is integrated, and with which radial basis."""

    test: int
    trial: int
    is_double: bool = False

    @property
    def size(self) -> int:
        return self.test * self.trial


def _is_summed_at_once(factors: tuple[Factor, ...]) -> bool:
    return sum(factor.size for factor in factors) <= _MOST_AT_ONCE or factors[0].test == 1


def weighted_sums(
    factors: tuple[Factor, ...],
    values: list[Float[Values, "bundle outer x y"]],
    basis: RadialBasis,
    panels: Panels,
    r: Float[Values, "bundle outer x y"],
    test: Float[Values, " test_mode #bundle outer x"],
    trial: Float[Values, "trial_mode bundle outer y"],
) -> Float[Values, "bundle integral term"]:
    """For each factor, `sum test_i(x) value(x, y) basis_k(r) trial_j(y)`, in the order of `i` and then of `j`."""
    if _is_summed_at_once(factors):
        return _at_once(factors, values, _radial_basis(math.prod(r.shape[1:]), basis, panels, r), test, trial)
    return _in_turn(factors, values, _radial_basis(r.shape[3], basis, panels, r), test, trial)


@stage(static=1)
def _radial_basis(
    length: int, basis: RadialBasis, panels: Panels, r: Float[Values, "bundle outer x y"]
) -> list[Float[Values, "bundle row term length"]]:
    """On rows of the points. The first is for the single layers, and the last for the double layer."""
    on_points = Panels(*(ends[:, None, None] for ends in panels))
    return [namespace(r).stack(terms, axis=2) for terms in basis(r.reshape(len(r), -1, length), on_points)]


@stage(static=1)
def _at_once(
    factors: tuple[Factor, ...], values: list[Values], bases: list[Values], test: Values, trial: Values
) -> Float[Values, "bundle integral term"]:
    """With few modes, all their products are formed at each pair of points."""
    xp, bundles = namespace(values), len(values[0])
    at_x, at_y = test.swapaxes(0, 1)[:, :, None, :, :, None], trial.swapaxes(0, 1)[:, None, :, :, None]
    found = []
    for factor, value in zip(factors, values, strict=True):
        integrand = value[:, None, None] * at_x[:, : factor.test] * at_y[:, :, : factor.trial]
        found.append(integrand.reshape(bundles, factor.size, -1) @ bases[-factor.is_double][:, 0].swapaxes(1, 2))
    return xp.concatenate(found, axis=1)


@stage(static=1)
def _in_turn(
    factors: tuple[Factor, ...], values: list[Values], bases: list[Values], test: Values, trial: Values
) -> Float[Values, "bundle integral term"]:
    """First over the points of the trial triangle, and then over the others."""
    bundles, outer, x, y = values[0].shape
    at_x, at_y = test.swapaxes(0, 1).reshape(bundles, len(test), -1), trial.transpose(1, 2, 3, 0)
    found = []
    for factor, value in zip(factors, values, strict=True):
        integrand = (bases[-factor.is_double] * value.reshape(bundles, -1, 1, y)).reshape(bundles, outer, -1, y)
        over_y = (integrand @ at_y[..., : factor.trial]).reshape(bundles, outer * x, -1)
        over_both = (at_x[:, : factor.test] @ over_y).reshape(bundles, factor.test, -1, factor.trial)
        found.append(over_both.swapaxes(2, 3).reshape(bundles, factor.size, -1))
    return namespace(found).concatenate(found, axis=1)


class Effort(NamedTuple):
    """Of one bundle."""

    seconds: Float[np.ndarray, "*shape"]  # on one core; only their ratios to each other and to a compilation matter
    values: Float[np.ndarray, "*shape"]  # that are held at a time


def effort(factors: tuple[Factor, ...], terms: int, is_curved: bool, shape: Int[np.ndarray, "*shape 3"]) -> Effort:
    outer, x, y = np.moveaxis(shape, -1, 0)
    integrals = sum(factor.size for factor in factors)
    test_modes, trial_modes = (max(counts) for counts in zip(*(factor[:2] for factor in factors), strict=True))
    geometry = 150 if is_curved else 30
    on_triangles = outer * (x * (geometry + 2 * test_modes) + y * (geometry + 2 * trial_modes))
    if _is_summed_at_once(factors):
        each_pair, each_row = 12 + 2 * (terms + integrals), 0
        products = outer * x * y * terms * integrals
    else:
        columns = sum(factor.trial for factor in factors)
        each_pair, each_row = 12 + (1 + terms) * (1 + len(factors)), terms * columns
        products = outer * x * terms * (y * columns + integrals)
    values = _VALUES_OF_A_BUNDLE + on_triangles + outer * x * (y * each_pair + each_row) + 3 * terms * integrals
    return Effort(_SECONDS_PER_VALUE * values + _SECONDS_PER_PRODUCT * products, values)


def compiling_seconds(factors: tuple[Factor, ...], terms: int, is_curved: bool) -> float:
    """For one shape of bundle, on the scale of an `Effort`."""
    return 0.8 + 1.6 * is_curved + 0.03 * terms + 0.1 * len(factors)
