"""The rates in space on a sphere of another material, at one complex frequency.

python -m experiments.validation.sphere_convergence

The paper's bound is `h^(p + 3/2)` in the trace norms, so `p + 2` and `p + 1` in L2. The exact traces are those of a
plane wave inside and of a point source outside, and their jumps are the data.
"""

import jax
import numpy as np

import jaxcq
from jaxcq.bem import BoundaryOperators, TraceNorms, TraceSpaces
from jaxcq.geometry import Mesh, Skeleton

from .._arguments import argument_parser
from .exact.free_space import PlaneField

SIGMA, KAPPA = np.array([0.5 + 1j, (0.5 + 1j) / 0.7]), np.array([1.0, 0.5])
INSIDE = PlaneField(SIGMA[1], np.array([0.48, 0.6, 0.64]))
SIZES = 0.7, 0.35  # 80 and 320 triangles


def flux(x: np.ndarray, normals: np.ndarray) -> np.ndarray:
    return KAPPA[1] * INSIDE.normal_derivative(x, normals)


def errors(degree: int, level: int) -> dict[str, float]:
    mesh = Mesh(Skeleton([jaxcq.Sphere((0, 0, 0), 1)]), SIZES[level])
    spaces, richer = TraceSpaces(mesh, degree), TraceSpaces(mesh, degree + 1)
    split, own = richer.dirichlet_size, spaces._dofs.within(richer._dofs)
    outer, inner = np.array(BoundaryOperators(richer, SIGMA, accuracy=10.0 ** -(degree + 3))(SIGMA))
    for matrix, kappa in zip((outer, inner), KAPPA, strict=True):
        matrix[:split, :split] *= kappa
        matrix[split:, split:] /= kappa

    # Outside, the field is exp(-sigma (r - 1)) / r. The jumps are integrated in the richer spaces.
    psi = richer.project_dirichlet(lambda x, n: INSIDE.value(x) - 1)
    phi = richer.project_neumann(lambda x, n: flux(x, n) + KAPPA[0] * (SIGMA[0] + 1))
    load = outer @ np.append(psi, phi) + np.append(richer.mass().T @ phi, -richer.mass() @ psi) / 2
    solution = np.linalg.solve((outer + inner)[np.ix_(own, own)], load[own])
    norms, (psi, phi) = TraceNorms(spaces), np.split(solution, [spaces.dirichlet_size])
    found = {"psi": norms.dirichlet(psi, INSIDE.value), "phi": norms.neumann(phi, flux)}
    return {f"{trace} {key}": float(value) for trace, values in found.items() for key, value in values.items()}


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    jax.config.update("jax_enable_x64", True)
    for p in range(3):
        coarse, fine = errors(p, 0), errors(p, 1)
        print(
            f"p = {p}:",
            ", ".join(f"{k} {fine[k]:.1e} (rate {np.log2(coarse[k] / fine[k]):.2f})" for k in fine),
            flush=True,
        )
