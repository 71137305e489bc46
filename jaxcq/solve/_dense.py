"""Dense solves."""

import jax.numpy as jnp


def solve_dense(a, b):
    return jnp.linalg.solve(a, b)
