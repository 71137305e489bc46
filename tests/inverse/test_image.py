import numpy as np
import pytest
import xarray

import jaxcq
from jaxcq import Circle, Grid, Material, PlaneWave, PointSource, Region, SourceArray, Time, inverse, plot
from jaxcq.inverse._data import Observed
from jaxcq.inverse._window import pixels_for
from jaxcq.scene import Pixels

from ..helpers import DISC, PULSE, small_scene
from ..plot.measure import faults, words

RING = np.array(jaxcq.points_on_ring((0, 0), 3.0, 12))
LINE = np.stack([np.linspace(-1, 1, 5), np.zeros(5)], axis=1)
SQUARE = [(x, y, 0) for x in (-1, 0, 1) for y in (-1, 0, 1)]
S = 2j * np.pi * np.array([0.4, 0.7, 1.0])
POINT = 1.0, -0.5, 0.0


def ring_in_space():
    """And the echo of a small, soft sphere at the `POINT`, by Born's formula."""
    probes = np.pad(RING, ((0, 0), (0, 1)))
    scene = jaxcq.Scene(
        background=Material(1.0), sources=[PointSource(own) for own in probes[::4]], receivers=probes, units="SI"
    )
    r = np.linalg.norm(probes - POINT, axis=1)
    green = np.exp(-np.outer(S, r)) / (4 * np.pi * r)
    return scene, inverse.FrequencyData(
        -1e-3 * np.einsum("f,fs,fr->fsr", S**2, green[:, ::4], green), S, field="scattered"
    )


def test_a_point_is_found_in_the_plane_of_a_ring_and_saved(tmp_path):
    found = inverse.image(*ring_in_space(), Grid(pixels=(17, 9), min=(-2, -1), max=(2, 1)))
    assert found.peak == pytest.approx(POINT) and found.slice == ("z", 0.0)
    assert found.strength[2, 12] == pytest.approx(1, abs=1e-3) and found.polarity[2, 12] == pytest.approx(1, abs=1e-3)
    assert -found.by_compressibility[2, 12] / found.illumination[2, 12] == pytest.approx(1e-3, rel=1e-3)

    found.save(tmp_path / "new")
    stored = xarray.load_dataset(tmp_path / "new" / "image.nc", engine="h5netcdf")
    assert stored.attrs["format_version"] == 1 and stored["illumination"].attrs["units"] == "m-6"
    assert np.array_equal(stored["by_density"], found.by_density) and np.array_equal(stored["x"], found.x)
    assert (tmp_path / "new" / "image.png").stat().st_size > 10_000


def test_coarse_pixels_are_warned_of():
    with pytest.warns(jaxcq.AccuracyWarning, match="wavelengths apart"):
        inverse.image(*ring_in_space(), Grid(pixels=5))


def test_bad_requests_are_explained():
    scene, data = ring_in_space()
    with pytest.raises(jaxcq.SceneError, match="give a Grid"):
        inverse.image(scene, data, 100)
    with pytest.raises(jaxcq.DataError, match="incident"):
        inverse.image(scene, inverse.FrequencyData(data.values, S, field="incident"))
    with pytest.raises(jaxcq.PlanError, match="fewer pixels"):
        inverse.image(scene.replace(solver=jaxcq.Solver(memory_limit=1.0)), data, Grid(pixels=5000))
    released = small_scene(sources=[jaxcq.InitialPressure([(0, 0)], [1.0], 0.2)])
    with pytest.raises(jaxcq.PlanError, match="initial pressure"):
        inverse.image(released, inverse.TimeData(np.ones((1, 91, 3))))


def in_space(points):
    return np.insert(points, 1, 0.0, axis=1)


@pytest.mark.parametrize(
    ("source", "receivers", "regions", "low", "high", "plane"),
    [
        (PlaneWave((1, 0)), RING, [], (-3, -3), (3, 3), None),
        (PointSource((0, 0)), LINE, [], (-2.5, 0), (2.5, 10), None),
        (SourceArray(LINE, direction=(0.2, -1)), LINE, [], (-2.5, -10), (2.5, 0), None),
        (PointSource((4, 0)), LINE[:, ::-1] + (4, 0), [], (-6, -2.5), (4, 2.5), None),  # towards the origin
        (PointSource((0, 0)), LINE, [Region("rod", Circle((3, -2), 1), boundary="hard")], (-2.5, -10), (4, 0), None),
        (PointSource((1, 2)), [(1, 2)], [], (-9, -8), (11, 12), None),
        (PointSource((0, 0, 0)), in_space(LINE), [], (-2.5, 0), (2.5, 10), ("y", 0)),
        (PointSource((0, 0, 0)), SQUARE, [], (-2.5, 0), (2.5, 10), ("y", 0)),
        (PointSource((0, 0)), LINE[:, :1] * (0.8, 0.6), [], (-8, -1.5), (2, 9.5), None),
        (PointSource((3, 0, 0)), in_space(RING), [], (-3, -3), (3, 3), ("y", 0)),
    ],
)
def test_the_default_window_is_where_one_would_look(source, receivers, regions, low, high, plane):
    scene = jaxcq.Scene(
        background=Material(2.0), regions=regions, sources=[source], receivers=receivers, time=Time(10.0, 4)
    )
    pixels = pixels_for(scene, Observed.of(inverse.TimeData(np.ones((1, 5, len(receivers)))), scene), Grid())
    margin = 0.04 * np.subtract(high, low).max()
    assert (
        pytest.approx(np.array([np.subtract(low, margin), np.add(high, margin)]), abs=0.01)
        == np.array([pixels.x[[0, -1]], pixels.y[[0, -1]]]).T
    )
    assert pixels.slice == plane


def test_the_picture_counts_its_probes_and_is_legible():
    scene, values = small_scene(DISC, receivers=RING), np.random.default_rng(0).normal(size=(9, 9))
    figure = plot.draw_image(scene, Pixels(*[np.linspace(-3.2, 3.2, 9)] * 2, None), np.abs(values), values)
    assert faults(figure) == [] and "12 receivers" in words(figure)


@pytest.mark.slow
def test_a_known_obstacle_is_dark_and_hides_nothing():
    rock = Region("rock", Circle((-1, 0.5), 0.8), boundary="hard")
    scene = small_scene(
        rock, sources=[PointSource(own, PULSE) for own in RING[::3]], receivers=RING, time=Time(16, 120)
    )
    truth = scene.replace(regions=[rock, Region("stone", Circle((1, -0.5), 0.1), Material(1.3))])
    data = inverse.TimeData(jaxcq.simulate(truth).total)
    found = inverse.image(scene, data, Grid(pixels=17, min=(-2, -2), max=(2, 2)))
    assert found.peak == (1, -0.5) and found.polarity[6, 12] < -0.9 * found.strength.max()
    assert found.strength[10, 4] == 0 and np.isfinite(found.strength).all()
