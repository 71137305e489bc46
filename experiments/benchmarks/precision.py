"""A solve in double precision beside one that is factorised in single precision and refined.

python -m experiments.benchmarks.precision
"""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.spatial.distance import cdist

from jaxcq.solve import solve_refined

from .._arguments import argument_parser
from .measure import best_time, lu_unit


def main() -> None:
    unit = lu_unit()
    for size in (2000, 4000, 6000):
        points = np.random.default_rng(0).random((size, 3))
        r = cdist(points, points) + 0.02
        matrix = jnp.asarray(np.exp(-(1 + 8j) * r) / r)
        loads = matrix[:, :2] ** 2
        double, refined = (
            best_time(jax.tree_util.Partial(jax.jit(f), matrix, loads), 2) for f in (jnp.linalg.solve, solve_refined)
        )
        print(
            f"{size} unknowns: double {double / unit:.1f} LU units, refined {refined / double:.2f} of that", flush=True
        )


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    main()
