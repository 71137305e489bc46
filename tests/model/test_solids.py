"""3D scenes against independent truth. The reference scenes are in tests/cli."""

import warnings

import jax
import numpy as np
import pytest

import jaxcq
from experiments.validation import sweep
from experiments.validation.exact import bromwich, sphere_series
from jaxcq import Box, Cylinder, Ellipsoid, Material, PlaneWave, Region, Ricker, Sphere

from ..helpers import REFERENCE, error, read_traces, read_vtu, solid_scene, solve, without_symmetry

BALL = Region("ball", Sphere((0.1, 0, 0), 0.6), Material(0.8, 2.0))


def exact(scene):
    return bromwich.traces(scene, sphere_series.response, 1.3, 5)


def test_the_series_agrees_with_the_reference():
    scene = jaxcq.load_scene(REFERENCE / "sphere.toml")
    assert (
        error(bromwich.traces(scene, sphere_series.response, 2.5, 2), read_traces(REFERENCE / "sphere.csv", 2)) < 1e-10
    )


@pytest.mark.parametrize("tolerance", [1e-2, pytest.param(1e-4, marks=pytest.mark.slow)])
def test_the_reference_sphere_without_its_symmetry(tolerance):
    found = jaxcq.simulate(without_symmetry(jaxcq.load_scene(REFERENCE / "sphere.toml")), tolerance).total
    assert error(found, read_traces(REFERENCE / "sphere.csv", 2)) < tolerance


@pytest.mark.parametrize(
    "core",
    [
        {"impedance": 0.7},
        *(
            pytest.param(kind, marks=pytest.mark.slow)
            for kind in ({"boundary": "soft"}, {"boundary": "hard"}, {"material": Material(1.5, 0.01)})
        ),
    ],
)
def test_a_coated_sphere_with_receivers_inside_on_and_outside(core):
    scene = solid_scene(
        BALL, Region("core", Sphere((0.1, 0, 0), 0.3), **core), receivers=[(0.1, 0.45, 0), (0.1, 0.36, 0.48), (1, 1, 0)]
    )
    assert error(solve(scene, 3e-3), exact(scene)) < 3e-3


@pytest.mark.filterwarnings("ignore::jaxcq.AccuracyWarning")  # any mesh will do
def test_gradients_agree_with_central_differences():
    left = Region("left", Box((-0.5, -0.3, -0.3), (0, 0.3, 0.3)), Material(0.8, 2, quality=20, reference_frequency=0.2))
    scene = solid_scene(left, Region("right", Box((0, -0.3, -0.3), (0.4, 0.3, 0.1)), Material(1.3, 0.7)))
    model, rng = (
        jaxcq.Model(scene.replace(solver=jaxcq.Solver(degree=1, mesh_size=9, grading=0)), 0.1),
        np.random.default_rng(0),
    )
    weights, materials = rng.normal(size=(2, 91, 3)), scene.materials
    both = jax.jit(jax.value_and_grad(lambda materials, model: (weights * model(materials)).sum()))
    gradient = both(materials, model)[1]
    for key, media in (("speed", [0, 1, 2]), ("density", [0, 1, 2]), ("quality", [1])):
        for k in media:
            values = np.array(getattr(materials, key))
            step = 1e-5 * values[k] * (np.arange(3) == k)
            ahead, behind = (both(materials.replace(**{key: values + sign * step}), model)[0] for sign in (1, -1))
            assert abs(getattr(gradient, key)[k] * 2 * step[k] / (ahead - behind) - 1) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("shape", [Cylinder((0, -0.3, 0), (0.2, 0.3, 0.1), 0.4), Ellipsoid((0, 0, 0), (0.7, 0.3, 0.4))])
def test_a_region_of_the_background_is_invisible(shape):
    scene = solid_scene(Region("ghost", shape, Material(1.0)))
    assert error(solve(scene, 1e-3), solve(solid_scene(), 1e-6)) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["soft", "hard"])
def test_an_obstacle_that_touches_a_fluid_is_the_limit_of_a_contrast(boundary):
    fluid, box = (
        Region("fluid", Box((-0.5, -0.3, -0.3), (0, 0.3, 0.3)), Material(0.8, 2)),
        Box((0, -0.3, -0.3), (0.4, 0.3, 0.3)),
    )
    limit = Material(1.0, 1e-5 if boundary == "soft" else 1e5)
    u, v = (
        solve(solid_scene(fluid, region, receivers=[(1, 0.3, 0), (-0.3, 0, 0)]), 1e-2)
        for region in (Region("a", box, boundary=boundary), Region("a", box, limit))
    )
    assert error(u, v) < 1e-2 < error(u, solve(solid_scene(fluid, receivers=[(1, 0.3, 0), (-0.3, 0, 0)]), 1e-2)) / 10


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 8])
def test_random_scenes_meet_their_tolerance(seed):
    assert float(sweep.measure(seed, 3)["error_over_tolerance"]) < 1


@pytest.mark.slow
def test_snapshots_hold_the_slice_and_the_surface(tmp_path):
    scene = solid_scene(BALL)
    result = jaxcq.simulate(scene, 2e-3, snapshots=jaxcq.Grid(7, (6, 5), slice="y=0.2"))
    found = result.snapshots

    def truth(points):
        return exact(scene.replace(receivers=points, time=jaxcq.Time(scene.time.end, 6)))

    x, z = np.meshgrid(found.x, found.y)
    assert (
        error(found.total.reshape(2, 7, -1), truth(np.stack([x.ravel(), 0 * x.ravel() + 0.2, z.ravel()], axis=1)))
        < 2e-3
    )
    points = found.surface.points[::97]
    normals = (points - BALL.shape.center) / 0.6
    outside = [truth(points + step * normals) for step in (1e-9, 1e-5)]
    assert error(found.surface.total[..., ::97], outside[0]) < 2e-3
    assert error(found.surface.flux[..., ::97], (outside[1] - outside[0]) / 1e-5) < 5e-2

    result.save(tmp_path)
    stored = jaxcq.load_result(tmp_path).snapshots
    assert stored.slice == ("y", 0.2) and np.array_equal(stored.surface.flux, found.surface.flux)
    frames = {f"{kind}_{frame:05}.vtu" for kind in ("slice", "surface") for frame in range(7)}
    assert {path.name for path in (tmp_path / "paraview").iterdir()} == {
        *frames,
        "slice.pvd",
        "surface.pvd",
        "maps.vtu",
    }
    assert np.allclose(
        read_vtu(tmp_path / "paraview" / "surface_00003.vtu")["total s1"], found.surface.total[1, 3], atol=1e-7
    )
    assert np.array_equal(read_vtu(tmp_path / "paraview" / "slice_00000.vtu")["points"][1::3], np.full(30, 0.2))


def test_tighter_tolerances_get_more_unknowns_and_hopeless_ones_are_refused():
    scene = solid_scene(BALL)
    counts = [jaxcq.plan(scene, 10.0**-k).unknowns for k in (2, 4, 6)]
    assert counts[0] < counts[1] < counts[2] < 3000
    with warnings.catch_warnings(), pytest.raises(jaxcq.PlanError, match="GB of memory"):
        warnings.simplefilter("ignore")
        jaxcq.plan(scene.replace(sources=[PlaneWave((0, 0, 1), Ricker(100, 4.5))]))
    with pytest.raises(jaxcq.SceneError, match="Only 2D scenes can move"):
        jaxcq.Model(scene, movable=True)
