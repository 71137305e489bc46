"""Curves, walls, arrays and recorded signals against independent truth."""

import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq import Arc, Box, Circle, Material, Outline, PointSource, Region, Samples, SourceArray, Spline

from ..helpers import DISC, LEFT, PULSE, REFERENCE, error, read_traces, small_scene, solve

HALVES = [Outline([(0, 1), Arc((x, 0), (0, -1))]) for x in (1, -1)]
CUT = [(0.1, 0.4), (-0.2, 0), (0.2, -0.5)]
COMMAS = [
    Outline([(0, 1), Spline([*CUT, (0, -1)]), Arc((1, 0), (0, 1))]),
    Outline([(0, -1), Spline([*CUT[::-1], (0, 1)]), Arc((-1, 0), (0, -1))]),
]


def unevenly(t):
    angle = 2 * np.pi * t + 0.5 * np.sin(2 * np.pi * t)
    return np.cos(angle), np.sin(angle)


@pytest.mark.parametrize(
    ("shapes", "tolerance"),
    [
        pytest.param(HALVES, 1e-6, marks=pytest.mark.slow),
        ([Outline.parametric(unevenly)], 1e-6),
        pytest.param([jaxcq.Ellipse((0, 0), (1, 1), 20)], 1e-9, marks=pytest.mark.slow),
        pytest.param(COMMAS, 1e-6, marks=pytest.mark.slow),
    ],
)
def test_the_disc_drawn_in_other_ways_keeps_its_traces(shapes, tolerance):
    scene = jaxcq.load_scene(REFERENCE / "disc.toml")
    regions = [Region(str(k), shape, scene.regions[0].material) for k, shape in enumerate(shapes)]
    assert error(solve(scene.replace(regions=regions), tolerance), read_traces(REFERENCE / "disc.csv", 2)) < tolerance


@pytest.mark.slow
def test_an_ellipse_is_the_limit_of_its_polygons():
    def polygon(count):
        t, scale = 2 * np.pi * np.arange(count) / count, np.sinc(2 / count) ** -0.5  # of the same area
        return jaxcq.Polygon(scale * np.stack([0.8 * np.cos(t), 0.25 * np.sin(t)], axis=1))

    u, *others = (
        solve(small_scene(Region("a", shape, DISC.material)), 1e-5)
        for shape in (jaxcq.Ellipse((0, 0), (0.8, 0.25)), polygon(20), polygon(40))
    )
    coarse, fine = (error(other, u) for other in others)
    assert fine < 1e-5 and 3 < np.log2(coarse / fine) < 4.5


def test_a_fine_outline_is_not_graded_at_its_vertices():
    scene = jaxcq.load_scene(REFERENCE / "disc.toml")
    regions = [Region("a", jaxcq.Polygon(jaxcq.points_on_ring((0, 0), 1, 400)), scene.regions[0].material)]
    assert jaxcq.plan(scene.replace(regions=regions), 1e-3).elements < 420


@pytest.mark.parametrize(
    "wall", [{"impedance": 0.6}, *(pytest.param({"impedance": z}, marks=pytest.mark.slow) for z in (1e-3, 50))]
)
def test_an_impedance_disc_agrees_with_its_series(wall):
    scene = small_scene(DISC, Region("core", Circle(DISC.shape.center, 0.3), **wall))
    model = jaxcq.Model(scene, 1e-6)
    assert error(model(scene.materials), disc_series.traces(scene, 2.6, 2)) < 1e-6
    other = scene.materials.replace(speed=scene.materials.speed * np.array([1, 1, 1.5]))
    assert scene.with_materials(other).regions[1].impedance == pytest.approx(1.5 * wall["impedance"])
    assert error(model(other), disc_series.traces(scene.with_materials(other), 2.6, 2)) < 1e-6


@pytest.mark.parametrize(
    ("wall", "frequency", "tolerance"),
    [({"boundary": "impedance", "impedance": 0.25}, 0.7, 1e-7), ({"boundary": "hard"}, 1.2, 1e-3)],
    ids=["impedance", "hard"],
)
def test_receivers_on_a_wall_keep_the_tolerance_beside_a_near_source(wall, frequency, tolerance):
    on_the_wall = [(0.8 * np.cos(angle), 0.8 * np.sin(angle)) for angle in (1.38, 1.78)]
    scene = jaxcq.Scene(
        background=Material(1.0),
        regions=[Region("wall", Circle((0, 0), 0.8), **wall)],
        sources=[PointSource((0.77, 0.42))],
        receivers=on_the_wall,
    )
    exact = disc_series.response(scene, np.array([2j * np.pi * frequency]), orders=480)
    assert np.abs(jaxcq.harmonic(scene, frequency, tolerance).total - exact).max() < tolerance * np.abs(exact).max()


@pytest.mark.slow
@pytest.mark.parametrize(("impedance", "boundary"), [(1e-7, "soft"), (1e7, "hard")])
def test_an_extreme_impedance_beside_a_fluid_is_soft_or_hard(impedance, boundary):
    box = Box((0, -0.4), (0.5, 0.2))
    u, v = (
        solve(small_scene(LEFT, Region("a", box, **kind)), 1e-5)
        for kind in ({"impedance": impedance}, {"boundary": boundary})
    )
    assert error(u, v) < 1e-5


def test_an_array_is_the_sum_of_its_delayed_elements():
    points, delays, weights = [(-1.1, 0.7), (0.2, 0.1), (0.5, 1.2)], [0.4, -3.0, 1.0], [1.0, -0.5, 2.0]
    scene = small_scene(DISC, sources=[PointSource((2, 2), PULSE), SourceArray(points, PULSE, "fan", delays, weights)])
    parts = [
        PointSource(x, jaxcq.Ricker(0.4, 4.5 + delay, w)) for x, delay, w in zip(points, delays, weights, strict=True)
    ]
    exact = disc_series.traces(small_scene(DISC, sources=[scene.sources[0], *parts]), 2.6, 5)
    assert error(solve(scene, 1e-5), np.stack([exact[0], exact[1:].sum(axis=0)])) < 1e-5


@pytest.mark.parametrize("fault", ["noise", "cut"])
def test_a_rough_signal_is_priced_and_can_be_filtered(fault):
    t = np.arange(600) * 0.02
    clean = PULSE(t)
    rough = clean + 1e-3 * np.random.default_rng(0).normal(size=600) if fault == "noise" else clean[:330]

    def scene(values, **solver):
        return small_scene(sources=[jaxcq.PlaneWave((1, 0), Samples(values, 0.02))], solver=jaxcq.Solver(**solver))

    smooth = jaxcq.plan(scene(clean))  # with no warning
    with pytest.warns(jaxcq.CostWarning, match=r"cut off abruptly.* times the solves.*max_frequency = 1\.") as caught:
        costly = jaxcq.plan(scene(rough))
    said = float(str(caught[0].message).split("about ")[1].split()[0])
    assert 0.4 < said * smooth.solves / costly.solves < 2.5
    filtered = scene(rough, max_frequency=1.4)
    assert jaxcq.plan(filtered).solves < costly.solves / 3
    assert error(solve(filtered, 1e-4), PULSE(filtered.time.values[None, :, None] - np.array([1.2, -0.25, 0.2]))) < 2e-2


def test_a_table_of_speeds_becomes_cells_from_the_top_left():
    regions = jaxcq.cell_regions((0, 0), (3, 2), [[1, 2, 3], [4, 5, 6]], 7)
    assert regions[2] == Region("cell_0_2", Box((2, 1), (3, 2)), Material(3, 7))
    with pytest.raises(jaxcq.SceneError, match="row 2, column 1: 'speed' is -4"):
        jaxcq.cell_regions((0, 0), (3, 2), [[1], [-4]])
