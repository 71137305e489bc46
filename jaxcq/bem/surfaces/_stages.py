"""Pure functions that are compiled for arrays on a device, and run as they are on NumPy's."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import jax

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def stage(static: int = 0) -> Callable[[Callable[Arguments, Outcome]], Callable[Arguments, Outcome]]:
    """So many of the first arguments are static.

    Each stage is a program of its own. In one large program XLA would repeat the cheap steps inside each of their many
    users, which takes several times as long to compile and to run.
    """

    def decorate(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
        compiled = jax.jit(function, static_argnums=range(static))

        @functools.wraps(function)
        def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
            is_on_device = any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(arguments[static:]))
            return (compiled if is_on_device else function)(*arguments, **keywords)

        return run

    return decorate
