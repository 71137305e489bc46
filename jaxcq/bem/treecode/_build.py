"""Lay out the tables of a treecode."""

import math
from collections.abc import Callable

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from ..._support import Cache, groups, jax_array, join
from ..common import CauchyData, Green, Integration, Moments, NearPairs, Probes
from ..compression import Poles, Wavenumbers
from ._bundles import Bundle
from ._forest import Forest
from ._tables import BLOCK, RUN, Near, Stage, Tasks, Treecode
from ._walk import Shell, Walk

_TASKS_IN_A_STEP = 16
_ROUNDS = 16
_WIDEST_TILE = 64
_MOST_BYTES = 5e8  # of a treecode that is used once
_FEWEST_POINTS = 10_000  # with fewer, its size is set by the elements

_evaluate = jax.jit(Treecode.__call__)


def build_treecode(
    forest: Forest,
    integration: Integration,
    green: Green,
    wavenumbers: Wavenumbers,
    cache: Cache = lambda _, compute: compute(),
) -> Treecode:
    """The skeletons hold for the `wavenumbers`, and the near pairs for those of the `integration`."""

    def compute() -> list[Array]:
        walk = Walk(forest, green, wavenumbers)
        data = _Data(forest)
        distant = _distant_tables(walk, data)
        pairs = NearPairs(forest.dofs, forest.probes, *np.hstack(walk.near))
        kernel, moments, _ = integration.integrate_near(pairs)
        datum = data.number(forest.probes.regions[pairs.entry_point], pairs.entry_unknown)
        of_near = [jax_array(values, np.int32) for values in (pairs.entry_point, datum, data.region, data.unknown)]
        return jax.tree.leaves([kernel, moments, of_near, distant])

    arrays = cache("treecode", compute)
    kernel = integration.kernel_from(arrays)
    rest = iter(arrays[len(jax.tree.leaves(kernel)) :])

    def take(count: int) -> list[Array]:
        return [next(rest) for _ in range(count)]

    of_moments, (point, datum, datum_region, datum_unknown) = take(3), take(4)
    near = Near(kernel, Moments.of(of_moments, len(point)), point, datum)
    poles, tasks, (shell_region, shell_middle) = Poles(*take(3)), Tasks(*take(4)), take(2)
    stages = [Stage(tiles, *take(3)) for tiles in rest]
    points = jax_array(forest.probes.points)
    return Treecode(near, stages, poles, tasks, shell_region, shell_middle, datum_region, datum_unknown, points, green)


def treecode_potentials(
    integration: Integration,
    green: Green,
    accuracy: float,
    cauchy_data: CauchyData,
    sigma: Complex[np.ndarray, "frequency region"],
    probes: Probes,
) -> Complex[np.ndarray, "frequency point set"]:
    """`sign (S phi - D psi)` of known Cauchy data. Points whose tables would be large are taken in halves."""
    forest = Forest(integration.dofs, integration.signs, probes, np.abs(sigma).max(axis=0), accuracy, len(sigma))
    size = forest.table_bytes + integration.near_bytes(forest.around.near) + forest.work_bytes(cauchy_data.sets)
    if size > _MOST_BYTES and len(probes.points) > _FEWEST_POINTS:
        halves = map(Probes, np.array_split(probes.points, 2), np.array_split(probes.regions, 2))
        return np.hstack([treecode_potentials(integration, green, accuracy, cauchy_data, sigma, own) for own in halves])
    treecode = build_treecode(forest, integration, green, Wavenumbers(sigma, np.ones(len(sigma))))
    region, unknown = np.asarray(treecode.datum_region), np.asarray(treecode.datum_unknown)
    by_frequency = zip(sigma, cauchy_data.at(region, unknown), strict=True)
    return np.array([np.asarray(_evaluate(treecode, own, data)) for own, data in by_frequency])


class _Data:
    """Numbers the pairs of a region and an unknown on its boundary."""

    def __init__(self, forest: Forest) -> None:
        self._count = forest.dofs.count
        by_region = [region * self._count + forest.dofs.of(root.elements) for region, root in forest.roots.items()]
        self._keys = np.concatenate([np.zeros(0, int), *by_region])
        self.region, self.unknown = np.divmod(self._keys, self._count)

    def number(self, region: Int[np.ndarray, " n"] | int, unknown: Int[np.ndarray, " n"]) -> Int[np.ndarray, " n"]:
        return np.searchsorted(self._keys, region * self._count + unknown)


def _distant_tables(walk: Walk, data: _Data) -> list[Array]:
    """The leaves of the poles, of the tasks, of the shells' regions and middles, and of the stages."""
    bundles = sorted(walk.bundles, key=lambda bundle: bundle.stage)
    ends = np.cumsum([0, *(math.ceil(len(bundle.weights) / BLOCK) for bundle in bundles)])
    blocks = {bundle: np.arange(first, stop) for bundle, first, stop in zip(bundles, ends, ends[1:], strict=False)}

    def inputs(bundle: Bundle) -> Int[np.ndarray, " input"]:
        of_children = [BLOCK * blocks[child][0] + np.arange(len(child.weights)) for child in bundle.children]
        of_data = data.number(bundle.region, bundle.unknowns)
        return np.concatenate([of_data, *(len(data.region) + slots for slots in of_children)])

    def padded_poles(bundle: Bundle) -> Poles[np.ndarray]:
        """Padding repeats a pole, and gets no strength."""
        return bundle.poles.take(np.minimum(np.arange(BLOCK * len(blocks[bundle])), len(bundle.weights) - 1))

    nowhere = np.zeros((0, walk.forest.dimension))
    poles = join([Poles(nowhere, np.zeros(0), nowhere), *map(padded_poles, bundles)])
    poles = jax.tree.map(lambda values: values.reshape(ends[-1], BLOCK, *values.shape[1:]), poles)
    by_stage = [[bundles[k] for k in own] for own in groups(np.array([bundle.stage for bundle in bundles]))]
    stages = [_stage(own, inputs) for own in by_stage]
    regions = np.array([shell.bundle.region for shell in walk.shells], np.int32)
    middles = np.array([shell.middle for shell in walk.shells], float)
    return jax.tree.leaves([jax.tree.map(jax_array, (poles, _tasks(walk.shells, blocks), regions, middles)), stages])


def _stage(bundles: list[Bundle], inputs_of: Callable[[Bundle], Int[np.ndarray, " input"]]) -> Stage:
    shapes = np.array([bundle.weights.shape for bundle in bundles])
    width = int(min(np.quantile(shapes[:, 1], 0.75, method="higher"), _WIDEST_TILE))
    heights, lengths = -(-shapes // [BLOCK, width]).T
    starts = np.cumsum([0, *(heights * lengths)])
    tiles, inputs = np.zeros((starts[-1], BLOCK, width)), np.zeros((starts[-1], width), np.int32)
    for bundle, height, length, start in zip(bundles, heights, lengths, starts, strict=False):
        own, weights = slice(start, start + height * length), np.zeros((height * BLOCK, length * width))
        weights[: len(bundle.weights), : bundle.weights.shape[1]] = bundle.weights
        tiles[own] = weights.reshape(height, BLOCK, length, width).swapaxes(1, 2).reshape(-1, BLOCK, width)
        inputs[own] = np.tile(np.resize(inputs_of(bundle), (length, width)), (height, 1))
    blocks = np.arange(heights.sum(), dtype=np.int32)
    return Stage(*map(jax_array, (tiles, inputs, blocks.repeat(lengths.repeat(heights)), blocks)))


def _tasks(shells: list[Shell], blocks: dict[Bundle, Int[np.ndarray, " _own"]]) -> list[np.ndarray]:
    """The fields of `Tasks`. Padding repeats points of its own shell, so that all distances are valid."""
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros((0, RUN), np.int32), np.zeros(0, int))]
    for number, (bundle, points, _) in enumerate(shells):
        counts, own = np.minimum(len(points) - np.arange(0, len(points), RUN), RUN), blocks[bundle]
        runs = np.resize(points, (len(counts), RUN)).repeat(len(own), axis=0)
        found.append((np.tile(own, len(counts)), np.full(len(runs), number), runs, counts.repeat(len(own))))
    block, shell, points, count = join(found)
    steps = math.ceil(len(block) / (_ROUNDS * _TASKS_IN_A_STEP))
    place = np.arange(_ROUNDS * steps * _TASKS_IN_A_STEP).reshape(_ROUNDS, steps, _TASKS_IN_A_STEP)
    task = np.minimum(place, len(block) - 1)
    tables = block[task], shell[task], points[task], np.where(place == task, count[task], 0)
    return [table.astype(np.int32, copy=False) for table in tables]
