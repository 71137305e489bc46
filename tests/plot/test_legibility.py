"""Nothing is overprinted, and nothing is too small to see."""

import io

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy.spatial import ConvexHull

import jaxcq
from jaxcq import Box, Circle, Material, Region, Sphere, plot
from jaxcq.plot._style import DOTS_PER_INCH

from ..helpers import DISC, LEFT, RIGHT, discretisation, small_scene, solid_scene
from .measure import (
    colour_bars,
    faults,
    random_far_field,
    random_history,
    random_scene,
    random_snapshots,
    random_traces,
    rendered,
    words,
)

PIXELS_PER_POINT = DOTS_PER_INCH / 72
BONE = Material(2.0, 1.5)


def seeds(*quick):
    return [pytest.param(seed, marks=() if seed in quick else pytest.mark.slow) for seed in range(12)]


def swatches(figure):
    """The colour of each filled entry of the legends, by its text."""
    entries = (pair for legend in figure.legends for pair in zip(legend.texts, legend.legend_handles, strict=True))
    return {text.get_text(): to_rgb(key.get_facecolor()) for text, key in entries if hasattr(key, "get_facecolor")}


def pixels_in(figure, axes):
    left, bottom, right, top = axes.bbox.extents.round().astype(int)
    return np.asarray(rendered(figure)[0])[::-1][bottom:top, left:right].astype(int)


def ten_spheres(distance=300):
    spheres = [Region(f"ball{k}", Sphere((3 * (k // 2), 4 * (k % 2), 0), 0.5), BONE) for k in range(10)]
    return solid_scene(*spheres, receivers=distance * np.eye(3))


@pytest.mark.parametrize("seed", seeds(2, 5, 7))
def test_no_text_of_a_scene_is_overprinted_or_cut_off(seed):
    scene = random_scene(seed, dimension=2 + seed % 2)
    assert not faults(plot.draw_scene(scene))
    assert not faults(plot.draw_materials(scene))


@pytest.mark.parametrize(("frequencies", "waves"), [(1, 1), (3, 46), (195, 2), (30, 20)])
def test_no_text_of_a_sweep_is_overprinted_or_cut_off(frequencies, waves):
    scene = small_scene(sources=[jaxcq.PlaneWave((1, 0))] * waves, units="SI")
    echoes = np.random.default_rng(0).normal(size=(frequencies, waves)) + 0j
    echoes[1:2, 0] = 0
    tones, angles = 12e3 + 2e3 * np.arange(frequencies), 2.0 * np.arange(waves)
    far = jaxcq.FarField(
        scene, tones, np.zeros((0, 2)), echoes[..., None][..., :0], echoes, np.ones((waves, 2)), angles
    )
    assert not faults(plot.draw_sweep(far))


@pytest.mark.parametrize("seed", seeds(3))
def test_no_text_of_a_result_is_overprinted_or_cut_off(seed):
    scene = random_scene(seed, dimension=2 + seed % 2)
    traces = random_traces(scene, seed)
    assert not faults(plot.draw_traces(scene, traces, 0.999 * traces))
    assert not faults(plot.draw_snapshots(scene, random_snapshots(scene, seed)))
    assert not faults(plot.draw_far_field(random_far_field(scene, seed)))
    for count in (1, 3, 40):
        response = np.resize(traces, (count, len(traces), traces.shape[2])) * np.exp(1j * seed)
        assert not faults(plot.draw_response(scene, np.arange(1, count + 1) / scene.time.end, response))
    assert not faults(plot.draw_history(random_history(seed), scene.units))
    assert not faults(plot.draw_comparison(scene, scene.time.values * (1 if seed % 3 else 1j), traces, 0.9 * traces))


@pytest.mark.parametrize("seed", [5, 7, 9])
def test_every_3d_view_keeps_the_labels_of_its_axes(seed):
    for axes in plot.draw_scene(random_scene(seed, dimension=3)).axes:
        if axes.get_label() != "colour bar":
            assert {"x", "y", "z"} <= {text.get_text().lstrip("(").split()[0] for text in axes.texts}


def test_a_colour_bar_needs_many_values():
    obstacle = small_scene(Region("wall", DISC.shape, boundary="hard"))
    assert colour_bars(plot.draw_scene(obstacle)) == []
    speeds = 1 + np.arange(16).reshape(4, 4) / 16
    table = small_scene(*jaxcq.cell_regions((-1, -0.9), (1, 0.5), speeds, np.ones((4, 4))))
    assert colour_bars(plot.draw_materials(table)) == ["speed"]
    densities = small_scene(*jaxcq.cell_regions((-1, -0.9), (1, 0.5), np.ones((4, 4)), speeds))
    assert colour_bars(plot.draw_scene(densities)) == ["density"]


def test_a_field_that_is_zero_has_no_colour_bar():
    scene = small_scene(receivers=jaxcq.points_on_ring((0, 0), 3, 30))
    total = random_traces(scene)[:1]
    (label,) = colour_bars(plot.draw_traces(scene, total, total))
    assert label.startswith("total field")


BALL_SCENE = solid_scene(Region("ball", Sphere((0, 0, 0), 0.5), BONE))


@pytest.mark.parametrize(("scene", "symmetry"), [(small_scene(DISC), True), (BALL_SCENE, False), (BALL_SCENE, True)])
def test_a_mesh_of_one_degree_has_no_colour_bar(scene, symmetry):
    scene = scene.replace(solver=jaxcq.Solver(tolerance=1e-2, degree=2, symmetry=symmetry))
    figure = plot.draw_mesh(scene, discretisation(scene).dofs)
    assert colour_bars(figure) == [] and list(swatches(figure)) == ["degree 2"] and not faults(figure)


def test_equal_materials_share_one_swatch():
    assert list(swatches(plot.draw_scene(ten_spheres()))) == [
        "background: speed 1, density 1",
        "10 regions: speed 2, density 1.5",
    ]


def test_swatches_differ_in_grey():
    regions = (
        LEFT,
        RIGHT,
        Region("far", Circle((3, 0), 0.5), BONE),
        Region("hole", Circle((5, 0), 0.5), boundary="soft"),
    )
    greys = np.array(list(swatches(plot.draw_scene(small_scene(*regions))).values())) @ [0.299, 0.587, 0.114]
    assert len(greys) == 5 and np.diff(np.sort(greys)).min() > 0.06


def test_small_spheres_are_large_on_the_page():
    figure = plot.draw_scene(ten_spheres())
    red, green, _ = np.moveaxis(pixels_in(figure, figure.axes[-1]), 2, 0)
    area_of_each = np.count_nonzero(green - red > 30) / 10 / PIXELS_PER_POINT**2
    assert np.sqrt(4 * area_of_each / np.pi) > 6  # points across


@pytest.mark.parametrize("tip", [(2, 0), (2, 1.5)])
def test_a_hairline_region_shows_its_colour(tip):
    crack = Region("crack", jaxcq.Polygon([(0, 0), tip, (tip[0], tip[1] + 1e-4), (0, 1e-4)]), BONE)
    figure = plot.draw_scene(small_scene(crack))
    red, green, _ = np.moveaxis(pixels_in(figure, figure.axes[0]), 2, 0)
    assert np.median([count for count in (green - red > 30).sum(axis=0) if count]) > PIXELS_PER_POINT


def test_a_speck_beside_a_large_region_gets_its_own_view():
    figure = plot.draw_scene(small_scene(DISC, Region("speck", Circle((0.9, 0.9), 1e-3), BONE)))
    assert figure.axes[-1].get_title() == "speck" and np.ptp(figure.axes[-1].get_xlim()) < 4e-3


def test_a_box_has_inked_edges_and_a_scan_has_none():
    def ink(shape):
        figure = plot.draw_materials(solid_scene(Region("it", shape, BONE)))
        return np.count_nonzero(figure.axes[0].collections[-1].get_linewidths())

    random = np.random.default_rng(0)
    points = random.normal(size=(150, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    rough = jaxcq.Surface(points * random.uniform(0.45, 0.5, (150, 1)), ConvexHull(points).simplices)
    assert ink(Box((0, 0, 0), (0.5, 0.2, 0.1))) > 0 and ink(rough) == 0


def test_traces_keep_apart_and_the_scale_bar_is_true():
    scene = small_scene(units="SI")
    incident = 3e3 * np.sin(scene.time.values)[None, :, None] * [1, -1, 0.1]
    scattered = 0.02 * np.cos(scene.time.values)[None, :, None] * [0.2, 1, 1]
    figure = plot.draw_traces(scene, incident + scattered, incident)
    assert {"s0: total, peak 3 kPa", "s0: scattered, peak 20 mPa", "5 kPa", "20 mPa"} <= set(words(figure))
    for axes, field, length in zip(figure.axes, (incident + scattered, scattered), (5e3, 0.02), strict=True):
        bar, *lines = (line.get_ydata() for line in axes.lines)
        assert np.ptp(bar) == pytest.approx(length)
        assert np.ptp(lines, axis=1) == pytest.approx(np.ptp(field[0], axis=0))
        assert np.all(np.min(lines, axis=1)[:-1] > np.max(lines, axis=1)[1:])


def test_the_users_settings_neither_count_nor_change():
    def picture():
        file = io.BytesIO()
        plot.save_figure(plot.draw_scene(small_scene(DISC)), file)
        return file.getvalue()

    plain = picture()
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "figure.constrained_layout.use": True}):
        assert picture() == plain and matplotlib.rcParams["font.size"] == 30


@pytest.mark.parametrize(("make", "rest"), [(small_scene, (0.2,)), (solid_scene, (0.2, 0.2))])
def test_a_region_that_its_inclusions_fill_is_drawn(make, rest):
    def slab(name, start, end):
        return Region(name, Box((start, *np.zeros(len(rest))), (end, *rest)), BONE)

    assert not faults(plot.draw_scene(make(slab("whole", 0, 0.2), slab("a", 0, 0.1), slab("b", 0.1, 0.2))))
