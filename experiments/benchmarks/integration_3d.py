"""The time and the memory of the 3D integrals between near unknowns, beside the planner's estimates.

python -m experiments.benchmarks.integration_3d [--triangles 1280 5120] [--degree 0] [--per-wavelength 50] [--fixed]

The mesh is a sphere of flat triangles with no symmetry, between two fluids. Both figures should grow about as the
triangles do. Compilation is counted. `--fixed` integrates for one frequency alone.
"""

import time

import jax
import numpy as np
from scipy.spatial import ConvexHull

import jaxcq
from jaxcq._support import DevicePolicy
from jaxcq.bem import ClusterTree, Storage, TraceSpaces
from jaxcq.bem.surfaces import SurfaceIntegration
from jaxcq.geometry import Mesh, Skeleton

from .._arguments import argument_parser
from .measure import lu_unit

ACCURACY = 2e-3
LEAF_SIZE = 120
SPEEDS = np.array([1.0, 1.5])


def spiral_sphere(triangles: int) -> jaxcq.Surface:
    """Its vertices follow each other at the golden angle."""
    count = triangles // 2 + 2
    steps = np.arange(count) + 0.5
    height, angle = 1 - 2 * steps / count, steps * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    vertices = np.stack([radius * np.cos(angle), radius * np.sin(angle), height], axis=1)
    return jaxcq.Surface(vertices, ConvexHull(vertices).simplices)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--triangles", type=int, nargs="+", default=[1280, 5120])
    parser.add_argument("--degree", type=int, default=0)
    parser.add_argument("--per-wavelength", type=float, default=50, help="sides of triangles")
    parser.add_argument("--fixed", action="store_true")
    options, unit = parser.parse_args(), lu_unit()
    for triangles in options.triangles:
        dofs = TraceSpaces(Mesh(Skeleton([spiral_sphere(triangles)]), 9.0), options.degree)._dofs
        signs = np.array([dofs.elements.signs(region) for region in range(2)])
        wavelength = options.per_wavelength * dofs.elements.sides.mean()
        wavenumbers = 2j * np.pi / wavelength / SPEEDS[None]
        integration = SurfaceIntegration(dofs, signs, wavenumbers, ACCURACY, DevicePolicy.of(), options.fixed)
        storage = Storage(dofs, signs, ClusterTree.split(dofs, 1, LEAF_SIZE, wavelength).neighbourhood)

        began = time.perf_counter()
        moments = jax.block_until_ready(integration.integrate(storage, None).operators)
        took = (time.perf_counter() - began) / unit
        size = sum(array.nbytes for array in jax.tree.leaves(moments))
        print(
            f"{triangles} triangles, {dofs.count} unknowns, {moments.weights.shape[-1]} terms: "
            f"{took:.0f} LU units (estimated {integration.work(storage):.0f}), {size / 1e9:.2f} GB of moments "
            f"(estimated {integration.moment_bytes(np.zeros(2), storage) / 1e9:.2f} with the work space)"
        )


if __name__ == "__main__":
    main()
