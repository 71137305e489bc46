"""Whole commands on bodies of revolution: their times in LU units, their peak memory, and their errors.

python -m experiments.benchmarks.revolution CASE ... [--out DIR]

skull_bowl     a bowl through five lossy layers, at 1e-3
bone_gradient  its gradient by all speeds, beside central differences
bone_fit       the speeds of its three bones, from the field behind them
large_sphere   the steady state of a sphere 12 wavelengths across, at 1e-6
sphere         the example, at 1e-4 and 1e-8
sweep          the echo of a rigid spheroid at 46 angles
hull           the pattern of BeTSSi model 3
cylinder       the steady state of a fluid cylinder at ever tighter tolerances, and by the general solver
gas_cylinder   a pulse on a cylinder of gas in water, at 1e-2
"""

import dataclasses
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import jaxcq
from jaxcq import Cylinder, Material, PlaneWave, PointSource, Region, Ricker, Scene, Time
from tests.helpers import REFERENCE, error, read_response, read_traces, without_symmetry

from .._arguments import argument_parser
from ..validation import betssi, jech
from ..validation.steady import relative_errors
from .measure import lu_unit, run_command

SKULL_FREQUENCY = 5e5


@dataclasses.dataclass
class Bench:
    out: Path
    unit: float

    def command(self, label: str, scene: Scene, command: str, *options: object) -> Path:
        """The folder of its results."""
        folder = self.out / label.replace(" ", "_")
        seconds, peak = run_command(command, scene, folder, *options)
        print(f"{label}: {seconds / self.unit:.0f} LU units, {peak:.1f} GB", flush=True)
        return folder

    def harmonic(self, label: str, scene: Scene, frequency: float, tolerance: float) -> np.ndarray:
        options = "--frequency", frequency, "--tolerance", tolerance
        found = jaxcq.load_harmonic(self.command(f"{label} at {tolerance:g}", scene, "harmonic", *options))
        print(f"  {found.unknowns.max()} unknowns")
        return found.total

    def run(self, label: str, scene: Scene, tolerance: float) -> np.ndarray:
        found = jaxcq.load_result(self.command(f"{label} at {tolerance:g}", scene, "run", "--tolerance", tolerance))
        print("  {unknowns} unknowns, {solves} solves".format(**found.discretisation))
        return found.total


def reference(name: str) -> Scene:
    return jaxcq.load_scene(REFERENCE / f"{name}.toml")


def steady_reference(bench: Bench, name: str, frequency: float, tolerance: float) -> None:
    found = bench.harmonic(name, reference(name), frequency, tolerance)
    print(f"  error {relative_errors(found, read_response(REFERENCE / f'{name}.csv').reshape(found.shape))[0]:.1e}")


def skull_bowl(bench: Bench) -> None:
    steady_reference(bench, "skull_bowl", SKULL_FREQUENCY, 1e-3)


def large_sphere(bench: Bench) -> None:
    steady_reference(bench, "large_sphere", 6.0, 1e-6)


def sphere(bench: Bench) -> None:
    for tolerance in (1e-4, 1e-8):
        found = bench.run("sphere", reference("sphere"), tolerance)
        print(f"  error {error(found, read_traces(REFERENCE / 'sphere.csv', len(found))):.1e}")


def sweep(bench: Bench) -> None:
    options = "--frequency", jech.SWEEP_FREQUENCY, "--incidence", "0:90:2", "--tolerance", jech.TOLERANCE
    bench.command("sweep", jech.scene_of("ProlateSpheroid_Rigid"), "far-field", *options)


def hull(bench: Bench) -> None:
    options = "--frequency", betssi.FREQUENCY, "--angles", 720, "--tolerance", betssi.TOLERANCE
    bench.command("hull", betssi.hull_scene(), "far-field", *options)


def cylinder(bench: Bench) -> None:
    scene = Scene(
        background=Material(1.0),
        regions=[Region("can", Cylinder((0, 0, -0.8), (0, 0, 0.8), 0.5), Material(0.7, 3.0))],
        sources=[PlaneWave((0.6, 0, 0.8)), PointSource((-1.1, 0.7, 0.4))],
        receivers=[(1.2, 0.3, 0.2), (-0.25, 0.1, 0.0), (0.2, -1.0, -0.4), (0, 0, 1.5)],
    )
    finest = bench.harmonic("cylinder", scene, 0.5, 1e-9)
    runs = [("cylinder", scene, tolerance) for tolerance in (1e-2, 1e-4, 1e-6)]
    for label, own, tolerance in (*runs, ("general", without_symmetry(scene), 1e-4)):
        print(f"  {relative_errors(bench.harmonic(label, own, 0.5, tolerance), finest)[0]:.1e} from that at 1e-9")


def gas_cylinder(bench: Bench) -> None:
    scene = Scene(
        units="SI",
        background=jech.WATER,
        regions=[Region("bladder", Cylinder((-0.035, 0, 0), (0.035, 0, 0), 0.01), jech.GAS)],
        sources=[PlaneWave((0.5, 0, -np.sqrt(0.75)), Ricker(38e3, 70e-6))],
        receivers=[(0, 0, 0.1), (0.05, 0.02, 0.08), (0, 0, -0.1)],
        time=Time(400e-6, 400),
    )
    found, finer = (bench.run("gas_cylinder", scene, tolerance) for tolerance in (1e-2, 1e-3))
    print(f"  They differ by {error(found, finer):.1e}")


def bone_fit(bench: Bench) -> None:
    """The data are the independent answer at the receivers in the brain."""
    scene, data = reference("skull_bowl"), bench.out / "behind_the_bone.csv"
    header, *rows = (REFERENCE / "skull_bowl.csv").read_text().splitlines()
    heights = np.array(scene.receivers.points)[:, 2]
    bench.out.mkdir(parents=True, exist_ok=True)
    data.write_text("\n".join([header, *np.array(rows)[heights > scene.regions[-1].shape.min]]))
    truth = np.asarray(scene.materials.speed)
    start = scene.with_materials(scene.materials.replace(speed=truth * [1, 1, 0.97, 1.03, 0.97, 1]))
    options = "--data", data, "--fix", "skin", "--fix", "brain", "--tolerance", 1e-3
    fitted = jaxcq.load_scene(bench.command("bone_fit", start, "invert", *options) / "fitted.toml").materials.speed
    print(f"  From {start.materials.speed[2:5]} to {fitted[2:5]}, where the truth is {truth[2:5]}")


def bone_gradient(bench: Bench) -> None:
    scene, s = reference("skull_bowl"), np.array([2j * np.pi * SKULL_FREQUENCY])
    speeds = np.asarray(scene.materials.speed)
    model = jaxcq.Model(scene, 1e-3, frequencies=[SKULL_FREQUENCY], speed_range=(0.99 * speeds, 1.01 * speeds))

    def energy(speeds: jax.Array, model: jaxcq.Model) -> jax.Array:
        return (abs(model.response(scene.materials.replace(speed=speeds), s)) ** 2).sum()

    gradient, at = jax.jit(jax.grad(energy))(speeds, model), jax.jit(energy)
    steps = np.diag(1e-6 * speeds)
    differences = np.array([(at(speeds + step, model) - at(speeds - step, model)) / (2 * step.sum()) for step in steps])
    print(f"The gradient differs from central differences by {np.abs(gradient / differences - 1).max():.1e}")


CASES: dict[str, Callable[[Bench], None]] = {
    case.__name__: case
    for case in (skull_bowl, bone_gradient, bone_fit, large_sphere, sphere, sweep, hull, cylinder, gas_cylinder)
}


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES, metavar="CASE")
    parser.add_argument("--out", type=Path, default=Path("out/revolution"))
    given = parser.parse_args()
    bench = Bench(given.out, lu_unit())
    for name in given.cases:
        CASES[name](bench)
