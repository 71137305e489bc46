"""Choose the skeletons of all sheets, from the leaves upwards."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.linalg import block_diag, qr

from ..._support import Advance, DevicePolicy, groups, in_parallel, jax_array, join, unreported
from ..common import Green
from ._decomposition import decompose
from ._distant import PAIR_SIZES, DistantCoupling, Pairs, Sheets
from ._poles import Poles, Quadrature, quadrature, scaled
from ._proxies import Pool, Spread, Wavenumbers
from ._tree import BRANCHES, ClusterTree

_ENTRIES_WORTH_A_SIZE = 4_000_000  # a further size of block must save so many, since it takes time to compile
_SIZES_TRIED = 32


class _Sheet(NamedTuple):
    """Poles that stand for the unknowns of one region in one cluster."""

    cluster: int
    region: int
    poles: Poles[np.ndarray]
    interpolation: Float[np.ndarray, "below pole"]  # to the leaf's slots, or to the children's skeletons in turn
    outputs: Float[np.ndarray, "output pole"]  # turns errors at the poles into the root mean square of the unknowns'


def skeletonise(
    tree: ClusterTree,
    signs: Int[np.ndarray, "region element"],
    green: Green,
    wavenumbers: Wavenumbers,
    accuracy: float,
    devices: DevicePolicy,
    advance: Advance = unreported,
) -> DistantCoupling:
    """`accuracy` bounds the error in each distant field, beside that field's size."""
    places = [sheets_of(tree, signs, level) for level in range(tree.depth)]
    rules = _rules(tree, signs, wavenumbers, accuracy)
    leaves, regions = places[0]

    def on_leaves(chosen: Int[np.ndarray, " sheet"]) -> Iterator[_Sheet]:
        """One at a time, since all together are large."""
        return (_on_leaf(tree, rules, signs[regions[k]], leaves[k], regions[k]) for k in chosen)

    pools = {
        int(regions[own[0]]): Pool.of({sheet.cluster: sheet.poles for sheet in on_leaves(own)})
        for own in groups(regions)
    }
    whole = on_leaves(np.arange(len(leaves)))
    chooser = _Chooser(tree, green, wavenumbers, accuracy, pools)
    work = sum(BRANCHES ** (level / 2) * own.shape[1] for level, own in enumerate(places))

    levels: list[Sheets] = []
    below: list[_Sheet] = []
    for level, own in enumerate(places):
        if not own.size:
            break
        if level:
            children = _children(below, own)
            whole = map(_merged, [[below[k] for k in family] for family in children])
        chosen = []
        for _, sheet in in_parallel(partial(chooser.skeleton, level), whole):
            chosen.append(sheet)
            advance(BRANCHES ** (level / 2) / work)
        tables = _from_parents(below, children, chosen) if level else _to_slots(tree, chosen)
        levels.append(_tables(tree, level, chosen, *tables))
        below = chosen
    is_dirichlet = tree.slots < tree.dofs.dirichlet_count
    return DistantCoupling(
        levels, jax_array(tree.slots, np.int32), jax_array(is_dirichlet), green, devices.batches_blocks
    )


def sheets_of(tree: ClusterTree, signs: Int[np.ndarray, "region element"], level: int) -> Int[np.ndarray, "2 sheet"]:
    """The cluster and the region of each sheet that has a distant one."""
    is_present = np.zeros((tree.count(level), len(signs)), bool)
    for region, sign in enumerate(signs):
        is_present[tree.leaf[tree.dofs.of(np.flatnonzero(sign))] // BRANCHES**level, region] = True
    distant_sheets = (~tree.levels[level].are_near).astype(np.float32) @ is_present.astype(np.float32)
    return np.array(np.nonzero(is_present & (distant_sheets > 0)))


def distant_pairs(tree: ClusterTree, level: int, sheets: Int[np.ndarray, "2 sheet"]) -> Int[np.ndarray, "2 pair"]:
    """Of sheets of one region that are distant while their parents are not."""
    cluster, region = sheets
    are_paired: Bool[np.ndarray, "cluster cluster"] = np.triu(tree.first_distant(level))
    by_region = [np.flatnonzero(region == own) for own in np.unique(region)]
    pairs = [own[np.array(np.nonzero(are_paired[np.ix_(cluster[own], cluster[own])]))] for own in by_region]
    return np.hstack([np.zeros((2, 0), int), *pairs])


def _rules(
    tree: ClusterTree, signs: Int[np.ndarray, "region element"], wavenumbers: Wavenumbers, accuracy: float
) -> Quadrature:
    """Each element's rule holds for all that is distant from any leaf with an unknown on it."""
    dofs, leaves = tree.dofs, tree.levels[0]
    least_gap = np.where(leaves.are_near, np.inf, leaves.gap).min(axis=1)
    gap = np.append(least_gap[tree.leaf], np.inf)[np.hstack([dofs.dirichlet, dofs.neumann])].min(axis=1)
    largest = np.abs(wavenumbers.sigma).max(axis=0) * signs.any(axis=1)
    return quadrature(dofs, gap, largest[dofs.elements.regions].max(axis=1), accuracy)


def _on_leaf(tree: ClusterTree, rules: Quadrature, sign: Int[np.ndarray, " element"], leaf: int, region: int) -> _Sheet:
    """With all nodes of the Gauss rules. Its outputs are not known yet."""
    unknowns = tree.slots[leaf]
    own = rules.weights[:, unknowns[unknowns < tree.dofs.count]].tocoo()
    signed = own.data * sign[rules.element[own.row]]
    nodes, column = np.unique(own.row[signed != 0], return_inverse=True)
    weights = np.zeros((own.shape[1], len(nodes)))
    weights[own.col[signed != 0], column] = signed[signed != 0]
    return _Sheet(leaf, region, rules.poles.take(nodes), weights, outputs=weights[:0])


def _children(below: list[_Sheet], sheets: Int[np.ndarray, "2 sheet"]) -> list[list[int]]:
    found: dict[tuple[int, int], list[int]] = {(cluster, region): [] for cluster, region in sheets.T.tolist()}
    for number, child in enumerate(below):
        found.get((child.cluster // BRANCHES, child.region), []).append(number)
    return list(found.values())


def _merged(children: list[_Sheet]) -> _Sheet:
    poles = join([child.poles for child in children])
    outputs = block_diag(*(child.outputs for child in children)) / np.sqrt(len(children))
    return _Sheet(children[0].cluster // BRANCHES, children[0].region, poles, np.eye(outputs.shape[1]), outputs)


@dataclass(frozen=True, eq=False)
class _Chooser:
    tree: ClusterTree
    green: Green
    wavenumbers: Wavenumbers
    accuracy: float
    pools: dict[int, Pool]

    def skeleton(self, level: int, whole: _Sheet) -> _Sheet:
        """A monopole gets the strength 1, and a dipole that of the gap, across which a distant field may change."""
        proximity = self.tree.levels[level]
        is_distant = ~proximity.are_near[whole.cluster]
        gap = min(proximity.gap[whole.cluster, is_distant].min(), proximity.diameter[whole.cluster])
        strength = np.abs(whole.poles.monopole) + np.linalg.norm(whole.poles.dipole, axis=1)
        factor = np.where(whole.poles.monopole, 1, gap) / strength
        poles, interpolation = scaled(whole.poles, factor), whole.interpolation / factor
        if level:
            outputs = whole.outputs / factor
        else:
            sizes = np.abs(interpolation).sum(axis=1)
            outputs = interpolation[sizes > 0] / sizes[sizes > 0, None] / np.sqrt(np.sum(sizes > 0))

        rng = np.random.default_rng([level, whole.cluster, whole.region])
        pool = self.pools[whole.region]
        sources = pool.poles.take(np.flatnonzero(is_distant[pool.leaf // BRANCHES**level]))
        spread = Spread.of(sources, poles.position.mean(axis=0), rng)
        draw = partial(spread.draw, self.wavenumbers, whole.region, rng)
        kept, from_kept = decompose(self.green, poles, outputs, draw, self.accuracy, rng)

        # With these strengths the kernel between two skeletons has no unit, so it is within single precision's range.
        unit = gap ** (poles.position.shape[1] / 2 - 1)
        skeleton = scaled(poles.take(kept), np.full(len(kept), unit))
        from_kept = from_kept / unit
        return whole._replace(
            poles=skeleton, interpolation=interpolation @ from_kept, outputs=qr(outputs @ from_kept, mode="economic")[1]
        )


_Interpolation = tuple[Float[np.ndarray, "sheet_below size_below pole"], Int[np.ndarray, " sheet_below"]]


def _most_poles(sheets: list[_Sheet]) -> int:
    return max(len(sheet.poles.monopole) for sheet in sheets)


def _to_slots(tree: ClusterTree, sheets: list[_Sheet]) -> _Interpolation:
    matrices = np.zeros((len(sheets), tree.slots.shape[1], _most_poles(sheets)))
    for matrix, sheet in zip(matrices, sheets, strict=True):
        matrix[: len(sheet.interpolation), : sheet.interpolation.shape[1]] = sheet.interpolation
    return matrices, np.arange(len(sheets))


def _from_parents(below: list[_Sheet], children: list[list[int]], sheets: list[_Sheet]) -> _Interpolation:
    matrices = np.zeros((len(below), _most_poles(below), _most_poles(sheets)))
    parent = np.full(len(below), len(sheets))
    for number, (family, sheet) in enumerate(zip(children, sheets, strict=True)):
        parent[family] = number
        ends = np.cumsum([len(below[child].poles.monopole) for child in family])
        for child, rows in zip(family, np.split(sheet.interpolation, ends[:-1]), strict=True):
            matrices[child, : len(rows), : rows.shape[1]] = rows
    return matrices, parent


def _tables(
    tree: ClusterTree,
    level: int,
    sheets: list[_Sheet],
    interpolation: np.ndarray,
    parent: Int[np.ndarray, " sheet_below"],
) -> Sheets:
    def padded(poles: Poles[np.ndarray]) -> Poles[np.ndarray]:
        places = np.arange(_most_poles(sheets))
        return scaled(poles.take(places % len(poles.monopole)), 1.0 * (places < len(poles.monopole)))

    places = np.array([(sheet.cluster, sheet.region) for sheet in sheets]).T
    pairs = distant_pairs(tree, level, places)
    diameter, gaps, _ = tree.levels[level]
    first, second = places[0, pairs]
    gap = gaps[first, second]
    middle = np.sqrt(gap * (gap + diameter[first] + diameter[second]))
    poles = np.array([len(sheet.poles.monopole) for sheet in sheets])[pairs].max(axis=0)
    return Sheets(
        cluster=jax_array(places[0], np.int32),
        region=jax_array(places[1], np.int32),
        skeleton=jax.tree.map(lambda *parts: jax_array(np.stack(parts)), *(padded(sheet.poles) for sheet in sheets)),
        interpolation=jax_array(interpolation),
        parent=jax_array(parent, np.int32),
        pairs=tuple(
            Pairs(jax_array(pairs[:, own], np.int32), jax_array(middle[own]), jax_array(np.arange(size), np.int32))
            for size, own in _by_size(poles)
        ),
    )


def _by_size(poles: Int[np.ndarray, " pair"]) -> Iterator[tuple[int, Bool[np.ndarray, " pair"]]]:
    """The sizes of block that leave the least padding, each with its pairs. `poles` is the size that each needs."""
    needed = np.sort(poles)

    def cost(sizes: tuple[int, ...]) -> int:
        counts = np.diff(np.searchsorted(needed, sizes, side="right"), prepend=0)
        return int(counts @ np.square(sizes) + _ENTRIES_WORTH_A_SIZE * np.count_nonzero(counts))

    candidates = np.unique(np.append(0, needed[:: max(1, len(needed) // _SIZES_TRIED)])).tolist()
    smaller = itertools.combinations_with_replacement(candidates, PAIR_SIZES - 1)
    sizes = min(((*some, int(poles.max(initial=0))) for some in smaller), key=cost)
    for below, size in itertools.pairwise((0, *sizes)):
        yield size, (poles > below) & (poles <= size)
