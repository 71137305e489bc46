import csv

import numpy as np
import pytest
import xarray

import jaxcq
from experiments.validation.exact import far_field
from jaxcq import Material, PlaneWave, Region
from jaxcq.studies import turn_of

from ..helpers import DISC, LEFT, RIGHT, small_scene, solid_scene

OVAL = Region("oval", jaxcq.Ellipse((0.1, -0.2), (0.6, 0.25), 20), Material(0.8, 2))


def test_the_echo_of_a_disc_is_that_of_its_series_at_every_angle(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxcq.model._steady._MOST_PATTERN_VALUES", 2 * 73 * 433)  # two frequencies in a call
    angles, frequencies = np.arange(-180, 181, 5), np.array([0.7, 0.2, 0.4])
    far = jaxcq.far_field(small_scene(DISC, units="SI"), frequencies, tolerance=1e-4, incidence=angles)
    turned = np.exp(1j * np.radians(angles)) * (0.8 + 0.6j)
    assert far.incidence @ [1, 1j] == pytest.approx(turned)
    assert far.pattern.shape == (3, 73, 0) and far.angles.tolist() == angles.tolist()

    s = 2j * np.pi * frequencies
    along_x = far_field.pattern(small_scene(DISC, sources=[PlaneWave((1, 0))]), s, np.array([(-1.0, 0)]))[:, 0]
    exact = along_x * np.exp(-2 * s[:, None] * 0.1 * (turned.real - 1))  # the centre is at x = 0.1
    assert far.backscatter == pytest.approx(exact, rel=1e-4)

    far.save(tmp_path)
    strengths, echoes = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("target_strength.csv", "far_field.csv")
    )
    assert len(strengths) == len(echoes) == 3 * 73
    row, echo = strengths[73 + 54], echoes[73 + 54]
    assert [float(row[key]) for key in ("frequency", "angle", "incidence_x")] == pytest.approx([0.2, 90, -0.6])
    assert float(row["target_strength"]) == far.target_strength[1, 54]
    assert [float(echo["x"]), float(echo["real"])] == [-far.incidence[54, 0], far.backscatter[1, 54].real]
    data = xarray.load_dataset(tmp_path / "far_field.nc")
    assert data.target_strength.sel(frequency=0.2, angle=90) == far.target_strength[1, 54]
    assert data.angle.units == "degree" and data.backscatter_real.units == "m^0.5"


@pytest.mark.slow
def test_a_sweep_agrees_with_single_runs():
    scene = small_scene(LEFT, RIGHT, sources=[PlaneWave((0, 2))])
    far = jaxcq.far_field(scene, 0.6, tolerance=1e-3, incidence=[30, 135], towards="x")
    for echo, direction in zip(far.backscatter[0], [(1, np.sqrt(3)), (1, -1)], strict=True):
        single = jaxcq.far_field(scene.replace(sources=[PlaneWave(direction)]), 0.6, 1, 1e-4)
        assert echo == pytest.approx(single.backscatter[0, 0], rel=1e-3)


def test_a_bistatic_sweep_is_reciprocal(tmp_path):
    vectors = np.array([(3.0, 0), (1, 1), (-0.3, 1)])
    far = jaxcq.far_field(small_scene(OVAL), 0.6, -vectors, 1e-3, incidence=vectors, bistatic=True)
    (pattern,) = far.pattern
    assert pattern == pytest.approx(pattern.T, rel=1e-6) and np.ptp(far.target_strength) > 1
    assert far.angles is None and far.backscatter[0] == pytest.approx(np.diag(pattern))
    far.save(tmp_path)
    assert len((tmp_path / "far_field.csv").read_text().splitlines()) == 10


@pytest.mark.parametrize(
    ("direction", "towards", "quarter"),
    [
        ((2, 0, 0), None, (0, 0, 1)),
        ((0, 0, -1), None, (1, 0, 0)),
        ((0, 0.6, 0.8), None, (0, -0.8, 0.6)),
        ((1, 0, 0), "-y", (0, -1, 0)),
        ((1, 0, 0), (5, 3, 4), (0, 0.6, 0.8)),
    ],
)
def test_in_3d_the_wave_turns_towards_the_longest_axis_or_the_given_one(direction, towards, quarter):
    fish = Region("fish", jaxcq.Ellipsoid((0, 0, 0), (0.1, 0.1, 0.7)), Material(0.8))
    assert turn_of(solid_scene(fish, sources=[PlaneWave(direction)]), towards).quarter == pytest.approx(quarter)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"incidence": []}, "0 entries"),
        ({"incidence": np.arange(5000)}, "5,000 entries"),
        ({"incidence": [0, np.nan]}, "incidence"),
        ({"incidence": [(1, 0), (0, 0)]}, "not all zero"),
        ({"incidence": [(1, 0, 0)]}, "2 coordinates"),
        ({"incidence": [(1, 0)], "towards": "y"}, "holds vectors"),
        ({"incidence": 0, "towards": (4, 3)}, "lies along"),
        ({"incidence": 0, "towards": "z"}, "towards"),
        ({"bistatic": True}, "belong to a sweep"),
    ],
)
def test_bad_sweeps_are_explained(options, message):
    with pytest.raises(jaxcq.SceneError, match=message):
        jaxcq.far_field(small_scene(DISC), 1, **options)


def test_angles_need_a_plane_wave():
    with pytest.raises(jaxcq.SceneError, match="first plane wave"):
        jaxcq.far_field(small_scene(DISC, sources=[jaxcq.PointSource((2, 0))]), 1, incidence=[0])
