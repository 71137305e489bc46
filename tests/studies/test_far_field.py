import csv

import numpy as np
import pytest

import jaxcq
from experiments.validation import jech
from experiments.validation.exact import far_field
from jaxcq import Material, PointSource, Region, SourceArray

from ..helpers import DISC, PULSE, small_scene, solid_scene, without_symmetry

# Jech et al., J. Acoust. Soc. Am. 138 (2015), as tabulated by the echoSMs project: dB at 12 and 38 kHz.
PUBLISHED = {
    "Rigid": (-54.44, -49.09),
    "PressureRelease": (-42.29, -45.0),
    "Gas": (-42.34, -44.99),
    "WeaklyScattering": (-103.95, -94.13),
}


def test_the_2d_pattern_is_the_limit_of_the_series(tmp_path):
    inside = PointSource((0.2, 0.1), PULSE, "=inside")
    scene = small_scene(DISC)
    scene = scene.replace(sources=[jaxcq.PlaneWave((4, 3)), scene.sources[1], inside])  # a direction of any length
    far = jaxcq.far_field(scene, [0.2, 0.7], 12, 1e-4)
    pattern = far_field.pattern(scene, 2j * np.pi * far.frequencies, np.vstack([far.directions, (-0.8, -0.6)]))
    assert np.all(np.abs(far.pattern - pattern[..., :-1]).max(axis=2) < 1e-4 * np.abs(pattern).max(axis=2))
    assert far.target_strength[:, 0] == pytest.approx(20 * np.log10(np.abs(pattern[:, 0, -1])), abs=1e-3)
    assert np.isnan(far.target_strength[:, 1:]).all()

    far.save(tmp_path)
    rows = list(csv.reader((tmp_path / "far_field.csv").read_text().splitlines()))
    assert rows[-1][0] == "'=inside" and complex(*map(float, rows[-1][-2:])) == far.pattern[-1, -1, -1]


@pytest.mark.slow
def test_the_3d_pattern_has_its_phase_and_follows_an_array():
    ball = Region("ball", jaxcq.Sphere((0.3, 0.1, -0.2), 0.5), Material(0.8, 2))
    scene, s = solid_scene(ball), np.array([1.5j])
    directions = np.array([(0.6, 0, 0.8), (0, -1, 0)])
    pattern = far_field.pattern(scene, s, directions)
    array = SourceArray([scene.sources[1].position] * 2, PULSE, delays=[0, 0.5], weights=[1, -2])
    model = jaxcq.Model(scene.replace(sources=[*scene.sources, array]), 1e-4)
    found = np.asarray(model.far_field(scene.materials, s, 3 * directions))
    assert found[:, :2] == pytest.approx(pattern, rel=1e-3)
    assert found[:, 2] == pytest.approx((1 - 2 * np.exp(-0.5 * s)) * found[:, 1], rel=1e-9)


@pytest.mark.parametrize("layout", [lambda scene: scene, without_symmetry], ids=["revolved", "general"])
@pytest.mark.parametrize("kind", [k if k == "Rigid" else pytest.param(k, marks=pytest.mark.slow) for k in PUBLISHED])
def test_target_strengths_of_spheres_match_published_values(kind, layout):
    found = jaxcq.far_field(layout(jech.scene_of(f"Sphere_{kind}")), [12e3, 38e3], 1, 1e-2)
    assert found.target_strength[:, 0] == pytest.approx(PUBLISHED[kind], abs=0.1)


def test_bad_requests_are_explained():
    for arguments, message in (
        (([], 4), "'frequencies' is empty"),
        ((-1, 4), "positive"),
        ((1, [(0, 0, 1)]), "2 coordinates"),
    ):
        with pytest.raises(jaxcq.SceneError, match=message):
            jaxcq.far_field(small_scene(), *arguments)
