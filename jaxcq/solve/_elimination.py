"""Solve the system at one frequency by block elimination, without forming its whole matrix.

For `Re s > 0` the system is coercive, and so is each of its diagonal blocks: pivoting within a front is enough.
"""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import jax_array
from ..bem._tiles import Storage, position
from ._dense import solve_dense
from ._dissection import Dissection, Front


class _Level(eqx.Module):
    """Each array has the fronts first. A front's unknowns are its inner ones and then its outer ones, each padded."""

    unknowns: Array  # (front, unknown); padding is one past the last
    starts: Array  # (front, region): where each region's entries begin
    in_region: Array  # (front, region, unknown): the unknown's place there, or -1
    children: Array  # (front, child)
    in_child: Array  # (front, child, unknown)
    inner: int = eqx.field(static=True)

    def matrix(self, entries: Array, passed: Array) -> Array:
        """Of one front, from all regions' entries and the Schur complements of the level before."""

        def add(total: Array, place: Array, values: Array) -> Array:
            return total + jnp.where((place[:, None] >= 0) & (place >= 0), values, 0)

        def add_region(total: Array, region: tuple[Array, Array]) -> tuple[Array, None]:
            i, j = jnp.maximum(region[1], 0)[:, None], jnp.maximum(region[1], 0)
            values = entries.at[region[0] + position(i, j, jnp)].get(mode="promise_in_bounds")
            return add(total, region[1], jnp.where(i == j, 2 * values, values)), None

        def add_child(total: Array, child: tuple[Array, Array]) -> tuple[Array, None]:
            place = jnp.maximum(child[1], 0)
            return add(total, child[1], passed.at[child[0], place[:, None], place].get(mode="promise_in_bounds")), None

        # A padding unknown gets an equation of its own.
        total = jnp.diag(jnp.all(jnp.vstack([self.in_region, self.in_child]) < 0, axis=0).astype(entries.dtype))
        for step, parts in ((add_region, (self.starts, self.in_region)), (add_child, (self.children, self.in_child))):
            if len(parts[0]):
                total = jax.lax.scan(step, total, parts, unroll=len(parts[0]) <= 4)[0]
        return total


class Elimination(eqx.Module):
    levels: list[_Level]

    @classmethod
    def build(cls, dissection: Dissection, storage: Storage) -> "Elimination":
        levels, before = [], []  # type: ignore[var-annotated]
        for fronts, (_, inner, outer) in zip(dissection.levels, dissection.shapes.astype(int), strict=True):
            levels.append(_level(fronts, before, storage, int(inner), int(outer)))
            before = fronts
        return cls(levels)

    def solve(self, entries: Array, loads: Array) -> Array:
        """From the regions' entries and right-hand sides (unknown, column) to the solutions."""
        entries, loads, passed, kept = entries.ravel(), jnp.pad(loads, ((0, 1), (0, 0))), jnp.zeros((1, 1, 1)), []
        for level in self.levels:

            def eliminate(front: _Level, loads: Array = loads, passed: Array = passed) -> tuple[Array, ...]:
                matrix, n = front.matrix(entries, passed), front.inner
                both = jnp.hstack([matrix[:n, n:], loads[front.unknowns[:n]]])
                solved = solve_dense(matrix[:n, :n], both) if n else both
                change, outer = _product(matrix[n:, :n], solved), len(matrix) - n
                return solved, matrix[n:, n:] - change[:, :outer], change[:, outer:]

            solved, passed, change = _each_front(eliminate, level)
            loads = loads.at[level.unknowns[:, level.inner :]].add(-change)
            kept.append(solved)

        solution = jnp.zeros_like(loads)
        for level, solved in zip(self.levels[::-1], kept[::-1], strict=True):
            inner, outer = level.unknowns[:, : level.inner], level.unknowns[:, level.inner :]
            solution = solution.at[inner].set(
                solved[..., outer.shape[1] :] - solved[..., : outer.shape[1]] @ solution[outer]
            )
        return solution[:-1]


def _product(a: Array, b: Array) -> Array:
    return a @ b


def _each_front(function: Any, level: _Level) -> Any:
    """On a CPU one at a time, since batched factorisations have hung there."""
    if len(level.unknowns) == 1:
        return jax.tree.map(lambda result: result[None], function(jax.tree.map(lambda values: values[0], level)))
    return jax.lax.map(function, level) if jax.default_backend() == "cpu" else jax.vmap(function)(level)


def _level(fronts: Sequence[Front], before: Sequence[Front], storage: Storage, inner: int, outer: int) -> _Level:
    unknowns = np.full((len(fronts), inner + outer), storage.unknowns)
    for row, front in zip(unknowns, fronts, strict=True):
        row[: len(front.inner)], row[inner : inner + len(front.outer)] = front.inner, front.outer

    def slots(parts: list[list[int]], members: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        which = np.zeros((len(fronts), max(map(len, parts))), int)
        places = np.full((*which.shape, inner + outer), -1)
        for k, own in enumerate(parts):
            for slot, part in enumerate(own):
                which[k, slot], present = part, np.isin(unknowns[k], members[part])
                places[k, slot, present] = np.searchsorted(members[part], unknowns[k, present])
        return which, places

    regions, in_region = slots([front.regions for front in fronts], storage.own)
    children, in_child = slots([front.children for front in fronts], [front.outer for front in before])
    tables = unknowns, storage.starts[regions], in_region, children, in_child
    return _Level(*(jax_array(table, np.int32) for table in tables), inner=inner)  # type: ignore[misc]
