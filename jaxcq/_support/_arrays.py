"""Array helpers that several layers share."""

import functools
import math
import operator
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int
from numpy.typing import DTypeLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ._errors import JaxcqError

# What code takes that serves both the planner, in NumPy, and the compiled program, in JAX. See `namespace`.
Values = np.ndarray | jax.Array
Tree = TypeVar("Tree")


def require_x64() -> None:
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise JaxcqError(
            "jaxcq needs double precision, and JAX has x64 switched off. Call "
            'jax.config.update("jax_enable_x64", True) at the start of your program, '
            "or set JAX_ENABLE_X64=1."
        )


def is_traced(*trees: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def namespace(*trees: object) -> ModuleType:
    """`jax.numpy` for traced values and NumPy for the rest, which then costs no compilation."""
    return jnp if is_traced(*trees) else np


def groups(*keys: np.ndarray) -> Iterator[np.ndarray]:
    """The indices of each set of rows whose keys are all equal."""
    if len(keys[0]) == 0:
        return
    order = np.lexsort(keys[::-1])
    changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    yield from np.split(order, np.flatnonzero(changes) + 1)


def slices(count: int, size: int) -> Iterator[slice]:
    size = max(1, size)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def join(parts: Sequence[Tree]) -> Tree:
    """Concatenate pytrees of arrays, leaf by leaf."""
    return jax.tree.map(lambda *values: np.concatenate(values), *parts)


def components(count: int, first: np.ndarray, second: np.ndarray) -> Int[np.ndarray, " item"]:
    """Label `count` items so that each `first` agrees with its `second`. Labels rise with each group's first member."""
    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def merge_points(
    points: Float[np.ndarray, "point dimension"], distance: float
) -> tuple[Int[np.ndarray, " group"], Int[np.ndarray, " point"]]:
    """The first of each group of points within `distance` of each other, and each point's group."""
    distinct, first_copy, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
    close_pairs = first_copy[KDTree(distinct).query_pairs(distance, output_type="ndarray")].T
    equal_pairs = [np.arange(len(points)), first_copy[which.ravel()]]
    labels = components(len(points), *np.hstack([close_pairs, equal_pairs]))
    return np.unique(labels, return_index=True)[1], labels


def inner(a: Float[Values, "... dimension"], b: Float[Values, "... dimension"]) -> Float[Values, "..."]:
    """The dot product of vectors."""
    return functools.reduce(operator.add, (a[..., axis] * b[..., axis] for axis in range(a.shape[-1])))


def modulus(vectors: Float[Values, "... dimension"]) -> Float[Values, "..."]:
    """The length of each vector. In 2D it equals, to the last bit, that of the complex number which the curves use."""
    xp, length = namespace(vectors), vectors[..., 0]
    for axis in range(1, vectors.shape[-1]):
        length = xp.abs(length + 1j * vectors[..., axis])
    return length


def jax_array(values: object, dtype: DTypeLike | None = None) -> jax.Array:
    """Put host values on the default device, without compiling anything."""
    return jax.device_put(np.asarray(values, dtype))


def even_batches(count: int, largest: int) -> Int[np.ndarray, "batch member"]:
    """Indices that cover `count` items in equal batches; the last item fills them up."""
    batches = math.ceil(count / max(1, largest))
    padded_count = batches * math.ceil(count / batches)
    return np.minimum(np.arange(padded_count), count - 1).reshape(batches, -1)


class Tables(eqx.Module):
    """A pytree of large arrays that compares and hashes by identity, so that `jax.jit` accepts it and its methods."""

    def __hash__(self) -> int:
        return id(self)

    def __eq__(self, other: object) -> bool:
        return self is other
