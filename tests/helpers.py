import base64
import dataclasses
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import jaxcq
from jaxcq import Box, Circle, Material, PlaneWave, PointSource, Region, Ricker, Time
from jaxcq.planning import Request, discretise
from jaxcq.scene import material_values

REFERENCE = Path(__file__).parent / "reference"
PULSE = Ricker(0.4, 4.5)
DISC = Region("disc", Circle((0.1, 0.0), 0.6), Material(0.7, 2.0))
LEFT = Region("left", Box((-0.6, -0.4), (0.0, 0.4)), Material(0.8, 2.0))
RIGHT = Region("right", Box((0.0, -0.4), (0.5, 0.2)), Material(1.4, 0.6))


def small_scene(*regions, **changes):
    fields = {
        "background": Material(1.0),
        "regions": regions,
        "sources": [PlaneWave((0.8, 0.6), PULSE), PointSource((-1.1, 0.7), PULSE)],
        "receivers": [(1.2, 0.3), (-0.25, 0.1), (0.2, -1.0)],
        "time": Time(9.0, 90),
    }
    return jaxcq.Scene(**fields | changes)


def shielded_scene():
    """Its receiver lies in deep shadow."""
    shield = [
        Region("shell", DISC.shape, Material(1.0, 0.001)),
        Region("core", Circle((0.1, 0), 0.5), Material(1.0)),
    ]
    return small_scene(
        *shield, receivers=[(0.2, 0.1)], sources=[PlaneWave((1, 0), Ricker(0.15, 9.0))], time=Time(18, 60)
    )


def solid_scene(*regions, **changes):
    """For the general 3D solver, even if the regions share an axis."""
    pulse = Ricker(0.2, 7.0)
    fields = {
        "sources": [PlaneWave((0.48, 0.6, 0.64), pulse), PointSource((-1.1, 0.7, 0.4), pulse)],
        "receivers": [(1.2, 0.3, 0.2), (-0.25, 0.1, 0.0), (0.2, -1.0, -0.4)],
        "time": Time(14.0, 90),
    }
    solver = dataclasses.replace(changes.pop("solver", jaxcq.Solver()), symmetry=False)
    return small_scene(*regions, **fields | changes, solver=solver)


def revolved_scene():
    """A can, which has several modes."""
    can = jaxcq.Region("can", jaxcq.Cylinder((0, 0, -0.3), (0, 0, 0.3), 0.3), jaxcq.Material(0.8, 2.0))
    return solid_scene(can).replace(solver=jaxcq.Solver())


def without_symmetry(scene):
    return scene.replace(solver=dataclasses.replace(scene.solver, symmetry=False))


def cut_checkerboard(cells):
    scene, half = jaxcq.load_scene(REFERENCE / "checkerboard.toml"), np.ones((cells // 2,) * 2)
    tables = (np.kron(material_values(scene, key)[[[3, 4], [1, 2]]], half) for key in ("speed", "density"))
    return scene.replace(regions=jaxcq.cell_regions((-1, -1), (1, 1), *tables))


def discretisation(scene, tolerance=None, **options):
    """What `jaxcq.plan` summarises."""
    return discretise(Request.of(scene, tolerance, **options))


def solve(scene, tolerance, **options):
    return np.asarray(jaxcq.Model(scene, tolerance)(scene.materials, **options))


def error(u, exact):
    """The measure that the tolerance bounds."""
    u, exact = np.asarray(u), np.asarray(exact)
    assert u.shape == exact.shape
    return np.max(np.abs(u - exact).max(axis=(1, 2)) / np.abs(exact).max(axis=(1, 2)))


def read_response(path):
    """The complex values of a `response.csv`, row by row."""
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(3, 4)) @ [1, 1j]


def read_traces(path, sources):
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return table[:, 1:].reshape(len(table), sources, -1).swapaxes(0, 1)


def slope(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def read_vtu(path):
    arrays = ElementTree.parse(path).iter("DataArray")
    return {a.get("Name"): np.frombuffer(base64.b64decode(a.text)[8:], a.get("type").lower()) for a in arrays}
