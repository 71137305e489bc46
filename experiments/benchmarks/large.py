"""Whole commands on problems of real size: their times in LU units, their peak memory, and their errors.

    python -m experiments.benchmarks.large CASE ... [--data DIR] [--out DIR]

    crystal, large_disc   the reference scenes in 2D
    more_discs            400 discs beside the crystal's 100, for each frequency
    facets                a sphere of 5120 and of 20,480 flat triangles
    gradient              a gradient beside a repeated call, on the larger of those
    large_sphere          the steady state of a sphere 12 wavelengths across, or --wavelengths, without its symmetry
    ribcage, skull, head  real meshes, which --data must hold

ribcage.msh and skull_slab.msh are from the notebooks of github.com/optimuslib/optimus, and head.ply is from
github.com/Any2HRTF/Mesh2HRTF.
"""

import argparse
import dataclasses
import time
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import jaxcq
from jaxcq import Circle, Material, PlaneWave, PointSource, Region, Ricker, Scene, Solver, Surface, Time
from tests.helpers import REFERENCE, error, read_traces, without_symmetry
from tests.meshes import ball

from .._arguments import argument_parser
from ..validation.exact import sphere_series
from .measure import lu_unit, own_peak, run_command

WATER, BONE = Material(1500.0, 1000.0), Material(2800.0, 1850.0)
BONE_QUALITY = np.pi * 500e3 / 2800 / (400 / 8.686)  # for a loss of 4 dB/cm at 500 kHz


@dataclasses.dataclass
class Bench:
    options: argparse.Namespace
    unit: float

    def command(self, name: str, scene: Scene, command: str, *options: object) -> tuple[Path, float, float]:
        """The folder of the results, the time in LU units, and the peak memory in GB."""
        folder = self.options.out / name
        seconds, peak = run_command(command, scene, folder, *options)
        return folder, seconds / self.unit, peak

    def run(self, name: str, scene: Scene, tolerance: float, reference: str | None) -> tuple[float, float, int]:
        """The time, the memory and the number of solves."""
        folder, units, peak = self.command(name, scene, "run", "--tolerance", tolerance)
        result = jaxcq.load_result(folder)
        sizes = result.discretisation
        line = f"{name} at {tolerance:g}: {sizes['unknowns']} unknowns, {sizes['solves']} solves"
        if reference:
            line += (
                f", error {error(result.total, read_traces(REFERENCE / f'{reference}.csv', len(scene.sources))):.1e}"
            )
        print(f"{line}, {units:.0f} LU units, {peak:.1f} GB", flush=True)
        return units, peak, int(sizes["solves"])

    def harmonic(self, name: str, scene: Scene, frequencies: list[float]) -> jaxcq.Harmonic:
        listed = [word for frequency in frequencies for word in ("--frequency", frequency)]
        folder, units, peak = self.command(name, scene, "harmonic", *listed, "--tolerance", 1e-2)
        found = jaxcq.load_harmonic(folder)
        print(f"{name}: {found.unknowns.max()} unknowns, {units:.0f} LU units, {peak:.1f} GB", flush=True)
        return found

    def mesh(self, name: str, scale: float) -> Surface:
        if self.options.data is None:
            raise SystemExit(f"Give the folder that holds {name}, with --data.")
        (shape,) = jaxcq.load_mesh(self.options.data / name, scale=scale).values()
        return shape


def reference(name: str) -> Scene:
    return jaxcq.load_scene(REFERENCE / f"{name}.toml")


def crystal(bench: Bench) -> None:
    bench.run("crystal", reference("crystal"), 1e-4, "crystal")


def large_disc(bench: Bench) -> None:
    bench.run("large_disc", reference("large_disc"), 1e-3, "large_disc")


def more_discs(bench: Bench) -> None:
    """The crystal grows away from its sources, and the record stays."""
    scene = reference("crystal")
    rod = scene.regions[0]
    centres = np.mgrid[:20, :20].reshape(2, -1).T * 0.2 - 0.9
    rods = [Region(f"rod{k}", Circle(centre, rod.shape.radius), rod.material) for k, centre in enumerate(centres)]
    few, _, few_solves = bench.run("crystal", scene, 1e-4, "crystal")
    many, _, many_solves = bench.run("more_discs", scene.replace(regions=rods), 1e-4, None)
    print(f"For each frequency, 400 discs cost {many / many_solves / (few / few_solves):.1f} times as much as 100")


def faceted_sphere(triangles: int) -> Scene:
    scene = reference("sphere")
    return scene.replace(regions=[dataclasses.replace(scene.regions[0], shape=Surface(*ball(triangles)))])


def facets(bench: Bench) -> None:
    small, large = (bench.run(f"facets_{count}", faceted_sphere(count), 1e-2, "sphere") for count in (5120, 20480))
    print(f"The time grows {large[0] / small[0]:.1f} times, and the memory {large[1] / small[1]:.1f} times")


def gradient(bench: Bench) -> None:
    scene = faceted_sphere(20480)
    model, materials = jaxcq.Model(scene, 1e-2), scene.materials

    def energy(materials: jaxcq.Materials, model: jaxcq.Model) -> jax.Array:
        return (model(materials) ** 2).sum()

    def seconds(function: Callable) -> float:
        compiled = jax.jit(function).lower(materials, model).compile()
        began = time.perf_counter()
        jax.block_until_ready(compiled(materials, model))
        return time.perf_counter() - began

    call = seconds(energy)
    print(f"A repeated call takes {call / bench.unit:.0f} LU units, with a peak of {own_peak():.1f} GB", flush=True)
    both = seconds(jax.value_and_grad(energy))
    print(f"A value with its gradient takes {both / call:.2f} calls, with a peak of {own_peak():.1f} GB")


def large_sphere(bench: Bench) -> None:
    scene, frequency = without_symmetry(reference("large_sphere")), bench.options.wavelengths / 2
    found = bench.harmonic("large_sphere", scene, [frequency]).total[0]
    exact = sphere_series.response(scene, [2j * np.pi * frequency], orders=int(10 * frequency) + 40)[0]
    print(f"Its error is {error(found[:, None], exact[:, None]):.1e}")


def ribcage_scene(shape: Surface) -> Scene:
    """One wavelength long at the pulse's peak."""
    low, high = np.min(shape.vertices, axis=0), np.max(shape.vertices, axis=0)
    middle, length = (low + high) / 2, float(np.max(high - low))
    period = length / WATER.speed
    return Scene(
        background=WATER,
        regions=[Region("bone", shape, BONE)],
        sources=[PlaneWave((1, 0, 0), Ricker(1 / period, 2.5 * period))],
        receivers=middle + length * np.array([(0.4, 0, 0), (-0.4, 0, 0), (0, 0.7, 0), (0, 0, 0.5), (0.3, 0.2, 0.1)]),
        time=Time(5 * period, 200),
    )


def ribcage(bench: Bench) -> None:
    bench.run("ribcage", ribcage_scene(bench.mesh("ribcage.msh", 1e-3)), 1e-2, None)


def skull(bench: Bench) -> None:
    bone = Material(BONE.speed, BONE.density, quality=BONE_QUALITY, reference_frequency=500e3)
    scene = Scene(
        background=WATER,
        regions=[Region("bone", bench.mesh("skull_slab.msh", 1.0), bone)],
        sources=[PlaneWave((0, 0, 1)), PointSource((0, 0, 0))],
        receivers=[(0, 0, z) for z in np.linspace(0.005, 0.12, 24)],
        solver=Solver(degree=0),
    )
    bench.harmonic("skull", scene, [500e3])


def head(bench: Bench) -> None:
    """For reciprocity, the source beside the ear then changes places with the first receiver."""
    ear, ring = (0.0, 0.08, 0.0), [(np.sin(angle), np.cos(angle), 0.0) for angle in np.arange(8) * np.pi / 4]
    scene = Scene(
        background=Material(343.0, 1.2),
        regions=[Region("head", bench.mesh("head.ply", 1e-3), boundary="hard")],
        sources=[PointSource(ear)],
        receivers=ring,
    )
    frequencies = np.linspace(400, 8000, 20)
    found = bench.harmonic("head", scene, list(frequencies)).total[3::8, 0]
    swapped = scene.replace(sources=[PointSource(ring[0])], receivers=[ear])
    back = bench.harmonic("head_swapped", swapped, list(frequencies[3::8])).total[:, 0, 0]
    print(f"Reciprocity holds to {np.max(np.abs(found[:, 0] - back) / np.abs(found).max(axis=1)):.1e}")


CASES: dict[str, Callable[[Bench], None]] = {
    case.__name__: case
    for case in (crystal, large_disc, more_discs, facets, gradient, large_sphere, ribcage, skull, head)
}


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES, metavar="CASE")
    parser.add_argument("--data", type=Path, help="the folder of the real meshes")
    parser.add_argument("--out", type=Path, default=Path("out/large"))
    parser.add_argument("--wavelengths", type=float, default=12.0, help="across the large sphere")
    given = parser.parse_args()
    for name in given.cases:
        CASES[name](Bench(given, lu_unit()))
