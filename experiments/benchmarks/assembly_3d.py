"""V, K and W at 50 complex frequencies on one mesh of a sphere, beside NGSolve. Needs `pip install ngsolve`.

python -m experiments.benchmarks.assembly_3d [--degree 1] [--size 0.5]

Both codes get the same flat triangles from Netgen and the same spaces, and both make dense matrices on all cores. The
error is that of the three forms for smooth Cauchy data at the highest frequency, against a much finer quadrature.
Each code runs at its cheapest setting that meets the target. NGSolve's W is two vector-valued single layers, by
Maue's formula; its time without W is shown too. Its cost does not depend on the frequency, so it is timed on every
`--stride`-th one and scaled.
"""

import time

import jax
import ngsolve as ng
import numpy as np
from netgen.occ import OCCGeometry, Sphere
from ngsolve.bem import HelmholtzDL, HelmholtzSL

import jaxcq
from jaxcq.bem import BoundaryOperators, TraceSpaces
from jaxcq.geometry import Mesh, Skeleton

from .._arguments import argument_parser
from .measure import lu_unit

SIGMA = 0.5 + 1j * np.linspace(0.1, 5, 50)


def peer_operators(spaces: tuple, sigma: complex, bonus: int, count: int = 4) -> list:
    (psi, eta), (phi, mu), kappa = spaces[0].TnT(), spaces[1].TnT(), 1j * sigma
    ds, normal = ng.ds(bonus_intorder=bonus), ng.specialcf.normal(3)

    def curl(u: object) -> object:
        return ng.Cross(normal, ng.grad(u).Trace())

    operators = [
        HelmholtzSL(phi * ds, kappa, use_fmm=False) * mu * ds,
        HelmholtzDL(psi * ds, kappa, use_fmm=False) * mu * ds,
        HelmholtzSL(curl(psi) * ds, kappa, use_fmm=False) * curl(eta) * ds,
        HelmholtzSL(psi * normal * ds, kappa, use_fmm=False) * (eta * normal) * ds,
    ]
    return [operator.mat for operator in operators[:count]]  # which assembles them


def peer_forms(spaces: tuple, bonus: int) -> np.ndarray:
    """For the function `1 + x + 2 y - z`, or its mean on each triangle."""
    psi, phi = map(ng.GridFunction, spaces)
    for function in (psi, phi):
        function.Set(1 + ng.x + 2 * ng.y - ng.z, definedon=spaces[0].mesh.Boundaries(".*"))
    pairs = zip(peer_operators(spaces, SIGMA[-1], bonus), (phi, psi, psi, psi), (phi, phi, psi, psi), strict=True)
    v, k, curls, normals = (test.vec.FV().NumPy() @ (a * trial.vec).Evaluate().FV().NumPy() for a, trial, test in pairs)
    return np.array([v, k, curls + SIGMA[-1] ** 2 * normals])


def own_forms(spaces: TraceSpaces, accuracy: float) -> np.ndarray:
    psi, phi = (
        project(lambda x, n: 1 + x @ [1, 2, -1]) for project in (spaces.project_dirichlet, spaces.project_neumann)
    )
    matrix, n = np.asarray(BoundaryOperators(spaces, SIGMA, accuracy=accuracy)(SIGMA[-1])), len(psi)
    return np.array([-phi @ matrix[n:, n:] @ phi, phi @ matrix[n:, :n] @ psi, psi @ matrix[:n, :n] @ psi])


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--degree", type=int, default=1)
    parser.add_argument("--size", type=float, default=0.5)
    parser.add_argument("--target", type=float, default=1e-5)
    parser.add_argument("--stride", type=int, default=10)
    options, unit = parser.parse_args(), lu_unit()
    mesh = ng.Mesh(OCCGeometry(Sphere((0, 0, 0), 1).faces[0]).GenerateMesh(maxh=options.size, curvaturesafety=0.5))
    points, triangles = [v.point for v in mesh.vertices], [[v.nr for v in e.vertices] for e in mesh.Elements(ng.BND)]
    theirs = ng.H1(mesh, order=options.degree + 1, complex=True), ng.SurfaceL2(mesh, order=options.degree, complex=True)

    def ours() -> TraceSpaces:
        return TraceSpaces(Mesh(Skeleton([jaxcq.Surface(points, triangles)]), 9.0), options.degree)

    exact = own_forms(ours(), 1e-9)
    print(f"{len(triangles)} triangles, {theirs[0].ndof} + {theirs[1].ndof} unknowns; NGSolve {ng.__version__}")

    def cheapest(name: str, forms: object, settings: list) -> object:
        for setting in settings:
            error = np.abs(forms(setting) / exact - 1).max()
            print(f"{name} at {setting}: error {error:.1e}", flush=True)
            if error <= options.target:
                return setting
        raise SystemExit(f"{name} did not reach the target.")

    accuracy = cheapest("jaxcq", lambda accuracy: own_forms(ours(), accuracy), [10.0**-k for k in range(2, 9)])
    jax.clear_caches()
    began = time.perf_counter()
    operators = BoundaryOperators(ours(), SIGMA, accuracy=accuracy)
    setup = time.perf_counter() - began
    for batch in np.split(SIGMA, 5):
        operators(batch).block_until_ready()
    total = time.perf_counter() - began

    with ng.TaskManager():
        bonus = cheapest("NGSolve", lambda bonus: peer_forms(theirs, bonus), list(range(0, 14)))
        peer, some = {}, SIGMA[:: options.stride]
        for label, count in (("V, K and W", 4), ("V and K only", 2)):
            began = time.perf_counter()
            for sigma in some:
                peer_operators(theirs, sigma, bonus, count)
            peer[label] = (time.perf_counter() - began) * len(SIGMA) / len(some)
    print(f"jaxcq: {total / unit:.1f} LU units, of which {setup / unit:.1f} are set-up; compilation is counted")
    for label, seconds in peer.items():
        print(f"NGSolve, {label}: {seconds / unit:.0f} LU units, {seconds / total:.1f} times as long")


if __name__ == "__main__":
    main()
