"""The system of a body of revolution. It is block diagonal, with the unknowns of the meridian for each harmonic."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._support import jax_array
from ..bem import Tiles
from ._dense import Columns
from ._elimination import Elimination, Entries
from ._sparse import SparseTerms


class ByMode(eqx.Module):
    """The cosine and the sine of a mode are columns for one factorisation."""

    of_meridian: Elimination
    modes: int = eqx.field(static=True)

    def solve(self, entries: Entries, loads: Columns) -> Columns:
        modes, columns = self.modes, loads.shape[1]
        blocks = entries.reshape(2 * modes - 1, -1, *entries.shape[1:])[:modes]
        cosines, sines = jnp.split(loads.reshape(2 * modes - 1, -1, columns), [modes])
        both = jnp.concatenate([cosines, jnp.pad(sines, ((1, 0), (0, 0), (0, 0)))], axis=2)
        if self.of_meridian.batched:
            solved = jax.vmap(self.of_meridian.solve)(blocks, both)
        else:
            solved = jax.lax.map(lambda own: self.of_meridian.solve(*own), (blocks, both))
        return jnp.concatenate([solved[..., :columns], solved[1:, :, columns:]]).reshape(loads.shape)


def tiles_of_each(tiles: Tiles, harmonics: int) -> Tiles:
    runs = len(tiles.runs)
    return Tiles(
        runs=_repeated(tiles.runs, harmonics, tiles.unknown_count),
        region=_repeated(tiles.region, harmonics),
        row=_repeated(tiles.row, harmonics, runs),
        column=_repeated(tiles.column, harmonics, runs),
        unknown_count=harmonics * tiles.unknown_count,
    )


def terms_of_each(terms: SparseTerms, harmonics: int, stored: int) -> SparseTerms:
    """Each harmonic has so many `stored` entries."""
    entry, *others = terms
    return SparseTerms(_repeated(entry, harmonics, stored), *(_repeated(own, harmonics) for own in others))


def _repeated(values: jax.Array, copies: int, step: int = 0) -> jax.Array:
    """Each copy is `step` more than the one before."""
    if copies == 1:
        return values
    return jax_array(np.concatenate([np.asarray(values) + step * copy for copy in range(copies)]))
