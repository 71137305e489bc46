import numpy as np
import pytest
from PIL import Image

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq import Circle, Grid, PlaneWave, PointSource, Region

from ..helpers import DISC, LEFT, PULSE, RIGHT, error, small_scene, solve


def as_receivers(scene, snapshots, chosen):
    """The scene with receivers at the chosen pixels, and the snapshots there as traces."""
    points = np.stack(np.meshgrid(snapshots.x, snapshots.y), axis=-1)[chosen]
    return scene.replace(receivers=points, time=jaxcq.Time(scene.time.end, len(snapshots.times) - 1)), snapshots.total[
        :, :, chosen
    ]


def test_snapshots_of_a_coated_obstacle_match_the_series_at_every_pixel():
    core = Region("core", Circle((0.1, 0), 0.25), boundary="soft")
    scene = small_scene(DISC, core, sources=[PlaneWave((0.8, 0.6), PULSE), PointSource((0.52, 0.01), PULSE)])
    snapshots = jaxcq.simulate(scene, 1e-6, snapshots=Grid(10, (17, 15), (-0.7, -0.7), (0.9, 0.7))).snapshots
    radius = np.hypot(snapshots.x - 0.1, snapshots.y[:, None])
    assert np.any(np.abs(radius - 0.6) < 1e-12) and not snapshots.total[:, :, radius < 0.25].any()
    there, ours = as_receivers(scene, snapshots, radius > 0.25)
    assert error(ours, disc_series.traces(there, 2.8, 8.0, lambda *a: disc_series.response(*a, orders=60))) < 1e-6


@pytest.mark.slow
def test_snapshots_at_corners_and_their_files(tmp_path):
    scene = small_scene(LEFT, RIGHT, sources=[PlaneWave((0.8, 0.6), PULSE, "$a_$"), PointSource((-1, -1), PULSE)])
    result = jaxcq.simulate(scene, 1e-3, snapshots=Grid(7, 81, (-1, -1), (1, 1)))
    snapshots = result.snapshots
    assert np.isnan(snapshots.total[1, :, 0, 0]).all() and np.isnan(snapshots.total).sum() == 7
    chosen = np.zeros((81, 81), bool)
    chosen[[24, 48, 56, 40, 49, 5, 70], [16, 40, 40, 40, 41, 77, 3]] = True  # corners, junctions and open water
    there, ours = as_receivers(scene, snapshots, chosen)
    assert error(ours, solve(there, 1e-4)) < 1e-3

    result.save(tmp_path)
    np.testing.assert_array_equal(jaxcq.load_result(tmp_path).snapshots.total, snapshots.total)
    assert Image.open(tmp_path / "snapshots.gif").n_frames == 7 and (tmp_path / "snapshots.png").exists()


def test_too_many_snapshots_are_refused_before_the_work():
    with pytest.raises(jaxcq.PlanError, match="fewer frames or pixels"):
        jaxcq.simulate(small_scene(DISC), snapshots=Grid(10**5, 5000))
