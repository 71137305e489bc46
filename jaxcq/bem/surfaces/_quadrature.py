"""Runs an integrand over cells, in batches of bundles.

Much work is compiled, for a few shapes of bundle that suit its rules. Work that would be over before it was compiled
runs the same functions in NumPy, with each cell as one bundle.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import jax
import numpy as np
from jax import Array
from jaxtyping import Float, Int
from scipy.sparse import csc_array

from ..._support import Values, groups, slices
from ._cells import Cells
from ._integrands import Integrand, MeshTables, Places
from ._kernel import RadialBasis
from ._rules import Bundles, BundleShape, bundle_up, bundles_for, rule_sizes
from ._sums import Effort, compiling_seconds, effort

LEAST_WORK = 4.0  # that is compiled, in units of the time that compiling one shape of bundle takes
SAMPLED_PAIRS = 2000  # whose rules stand for those of all
_COMPILED_CALL_VALUES = 2_000_000  # integrals that one call returns at most
_NUMPY_CALL_VALUES = 600_000  # likewise; even little work then keeps several cores busy
_MOST_PAIRS = 16_000
_COMPILED_VALUES = 4_000_000  # computed at a time
_NUMPY_VALUES = 600_000  # likewise; they stay in a processor's cache
_MOST_CANDIDATES = 100  # the costliest rules, from which the shapes of bundles are chosen
_OUTER_RUNS = 1, 4, 16, 64  # that a bundle may have, beside all of a rule's


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Without `shapes`, it is not compiled."""

    integrand: Integrand
    mesh: MeshTables
    basis: RadialBasis
    shapes: tuple[BundleShape, ...] = ()

    @property
    def integrals(self) -> int:
        """How many each pair has for each term."""
        return sum(factor.size for factor in self.integrand.factors)

    @property
    def values(self) -> int:
        """How many each pair has for all terms."""
        return self.integrals * self.basis.terms

    @property
    def is_compiled(self) -> bool:
        return bool(self.shapes)

    @property
    def capacity(self) -> int:
        """The most pairs in one call."""
        call_values = _COMPILED_CALL_VALUES if self.is_compiled else _NUMPY_CALL_VALUES
        return int(np.clip(call_values // self.values, 1, _MOST_PAIRS))

    def effort(self, shape: Int[np.ndarray, "*shape 3"]) -> Effort:
        return effort(self.integrand.factors, self.basis.terms, self.integrand.is_curved, shape)

    @property
    def compiling_seconds(self) -> float:
        return compiling_seconds(self.integrand.factors, self.basis.terms, self.integrand.is_curved)

    def is_worth_compiling(self, seconds: float) -> bool:
        """For work that takes so long."""
        return seconds >= LEAST_WORK * self.compiling_seconds

    def compiled_for(self, sample: Cells, repeats: float) -> "Quadrature":
        """For so many times the cells of a sample. Shapes are added as long as each saves more than it costs."""
        sizes, counts = np.unique(rule_sizes(sample), axis=0, return_counts=True)
        costliest = sizes[np.argsort(-counts * self.effort(sizes).seconds)[:_MOST_CANDIDATES]]
        shorter = [np.minimum(costliest, [outer, *costliest.max(axis=0)[1:]]) for outer in _OUTER_RUNS]
        candidates = np.unique(np.vstack([costliest, *shorter]), axis=0)
        seconds = repeats * counts[:, None] * self._seconds(sizes, candidates)
        chosen: list[BundleShape] = []
        so_far = np.full((len(sizes), 1), np.inf)
        while True:
            with_each = np.minimum(so_far, seconds)
            best = with_each.sum(axis=0).argmin()
            if so_far.sum() - with_each[:, best].sum() <= self.compiling_seconds:
                return Quadrature(self.integrand, jax.device_put(self.mesh), jax.device_put(self.basis), tuple(chosen))
            chosen.append(BundleShape(*candidates[best].tolist()))
            so_far = with_each[:, best, None]

    def _seconds(
        self, sizes: Int[np.ndarray, "rule 3"], shapes: Int[np.ndarray, "shape 3"]
    ) -> Float[np.ndarray, "rule shape"]:
        return bundles_for(sizes[:, None], shapes).prod(axis=2) * self.effort(shapes).seconds

    def __call__(self, cells: Cells, places: Places) -> Float[Values, "rows integral term"]:
        """The integrals of the cells' pairs. If it is compiled, zeros fill them up to the `capacity`."""
        rows = self.capacity if self.is_compiled else len(places.panels.lower)
        total: Values = (jax.numpy if self.is_compiled else np).zeros((rows, self.integrals, self.basis.terms))
        sizes, batch_values = rule_sizes(cells), _COMPILED_VALUES if self.is_compiled else _NUMPY_VALUES
        for shape, chosen in self._by_shape(sizes):
            cell, start = bundle_up(sizes[chosen], shape)
            count = max(1, int(batch_values // self.effort(np.array(shape)).values))
            for some in slices(len(cell), count):
                # A compiled batch is filled up with copies of its last bundle, whose integrals are dropped.
                wanted = np.arange(some.start, some.start + count if self.is_compiled else some.stop)
                bundle = np.minimum(wanted, some.stop - 1)
                bundles = Bundles(cells.take(chosen[cell[bundle]]), start[bundle])
                own_places = jax.tree.map(partial(np.take, indices=bundles.cells.pair, axis=0), places)
                pair = np.where(wanted == bundle, bundles.cells.pair, rows)
                total = self._add(total, pair, bundles, own_places, shape)
        return total

    def _add(
        self, total: Values, pair: Int[np.ndarray, " bundle"], bundles: Bundles, places: Places, shape: BundleShape
    ) -> Values:
        add: Callable[..., Values] = _add_compiled if self.is_compiled else _add_in_numpy
        return add(total, pair, self.integrand(self.mesh, self.basis, bundles, places, shape))

    def _by_shape(self, sizes: Int[np.ndarray, "cell 3"]) -> Iterator[tuple[BundleShape, Int[np.ndarray, " _cell"]]]:
        """The cells that each shape of bundle serves best."""
        alike = list(groups(np.ravel_multi_index(tuple(sizes.T), sizes.max(axis=0, initial=0) + 1)))
        own_sizes = sizes[[rows[0] for rows in alike]]
        if not self.is_compiled:
            yield from ((BundleShape(*size), rows) for size, rows in zip(own_sizes.tolist(), alike, strict=True))
            return
        best = self._seconds(own_sizes, np.array(self.shapes)).argmin(axis=1)
        for served in groups(best):
            yield self.shapes[best[served[0]]], np.concatenate([alike[k] for k in served])


@partial(jax.jit, donate_argnums=0)
def _add_compiled(
    total: Float[Array, "pair integral term"], pair: Int[Array, " bundle"], values: Float[Array, "bundle integral term"]
) -> Float[Array, "pair integral term"]:
    return total.at[pair].add(values, mode="drop")


def _add_in_numpy(
    total: Float[np.ndarray, "pair integral term"],
    pair: Int[np.ndarray, " bundle"],
    values: Float[np.ndarray, "bundle integral term"],
) -> Float[np.ndarray, "pair integral term"]:
    distinct, which = np.unique(pair, return_inverse=True)
    adder = csc_array((np.ones(len(pair)), which, np.arange(len(pair) + 1)))
    total[distinct] += (adder @ values.reshape(len(pair), -1)).reshape(-1, *total.shape[1:])
    return total


def evenly(items: Int[np.ndarray, "item ..."], most: int) -> Int[np.ndarray, "chosen ..."]:
    """A sample of evenly spaced items."""
    return items[:: math.ceil(len(items) / most)]
