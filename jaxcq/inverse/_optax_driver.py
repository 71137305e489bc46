"""Run any optax optimiser on the objective.

The optimiser sees unbounded variables, which a logistic function maps into the bounds. It runs eagerly,
so that a line search can evaluate the objective, and plan again, wherever it likes.
"""

from collections.abc import Iterator
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jaxtyping import Float
from scipy.special import expit, logit

from ._objective import Objective, Point
from ._predictor import Stage
from ._unknowns import Vector

_LONGEST_STEP = 1.0  # a line search is turned back beyond this
_OFF_THE_BOUNDS = 1e-3  # a start is moved this share of the width inside them, since a bound itself is at infinity

Unbounded = Float[Array, " unknown"]
Tree = TypeVar("Tree")


class _Logistic:
    """`x = lower + width expit(4 z / width)`, which has the slope 1 at its middle; or `x = z` without bounds."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self._is_bounded = np.isfinite(lower)
        self._lower = np.where(self._is_bounded, lower, 0)
        self._width = np.where(self._is_bounded, upper - lower, 1)

    def x(self, z: Unbounded) -> Vector:
        return np.where(self._is_bounded, self._lower + self._width * self._share(z), z)

    def slope(self, z: Unbounded) -> Vector:
        share = self._share(z)
        return np.where(self._is_bounded, 4 * share * (1 - share), 1)

    def z(self, x: Vector) -> Unbounded:
        share = np.clip((x - self._lower) / self._width, _OFF_THE_BOUNDS, 1 - _OFF_THE_BOUNDS)
        return jnp.asarray(np.where(self._is_bounded, self._width / 4 * logit(share), x))

    def _share(self, z: Unbounded) -> Vector:
        return expit(4 * np.asarray(z) / self._width)


def optax_steps(
    method: str | optax.GradientTransformation, objective: Objective, stage: Stage, point: Point, saved: list | None
) -> Iterator[tuple[Point, list]]:
    """Yield each new point with the state to resume from. It ends if a step leaves the valid scenes."""
    optimiser = optax.with_extra_args_support(optax.lbfgs() if isinstance(method, str) else method)
    logistic = _Logistic(objective.lower, objective.upper)

    def cost_and_gradient(z: Unbounded) -> tuple[Float[Array, ""], Unbounded]:
        x = logistic.x(z)
        is_near = np.abs(x - point.x).max() <= _LONGEST_STEP
        with jax.disable_jit(False):
            trial = objective.attempt(x, stage) if is_near else None
        if trial is None:
            return jnp.asarray(np.inf), jnp.asarray(np.zeros_like(x))
        return jnp.asarray(trial.cost), jnp.asarray(trial.gradient * logistic.slope(z))

    @jax.custom_vjp
    def cost(z: Unbounded) -> Float[Array, ""]:
        return cost_and_gradient(z)[0]

    cost.defvjp(cost_and_gradient, lambda gradient, cotangent: (cotangent * gradient,))

    z = logistic.z(point.x)
    z, state = _resumed((z, optimiser.init(z)), saved)
    while True:
        value, gradient = cost_and_gradient(z)
        with jax.disable_jit():
            updates, state = optimiser.update(gradient, state, z, value=value, grad=gradient, value_fn=cost)
        z = optax.apply_updates(z, updates)
        reached = objective.attempt(logistic.x(z), stage) if np.all(np.isfinite(z)) else None
        if reached is None:
            return
        point = reached
        yield point, [np.asarray(leaf).tolist() for leaf in jax.tree.leaves((z, state))]


def _resumed(fresh: Tree, saved: list | None) -> Tree:
    """`fresh` with the saved leaves, unless their shapes show that another optimiser has left them."""
    leaves, structure = jax.tree.flatten(fresh)
    if not saved or [np.shape(leaf) for leaf in saved] != [np.shape(leaf) for leaf in leaves]:
        return fresh
    restored = [jnp.asarray(old, jnp.result_type(new)) for old, new in zip(saved, leaves, strict=True)]
    return jax.tree.unflatten(structure, restored)
