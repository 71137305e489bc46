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

from .._support import DevicePolicy, jax_array
from ..bem import TILE, Storage
from ._dense import solve_dense
from ._dissection import Dissection, Front


class _Level(eqx.Module):
    """Each array has the fronts first. A front's unknowns are its inner ones and then its outer ones, each padded."""

    unknowns: Array  # (front, unknown); padding is one past the last
    tiles: Array  # (front, tile) of its regions
    rows: Array  # (front, tile, TILE): places in the front; padding is out of range
    columns: Array
    children: Array  # (front, child) fronts of the level before
    places: Array  # (front, child, unknown) of the unknowns that each passes on
    inner: int = eqx.field(static=True)

    def matrix(self, entries: Array, passed: Array, count: int) -> Array:
        """Of one front, from all regions' entries and the Schur complements of the level before."""
        own = entries if len(self.tiles) == len(entries) else entries[self.tiles]
        half = jnp.diag(0.5 * (self.unknowns == count) + 0j)  # a padding unknown gets an equation of its own
        half = half.at[self.rows[:, :, None], self.columns[:, None]].add(own, mode="drop")
        if self.places.size:
            half = half.at[self.places[:, :, None], self.places[:, None]].add(passed[self.children] / 2, mode="drop")
        return half + half.T


class Elimination(eqx.Module):
    levels: list[_Level]
    batched: bool = eqx.field(static=True)  # whether the fronts of a level are factorised together

    @classmethod
    def build(cls, dissection: Dissection, storage: Storage, devices: DevicePolicy) -> "Elimination":
        levels, before = [], []  # type: ignore[var-annotated]
        for fronts, (_, inner, outer) in zip(dissection.levels, dissection.shapes.astype(int), strict=True):
            levels.append(_level(fronts, before, storage, int(inner), int(outer)))
            before = fronts
        return cls(levels, devices.batches_fronts)

    def solve(self, entries: Array, loads: Array) -> Array:
        """From the regions' entries and right-hand sides (unknown, column) to the solutions."""
        loads, passed, kept = jnp.pad(loads, ((0, 1), (0, 0))), jnp.zeros((1, 1, 1)), []
        for level in self.levels:

            def eliminate(front: _Level, loads: Array = loads, passed: Array = passed) -> tuple[Array, ...]:
                matrix, n = front.matrix(entries, passed, len(loads) - 1), front.inner
                if n == len(matrix):  # nothing is passed on
                    return solve_dense(matrix, loads[front.unknowns]), matrix[:0, :0], loads[:0]
                both = jnp.hstack([matrix[:n, n:], loads[front.unknowns[:n]]])
                solved = solve_dense(matrix[:n, :n], both) if n else both
                change, outer = matrix[n:, :n] @ solved, len(matrix) - n
                return solved, matrix[n:, n:] - change[:, :outer], change[:, outer:]

            solved, passed, change = _each_front(eliminate, level, self.batched)
            loads = loads.at[level.unknowns[:, level.inner :]].add(-change)
            kept.append(solved)

        solution = jnp.zeros_like(loads)
        for level, solved in zip(self.levels[::-1], kept[::-1], strict=True):
            inner, outer = level.unknowns[:, : level.inner], level.unknowns[:, level.inner :]
            solution = solution.at[inner].set(
                solved[..., outer.shape[1] :] - solved[..., : outer.shape[1]] @ solution[outer]
            )
        return solution[:-1]


def _each_front(function: Any, level: _Level, batched: bool) -> Any:
    if len(level.unknowns) == 1:
        return jax.tree.map(lambda result: result[None], function(jax.tree.map(lambda values: values[0], level)))
    return jax.vmap(function)(level) if batched else jax.lax.map(function, level)


def _level(fronts: Sequence[Front], before: Sequence[Front], storage: Storage, inner: int, outer: int) -> _Level:
    def padded(parts: list[np.ndarray], filler: int) -> np.ndarray:
        found = np.full((len(parts), max(map(len, parts)), *parts[0].shape[1:]), filler)
        for row, part in zip(found, parts, strict=True):
            row[: len(part)] = part
        return found

    (runs, _, row, column), size, count = storage.runs, inner + outer, storage.unknowns
    unknowns = np.hstack([padded([f.inner for f in fronts], count), padded([f.outer for f in fronts], count)])
    handed = padded([front.outer for front in before], count) if before else np.zeros((0, 0), int)
    firsts, tables = storage.starts // TILE**2, []
    for own, front in zip(unknowns, fronts, strict=True):
        place = np.full(count + 1, size)
        place[own[own < count]] = np.flatnonzero(own < count)
        tiles = np.concatenate([np.arange(*firsts[k : k + 2]) for k in sorted(front.regions)] + [np.zeros(0, int)])
        children = np.array(front.children, int)
        tables.append((tiles, place[runs[row[tiles]]], place[runs[column[tiles]]], children, place[handed[children]]))
    arrays = (
        padded(list(parts), filler)
        for parts, filler in zip(zip(*tables, strict=True), (0, size, size, 0, size), strict=True)
    )
    fields: list[Any] = [*(jax_array(table, np.int32) for table in (unknowns, *arrays)), inner]
    return _Level(*fields)
