"""What all sweeps over the frequencies share."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import equinox as eqx
import jax

from .._support import even_batches
from ._system import System

Common = TypeVar("Common")
Each = TypeVar("Each")
Outcome = TypeVar("Outcome")


def in_batches(
    function: Callable[[System, Common, Each], Outcome], system: System, common: Common, each: Each
) -> Outcome:
    """Apply `function(system, common, batch)` to equal batches of the frequencies in `each`, on the system's devices.

    The last batch is filled up with valid ones.
    """

    def on_one_device(shared: tuple[System, Common], each: Each) -> Outcome:
        count = len(jax.tree.leaves(each)[0])
        padded = even_batches(count, system.batch)
        batches = jax.tree.map(lambda values: values[padded], each)
        results = jax.lax.map(jax.checkpoint(partial(function, *shared)), batches)
        return jax.tree.map(lambda values: values.reshape(-1, *values.shape[2:])[:count], results)

    return system.devices.share_out(on_one_device, (system, common), each)


def with_room_for_slopes(system: System) -> System:
    """A derivative assembles twice as much for each frequency. A compressed system is large, and gains little from its
    batches, so it halves them."""
    return dataclasses.replace(system, batch=max(1, system.batch // 2)) if system.iterates else system


def as_a_whole(function: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """For a sweep inside a derivative's rule. JAX would move all that does not depend on the frequency out of its
    loops, and keep it in memory. That includes a second copy of the moments."""
    whole = eqx.filter_custom_jvp(function)
    whole.def_jvp(partial(eqx.filter_jvp, function))
    return whole


def tables_that_change(system: System, d_system: System) -> System:
    """The system with None for each table whose tangent is None."""
    return jax.tree.map(lambda d, table: None if d is None else table, d_system, system, is_leaf=lambda d: d is None)
