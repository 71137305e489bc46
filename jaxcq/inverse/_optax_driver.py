"""Run any optax optimiser on the objective.

The optimiser sees unbounded variables, which a logistic function maps into the bounds. It runs eagerly,
so that a line search can evaluate the objective, and plan again, wherever it likes.
"""

from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from scipy.special import expit, logit

from ._objective import Objective, Point, Stage

_LONGEST_STEP = 1.0  # a line search is turned back beyond this


def optax_steps(
    optimiser: Any, objective: Objective, stage: Stage, point: Point, saved: list | None
) -> Iterator[tuple[Point, list]]:
    """Yield each new point with the state to resume from. It ends if a step leaves the valid scenes."""
    optimiser = optax.with_extra_args_support(optax.lbfgs() if isinstance(optimiser, str) else optimiser)
    bounded = np.isfinite(objective.lower)
    lower, width = np.where(bounded, objective.lower, 0), np.where(bounded, objective.upper - objective.lower, 1)

    def to_x(z: Any) -> tuple[np.ndarray, np.ndarray]:
        share = expit(4 * np.asarray(z) / width)
        return np.where(bounded, lower + width * share, z), np.where(bounded, 4 * share * (1 - share), 1)

    def evaluate(z: Any) -> tuple[Any, Any]:
        x, slope = to_x(z)
        with jax.disable_jit(False):
            trial = objective.attempt(x, stage) if np.abs(x - point.x).max() <= _LONGEST_STEP else None
        cost, gradient = (np.inf, 0 * slope) if trial is None else (trial.cost, trial.gradient * slope)
        return jnp.asarray(cost), jnp.asarray(gradient)

    @jax.custom_vjp
    def cost(z: Any) -> Any:
        return evaluate(z)[0]

    cost.defvjp(evaluate, lambda gradient, scale: (scale * gradient,))

    z = jnp.asarray(np.where(bounded, width / 4 * logit(np.clip((point.x - lower) / width, 1e-3, 1 - 1e-3)), point.x))
    leaves, structure = jax.tree.flatten((z, optimiser.init(z)))
    if saved and [np.shape(leaf) for leaf in saved] == [np.shape(leaf) for leaf in leaves]:
        leaves = [jnp.asarray(old, jnp.result_type(new)) for old, new in zip(saved, leaves, strict=True)]
    z, state = jax.tree.unflatten(structure, leaves)
    while True:
        value, gradient = evaluate(z)
        with jax.disable_jit():
            updates, state = optimiser.update(gradient, state, z, value=value, grad=gradient, value_fn=cost)
        z = optax.apply_updates(z, updates)
        reached = objective.attempt(to_x(z)[0], stage) if np.all(np.isfinite(z)) else None
        if reached is None:
            return
        point = reached
        yield point, [np.asarray(leaf).tolist() for leaf in jax.tree.leaves((z, state))]
