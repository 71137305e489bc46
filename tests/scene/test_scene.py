import numpy as np
import pytest

import jaxcq
from jaxcq import Material, PointSource, Receivers, Region, SceneError

from ..helpers import DISC, LEFT, PULSE, RIGHT, small_scene


def test_the_two_forms_of_a_material_agree():
    assert Material(c=3.0, kappa=4.0) == Material(speed=6.0, density=0.25)
    materials = small_scene(LEFT, RIGHT).materials
    changed = materials.replace(kappa=4 * materials.kappa)
    assert np.allclose(changed.c, materials.c) and np.allclose(changed.speed, [2.0, 1.6, 2.8])
    assert np.array_equal(materials.replace(density=[1, 2, 3]).speed, [1.0, 0.8, 1.4])


def test_default_names_and_array_input():
    scene = small_scene(receivers=np.array([[1, 2], [3, 4]]))
    assert scene.source_names == ("s0", "s1")
    assert scene.receivers == Receivers([(1.0, 2.0), (3.0, 4.0)], ["r0", "r1"])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (
            lambda: small_scene(Region("wall", DISC.shape, boundary="hard"), sources=[PointSource((0, 0), PULSE)]),
            "inside region 'wall'",
        ),
        (
            lambda: small_scene(Region("ball", jaxcq.Sphere((0, 0, 0), 1), Material(1))),
            "'ball' is 3D but the receivers are 2D",
        ),
        (lambda: small_scene(DISC, DISC), "2 regions are named 'disc'"),
        (lambda: small_scene(sources=[]), "no source"),
        (
            lambda: small_scene(background=Material(1, quality=9, reference_frequency=1)),
            "plane wave in a lossy background",
        ),
        (lambda: small_scene(DISC).materials.replace(speed=[1.0]), "give 2 values"),
        (lambda: small_scene().replace(sorces=[]), "Did you mean 'sources'"),
        (lambda: Material(speed=1, kappa=2), "not a mixture"),
    ],
)
def test_errors_name_the_cause(build, message):
    with pytest.raises(SceneError, match=message):
        build()
