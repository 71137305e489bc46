"""From the integrals of modes over pairs of triangles to the moments of the operators."""

import itertools
from functools import cache, partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from ..._support import Values, is_traced, namespace
from ..common import DIRICHLET, NEUMANN
from ._cells import TEST, TRIAL
from ._congruence import renumberings
from ._integrands import COPLANAR, MeshTables, PairIntegrand, dot
from ._layout import SlotTables
from ._polynomials import dirichlet_maps

_LONGEST_WRITTEN_OUT = 3  # compiled code is slow on many matrix products as tiny as this

Block = Float[Values, "pair _test _trial term"]
_Map = Float[Values, "pair _function _mode"]


class Pairs(NamedTuple):
    """Of triangles. Each is congruent to a leader, whose integrals are known."""

    element: Int[np.ndarray, "pair 2"]
    sign: Float[np.ndarray, " pair"]  # the product of the two triangles' signs
    leader: Int[np.ndarray, " pair"]
    leading_element: Int[np.ndarray, "pair 2"]
    numbering: Int[np.ndarray, "pair 2"]  # see `Classes`

    def take(self, index: Int[np.ndarray, " chosen"]) -> "Pairs":
        return Pairs(*(values.take(index, axis=0) for values in self))


class FormTables(NamedTuple):
    mesh: MeshTables
    slots: SlotTables
    flips: Float[Values, "triangle dirichlet_function"]


class _Functions(NamedTuple):
    """The shape functions of one triangle of each pair, in terms of the modes on its leader."""

    neumann: _Map
    dirichlet: _Map
    slopes: tuple[_Map, _Map]  # of the Dirichlet ones


@cache
def _renumbered_functions(degree: int) -> _Functions:
    """For each numbering in the place of a pair."""
    values, slopes = dirichlet_maps(degree)
    dirichlet = renumberings(DIRICHLET, degree)
    return _Functions(renumberings(NEUMANN, degree), dirichlet @ values, (dirichlet @ slopes[0], dirichlet @ slopes[1]))


def _functions(tables: FormTables, pairs: Pairs, side: int, degree: int) -> _Functions:
    """With their flips. The test functions take the pair's sign."""
    xp = namespace(pairs)
    unsigned = jax.tree.map(lambda maps: xp.asarray(maps)[pairs.numbering[:, side]], _renumbered_functions(degree))
    sign = pairs.sign[:, None, None] if side == TEST else 1
    flips = sign * tables.flips[pairs.element[:, side], : unsigned.dirichlet.shape[1], None]
    return _Functions(
        sign * unsigned.neumann, flips * unsigned.dirichlet, (flips * unsigned.slopes[0], flips * unsigned.slopes[1])
    )


def _on_test(functions: _Map, block: Block) -> Block:
    if is_traced(block) and functions.shape[2] <= _LONGEST_WRITTEN_OUT:
        return sum(functions[:, :, k, None, None] * block[:, None, k] for k in range(functions.shape[2]))  # type: ignore[return-value]
    return (functions @ block.reshape(*block.shape[:2], -1)).reshape(len(block), -1, *block.shape[2:])


def _on_trial(functions: _Map, block: Block) -> Block:
    if is_traced(block):
        return _on_test(functions, block.swapaxes(1, 2)).swapaxes(1, 2)
    return functions[:, None] @ block


def _blocks(integrand: PairIntegrand, tables: FormTables, of_modes: list[Block], pairs: Pairs) -> list[Block]:
    """Those that `PAIR_BLOCKS` lists. Coplanar pairs leave out the last two, which are zero."""
    x, y = (_functions(tables, pairs, side, integrand.degrees[side]) for side in (TEST, TRIAL))
    if integrand.is_curved:
        normals, single, *curls = of_modes[:6]
    else:
        anywhere = np.zeros((3, 1, 1, 1))
        at_x, at_y = (tables.mesh.geometry(element, anywhere, curved=False) for element in pairs.leading_element.T)
        of_lower_modes = of_modes[0][:, : x.neumann.shape[2], : y.neumann.shape[2]]
        normals = of_modes[0] * dot(at_x.normal, at_y.normal)[..., None]
        single = of_lower_modes * (at_x.neumann_weight * at_y.neumann_weight)[..., None]
        curls = [of_lower_modes * dot(*both)[..., None] for both in itertools.product(at_x.curls, at_y.curls)]

    def between(test: _Map, block: Block, trial: _Map) -> Block:
        return _on_test(test, _on_trial(trial, block))

    def curl_term(i: int) -> Block:
        return _on_test(x.slopes[i], _on_trial(y.slopes[0], curls[2 * i]) + _on_trial(y.slopes[1], curls[2 * i + 1]))

    blocks = [
        between(-x.neumann, single, y.neumann),
        curl_term(0) + curl_term(1),
        between(x.dirichlet, normals, y.dirichlet),
    ]
    if integrand.flatness != COPLANAR:
        blocks += [between(x.neumann, of_modes[-2], y.dirichlet), between(x.dirichlet, of_modes[-1], y.neumann)]
    return blocks


class Contribution(NamedTuple):
    """What is to be added to the moments."""

    slots: Int[Values, " moment"]  # -1 for none
    weights: Float[Values, "moment term"]


def contributions(
    integrand: PairIntegrand, tables: FormTables, of_leaders: Float[Values, "leader integral term"], pairs: Pairs
) -> list[Contribution]:
    blocks = _blocks(integrand, tables, integrand.by_factor(of_leaders[pairs.leader]), pairs)
    return [
        Contribution(tables.slots(kind, pairs.element, *block.shape[1:3]).ravel(), block.reshape(-1, block.shape[3]))
        for kind, block in enumerate(blocks)
    ]


compiled_contributions = jax.jit(contributions, static_argnums=0)


@partial(jax.jit, donate_argnums=0)
def add_to(weights: Float[Array, "... term"], parts: list[Contribution]) -> Float[Array, "... term"]:
    """In place."""
    by_slot = weights.reshape(-1, weights.shape[-1])
    for slots, values in parts:
        by_slot = by_slot.at[jax.numpy.where(slots < 0, len(by_slot), slots)].add(values, mode="drop")
    return by_slot.reshape(weights.shape)
