"""Checks that also work under `jit`: each returns its value if all is well, so the result must be used."""

import logging
from collections.abc import Callable
from typing import NoReturn, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from equinox.internal import unvmap_any
from jax import Array
from jax.typing import ArrayLike

from ._arrays import is_traced, namespace
from ._errors import PlanError

Tree = TypeVar("Tree")


class Guard(Protocol):
    """`message` says what is wrong if any of `failed` is true, and `detail` ends it when the values are known."""

    def __call__(self, value: Tree, failed: ArrayLike, message: str, detail: Callable[[], str] = ...) -> Tree: ...


def nan_if(value: Tree, failed: ArrayLike, message: str = "", detail: Callable[[], str] = str) -> Tree:
    """Turn the value and its derivatives into NaN. It never calls the host."""
    xp = namespace(failed)
    factor = xp.where(xp.any(failed), np.nan, 1.0)
    return jax.tree.map(lambda leaf: leaf * factor, value)


def raise_if(value: Tree, failed: ArrayLike, message: str, detail: Callable[[], str] = str) -> Tree:
    """Raise a `PlanError`. Under `jit` that takes a call to the host, so only a CPU does; others give NaN."""
    if is_traced(failed):
        flag = jax.lax.platform_dependent(
            jnp.any(failed), cpu=lambda flag: _raise_on_host(flag, message), default=lambda flag: flag
        )
        return nan_if(value, flag)
    if np.any(failed):
        raise PlanError(f"{message} {detail()}".strip())
    return value


def _raise_on_host(flag: Array, message: str) -> Array:
    """The host is called only on failure, also under `vmap`.

    JAX wraps the error in one of its own that opens with a traceback, so the message is logged ahead of that.
    """

    def fail() -> NoReturn:
        logging.getLogger("jaxcq").error("jaxcq: %s", message)
        raise PlanError(message)

    def call_host() -> Array:
        return jax.pure_callback(fail, jax.ShapeDtypeStruct((), bool))

    return flag | jax.lax.cond(unvmap_any(flag), call_host, lambda: jnp.array(False))


def _is_news(record: logging.LogRecord) -> bool:
    """JAX logs a second traceback of each failed callback, which adds nothing to our message."""
    return not (record.exc_info and isinstance(record.exc_info[1], PlanError))


logging.getLogger("jax._src.callback").addFilter(_is_news)
