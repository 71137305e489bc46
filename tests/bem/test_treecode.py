"""The treecode, beside the moments of all pairs."""

import jax
import numpy as np
import pytest

from jaxcq import Box, Ellipse, Material, Outline, Region, Solver, Sphere, Spline, Surface
from jaxcq.bem import Forest, Probes, Treecode, Wavenumbers, build_treecode

from ..helpers import LEFT, RIGHT, discretisation, small_scene, solid_scene
from ..meshes import ball

MATERIAL = Material(0.8, 2.0)
BEAN = Outline([(0.8, 0), Spline([(0.3, 0.5), (-0.7, 0.4), (-0.2, 0), (-0.5, -0.5), (0.8, 0)])])
SCENES = {
    "corners": lambda: small_scene(LEFT, RIGHT, Region("wall", Ellipse((0, 1), (0.8, 0.1)), boundary="hard")),
    "spline": lambda: small_scene(Region("bean", BEAN, MATERIAL), receivers=[(2, 2)]),
    "triangles": lambda: solid_scene(Region("ball", Surface(*ball(400)), MATERIAL), solver=Solver(degree=0)),
    "curved": lambda: solid_scene(Region("ball", Sphere((0, 0, 0), 0.7), MATERIAL)),
    "box": lambda: solid_scene(Region("box", Box((-0.6, -0.4, -0.1), (0.5, 0.4, 0.1)), boundary="soft")),
}


def all_around(dofs, rng, count):
    """From a millionth of an element's length away to a thousand lengths, on either side."""
    rule = dofs.sample(np.arange(len(dofs.elements)), 9)
    element, node = rng.integers(rule.points.shape[:2], size=(count, 2)).T
    offsets = rng.normal(size=(count, rule.points.shape[2])) * dofs.elements.length[element, None]
    powers = np.where(rng.random(count) < 0.1, rng.uniform(-6, 3, count), rng.uniform(-1, 0.5, count))
    return rule.points[element, node] + offsets * 10 ** powers[:, None]


@pytest.mark.parametrize(
    "name", [name if name == "spline" else pytest.param(name, marks=pytest.mark.slow) for name in SCENES]
)
def test_it_agrees_with_the_moments_of_all_pairs_at_wavenumbers_that_it_never_saw(name):
    rng, planned = np.random.default_rng(0), discretisation(SCENES[name](), 1e-2)
    integration, layout = planned.system.integration, planned.layout
    points = all_around(integration.dofs, rng, 1500)
    probes = Probes(points, np.where(layout.interfaces.touches(points), -1, layout.fluid_at(points)))
    largest, accuracy = np.abs(integration.wavenumbers).max(axis=0), integration.accuracy / 10
    samples = Wavenumbers(np.outer(np.linspace(1e-3, 1, 50), 1j * largest), np.ones(50))
    forest = Forest(integration.dofs, integration.signs, probes, largest, accuracy, evaluations=10**4)
    treecode = build_treecode(forest, integration, planned.request.kind.green(accuracy / 10), samples)
    assert len(treecode.stages) > 1  # so there are skeletons

    some = Probes(points[:150], probes.regions[:150])
    kernel, moments, _ = integration.integrate(None, some)
    data = rng.normal(size=(integration.dofs.count, 9, 2)) @ [1, 1j]
    sigma = np.outer([1e-4, 0.3 + 0.5j, 0.97j], largest)
    rows = jax.jit(lambda sigma: moments.contract(kernel(sigma)))(sigma).reshape(3, 150, -1)
    for own, exact in zip(sigma, np.asarray(rows) @ data, strict=True):
        found = np.asarray(jax.jit(Treecode.__call__)(treecode, own, data[np.asarray(treecode.datum_unknown)]))
        assert np.abs(found[:150] - exact).max() < integration.accuracy * np.abs(exact).max()

    held = sum(table.nbytes for table in jax.tree.leaves(treecode))
    assert held < 1.3 * (forest.table_bytes + integration.near_bytes(forest.around.near))
