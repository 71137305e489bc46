"""One frequency on a mesh of bone in water, one wavelength long, beside NGSolve's fast multipole method.

python -m experiments.benchmarks.versus_fmm MESH [--scale 1e-3] [--order 6]

NGSolve gets the same triangles, continuous linear functions for both traces, and GMRES with the mass matrix as its
preconditioner, as the OptimUS project sets it up. jaxcq is timed as a whole `harmonic` command at 1e-2.
"""

import tempfile
import time
from pathlib import Path

import netgen.meshing
import ngsolve as ng
import numpy as np
from ngsolve.bem import HelmholtzDL, HelmholtzSL
from scipy.sparse.linalg import LinearOperator, gmres

import jaxcq

from .._arguments import argument_parser
from .large import BONE, WATER, ribcage_scene
from .measure import lu_unit, run_command

_RESIDUAL = 1e-3


def peer_mesh(shape: jaxcq.Surface) -> ng.Mesh:
    """With the normals out of the solid, as jaxcq has turned them."""
    triangles = jaxcq.geometry.Skeleton([shape])._interfaces.triangles
    vertices = np.zeros((triangles.vertices.max() + 1, 3))
    vertices[triangles.vertices] = triangles.corners
    outward = np.where(triangles.regions[:, :1] == 1, triangles.vertices, triangles.vertices[:, ::-1])
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(vertices)
    face = mesh.Add(netgen.meshing.FaceDescriptor(bc=1, domin=1, surfnr=1))
    mesh.AddElements(dim=2, index=face, data=outward.astype(np.int32), base=0)
    return ng.Mesh(mesh)


def peer_solve(scene: jaxcq.Scene, frequency: float, order: int) -> tuple[np.ndarray, str]:
    """The scattered field for the time factor `exp(-i omega t)`, by the formulation of PMCHWT, and an account of it.

    With `phi = du/dn` outside, `sum over both sides of [[-K, V / kappa], [kappa W, K']]` takes the total Cauchy data to
    the incident ones.
    """
    began = time.perf_counter()
    mesh = peer_mesh(scene.regions[0].shape)
    space = ng.H1(mesh, order=1, complex=True, definedon=mesh.Boundaries(".*"))
    (u, v), normal, ds = space.TnT(), ng.specialcf.normal(3), ng.ds(bonus_intorder=1)
    outer = 2 * np.pi * frequency / WATER.speed

    def curl(w: object) -> object:
        return ng.Cross(normal, ng.grad(w).Trace())

    def operators(k: float, kappa: float) -> list:
        def single(trial: object, test: object) -> object:
            return (HelmholtzSL(trial * ds, k, fmm_minorder=order) * test * ds).mat

        double = (HelmholtzDL(u * ds, k, fmm_minorder=order) * v * ds).mat
        hypersingular = single(curl(u), curl(v)) - k**2 * single(u * normal, v * normal)
        return [-1 * double, 1 / kappa * single(u, v), kappa * hypersingular, double.T]

    inside = operators(2 * np.pi * frequency / BONE.speed, WATER.density / BONE.density)
    blocks = [a + b for a, b in zip(operators(outer, 1.0), inside, strict=True)]
    inverse_mass = ng.BilinearForm(u * v * ds).Assemble().mat.Inverse(inverse="sparsecholesky")
    psi, phi = ng.GridFunction(space), ng.GridFunction(space)
    assembled, products = time.perf_counter(), 0

    def scaled(first: object, second: object) -> np.ndarray:
        """The flux is over the wavenumber, so that both traces have one unit."""
        first, second = ((inverse_mass * load).Evaluate().FV().NumPy().copy() for load in (first, second))
        return np.concatenate([first, second / outer])

    def set_traces(x: np.ndarray) -> None:
        psi.vec.FV().NumPy()[:], phi.vec.FV().NumPy()[:] = x[: space.ndof], outer * x[space.ndof :]

    def multiply(x: np.ndarray) -> np.ndarray:
        nonlocal products
        products += 1
        set_traces(x)
        return scaled(*((blocks[k] * psi.vec + blocks[k + 1] * phi.vec).Evaluate() for k in (0, 2)))

    wave = ng.exp(1j * outer * ng.x)
    loads = scaled(*(ng.LinearForm(f * v * ds).Assemble().vec for f in (wave, 1j * outer * normal[0] * wave)))
    matrix = LinearOperator((len(loads),) * 2, multiply, dtype=complex)
    set_traces(gmres(matrix, loads, rtol=_RESIDUAL, restart=500, maxiter=1)[0])

    def scattered(point: tuple[float, ...]) -> complex:
        offset = ng.CF(tuple(point)) - ng.CF((ng.x, ng.y, ng.z))
        r = ng.Norm(offset)
        green = ng.exp(1j * outer * r) / (4 * np.pi * r)
        return ng.Integrate(green * ((1 - 1j * outer * r) * (offset * normal) / r**2 * psi - phi) * ds, mesh)

    field = np.array([scattered(point) for point in scene.receivers.points])
    share = (assembled - began) / (time.perf_counter() - began)
    return field, f"{len(loads)} unknowns, {products} products, {share:.0%} of the time in assembly"


def main(path: Path, scale: float, order: int) -> None:
    unit = lu_unit()
    (shape,) = jaxcq.load_mesh(path, scale=scale).values()
    scene = ribcage_scene(shape)
    frequency = scene.sources[0].signal.frequency
    with tempfile.TemporaryDirectory() as out:
        seconds, _ = run_command("harmonic", scene, Path(out), "--frequency", frequency, "--tolerance", 1e-2)
        ours = jaxcq.load_harmonic(out)
    print(f"jaxcq: {seconds / unit:.0f} LU units, {ours.unknowns[0]} unknowns", flush=True)

    began = time.perf_counter()
    with ng.TaskManager():
        theirs, account = peer_solve(scene, frequency, order)
    print(f"NGSolve {ng.__version__}: {(time.perf_counter() - began) / unit:.0f} LU units, {account}")
    difference = np.abs(ours.scattered[0, 0] - theirs.conj()).max()
    print(f"They differ by {difference / np.abs(ours.total).max():.1e} of the total field", end=", ")
    print(f"and by {difference / np.abs(theirs).max():.1e} of the scattered one")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("mesh", type=Path)
    parser.add_argument("--scale", type=float, default=1e-3, help="turns the mesh's lengths into metres")
    parser.add_argument("--order", type=int, default=6, help="of NGSolve's multipole expansions")
    options = parser.parse_args()
    main(options.mesh, options.scale, options.order)
