"""Solve the system at one frequency by block elimination, without forming its whole matrix.

This is the multifrontal method. A front `[[A, B], [B^T, D]]` eliminates its inner unknowns, and passes the Schur
complement `D - B^T A^-1 B` on to its parent. For `Re s > 0` the system is coercive, and so is each of its diagonal
blocks: pivoting within a front is enough.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from .._support import DevicePolicy, jax_array
from ..bem import TILE, Storage, Tiles
from ._dense import solve_dense
from ._dissection import Dissection, Front

Entries = Complex[Array, "tile row column"]


class _Eliminated(NamedTuple):
    """Of one front, or with a first axis for all fronts of a level. `f` is the front's inner load."""

    solved: Complex[Array, "*front inner column"]  # A^-1 [B, f]
    complement: Complex[Array, "*front outer outer"]
    load_change: Complex[Array, "*front outer load"]  # B^T A^-1 f


class _Level(eqx.Module):
    """A front's unknowns are its inner ones and then its outer ones, each padded. A place is an index into them."""

    unknowns: Int[Array, "*front place"]  # padding is one past the last
    tiles: Int[Array, "*front tile"]  # of its regions
    rows: Int[Array, "*front tile row"]  # places; padding is out of range
    columns: Int[Array, "*front tile column"]
    children: Int[Array, "*front child"]  # fronts of the level before
    child_places: Int[Array, "*front child outer"]  # of the unknowns that each passes on
    inner: int = eqx.field(static=True)

    def eliminate(self, entries: Entries, loads: Array, complements: Array) -> _Eliminated:
        """Of one front, from all regions' entries and the Schur complements of the level before."""
        matrix, n = self._matrix(entries, complements, padding=len(loads) - 1), self.inner
        if n == len(matrix):  # nothing is passed on
            return _Eliminated(solve_dense(matrix, loads[self.unknowns]), matrix[:0, :0], loads[:0])
        right_sides = jnp.hstack([matrix[:n, n:], loads[self.unknowns[:n]]])
        solved = solve_dense(matrix[:n, :n], right_sides) if n else right_sides
        change, outer = matrix[n:, :n] @ solved, len(matrix) - n
        return _Eliminated(solved, matrix[n:, n:] - change[:, :outer], change[:, outer:])

    def _matrix(self, entries: Entries, complements: Array, padding: int) -> Complex[Array, "place place"]:
        own = entries if len(self.tiles) == len(entries) else entries[self.tiles]
        half = jnp.diag(0.5 * (self.unknowns == padding) + 0j)  # a padding unknown gets an equation of its own
        half = half.at[self.rows[:, :, None], self.columns[:, None]].add(own, mode="drop")
        if self.child_places.size:
            places = self.child_places
            half = half.at[places[:, :, None], places[:, None]].add(complements[self.children] / 2, mode="drop")
        return half + half.T


class Elimination(eqx.Module):
    levels: list[_Level]
    batched: bool = eqx.field(static=True)  # whether the fronts of a level are factorised together

    @classmethod
    def build(cls, dissection: Dissection, storage: Storage, devices: DevicePolicy) -> "Elimination":
        earlier_fronts = [[], *dissection.levels[:-1]]
        levels = [
            _level(fronts, before, storage, int(inner), int(outer))
            for fronts, before, (_, inner, outer) in zip(
                dissection.levels, earlier_fronts, dissection.shapes, strict=True
            )
        ]
        return cls(levels, devices.batches_blocks)

    @classmethod
    def at_once(cls, tiles: Tiles, used: int) -> "Elimination":
        """With a single front. The unknowns after the `used` ones are padding."""
        places, runs = np.arange(tiles.unknown_count), np.asarray(tiles.runs)
        front = [
            np.where(places < used, places, tiles.unknown_count),
            np.arange(len(tiles.row)),
            runs[np.asarray(tiles.row)],
            runs[np.asarray(tiles.column)],
            np.zeros(0),
            np.zeros((0, 0)),
        ]
        unknowns, own_tiles, rows, columns, children, child_places = (jax_array(own[None], np.int32) for own in front)
        return cls([_Level(unknowns, own_tiles, rows, columns, children, child_places, len(places))], batched=False)

    def solve(self, entries: Entries, loads: Complex[Array, "unknown load"]) -> Complex[Array, "unknown load"]:
        """Eliminate from the leaves to the root, then substitute back: `x_inner = A^-1 f - A^-1 B x_outer`."""
        loads = jnp.pad(loads, ((0, 1), (0, 0)))  # for the padding unknown
        complements, kept = jnp.zeros((1, 1, 1)), []
        for level in self.levels:
            eliminate = partial(_Level.eliminate, entries=entries, loads=loads, complements=complements)
            solved, complements, load_change = self._each_front(eliminate, level)
            loads = loads.at[level.unknowns[:, level.inner :]].add(-load_change)
            kept.append(solved)

        solution = jnp.zeros_like(loads)
        for level, solved in zip(self.levels[::-1], kept[::-1], strict=True):
            inner, outer = level.unknowns[:, : level.inner], level.unknowns[:, level.inner :]
            coupling, particular = solved[..., : outer.shape[1]], solved[..., outer.shape[1] :]
            solution = solution.at[inner].set(particular - coupling @ solution[outer])
        return solution[:-1]

    def _each_front(self, eliminate: Callable[[_Level], _Eliminated], level: _Level) -> _Eliminated:
        if len(level.unknowns) == 1:
            only_front = jax.tree.map(lambda values: values[0], level)
            return jax.tree.map(lambda result: result[None], eliminate(only_front))
        return jax.vmap(eliminate)(level) if self.batched else jax.lax.map(eliminate, level)


def _level(fronts: Sequence[Front], before: Sequence[Front], storage: Storage, inner: int, outer: int) -> _Level:
    runs, _, row_run, column_run = storage.runs
    no_unknown, no_place = storage.unknown_count, inner + outer
    unknowns = np.hstack(
        [_padded([front.inner for front in fronts], no_unknown), _padded([front.outer for front in fronts], no_unknown)]
    )
    passed_on = _padded([front.outer for front in before], no_unknown) if before else np.zeros((0, 0), int)
    first_tiles = storage.starts // TILE**2

    tiles, rows, columns, children, child_places = [], [], [], [], []
    for own, front in zip(unknowns, fronts, strict=True):
        place = np.full(no_unknown + 1, no_place)
        place[own[own < no_unknown]] = np.flatnonzero(own < no_unknown)
        by_region = [np.arange(first_tiles[k], first_tiles[k + 1]) for k in sorted(front.regions)]
        tiles.append(np.concatenate([*by_region, np.zeros(0, int)]))
        rows.append(place[runs[row_run[tiles[-1]]]])
        columns.append(place[runs[column_run[tiles[-1]]]])
        children.append(np.array(front.children, int))
        child_places.append(place[passed_on[children[-1]]])
    return _Level(
        unknowns=jax_array(unknowns, np.int32),
        tiles=jax_array(_padded(tiles, 0), np.int32),
        rows=jax_array(_padded(rows, no_place), np.int32),
        columns=jax_array(_padded(columns, no_place), np.int32),
        children=jax_array(_padded(children, 0), np.int32),
        child_places=jax_array(_padded(child_places, no_place), np.int32),
        inner=inner,
    )


def _padded(parts: Sequence[np.ndarray], filler: int) -> np.ndarray:
    """Stack arrays whose first axes differ."""
    stacked = np.full((len(parts), max(map(len, parts)), *parts[0].shape[1:]), filler)
    for row, part in zip(stacked, parts, strict=True):
        row[: len(part)] = part
    return stacked
