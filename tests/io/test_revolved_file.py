"""Revolved shapes, and the key that chooses their solver, in scene files."""

import pytest

import jaxcq
from jaxcq import Arc, Bezier, Revolved, SceneError, Spline
from jaxcq.io._scene_file import format_scene, parse_scene

STEPS = """[[0, 0], { arc = { through = [0.6, 0.2], to = [1, 1] } }, { spline = [[0.8, 1.5], [0.6, 2]] },
    { bezier = [[0.5, 2.5], [0, 2.5]] }]"""
TEXT = f"""
background = {{ speed = 1 }}
source = [{{ type = "plane", direction = [0, 0, 1] }}]
receivers = {{ points = [[0, 0, -5]] }}
solver = {{ symmetry = false }}

[[region]]
name = "vase"
speed = 2
revolved = {{ origin = [1, 2, 3], axis = [0, 1, 1], path = {STEPS} }}
"""
PATH = [(0, 0), Arc((0.6, 0.2), (1, 1)), Spline([(0.8, 1.5), (0.6, 2)]), Bezier([(0.5, 2.5), (0, 2.5)])]


@pytest.mark.parametrize("symmetry", [False, True])
def test_every_kind_of_step_loads_and_survives_saving(symmetry):
    scene = parse_scene(TEXT.replace("false", str(symmetry).lower()))
    assert scene.regions[0].shape == Revolved((1, 2, 3), (0, 1, 1), PATH) and scene.solver.symmetry is symmetry
    assert parse_scene(format_scene(scene)) == scene


def test_copies_move_the_origin_and_keep_the_path():
    scene = parse_scene(TEXT + "repeat = { points = [[0, 0, 0], [4, 0, 0], [0, 3, 3]] }")
    origins = (1, 2, 3), (5, 2, 3), (1, 5, 6)
    assert [region.shape for region in scene.regions] == [Revolved(own, (0, 1, 1), PATH) for own in origins]
    assert parse_scene(format_scene(scene)) == scene


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("origin", "orign", "revolved: Unknown key 'orign'.*origin"),
        ("axis = [0, 1, 1],", "", "revolved: 'axis' is missing"),
        (f", path = {STEPS}", "", "revolved: 'path' is missing"),
        ("[0, 1, 1]", "[0, 0, 0]", "'axis' is zero"),
        ("[0, 1, 1]", '"z"', "'axis'"),
        ("[1, 2, 3]", "[1, 2]", "'origin' has 2 coordinates"),
        (STEPS, "3", "revolved: 'path'"),
        (STEPS, "[]", "Start each 'path' with a point"),
        (STEPS, "[[0, 0, 0], [1, 0, 0], [0, 1, 0]]", "'path' has 3 coordinates"),
        ("[[0, 0],", "[[-1, 0],", "'path' crosses the axis"),
        ("spline", "splines", "Unknown key 'splines'"),
        ("through", "via", "revolved: arc: Unknown key 'via'"),
        ("speed = 2", "speed = 2\nholes = []", "'holes' go with"),
        ("false", '"no"', "'symmetry' is 'no'"),
    ],
)
def test_faults_are_refused_by_name(old, new, message):
    with pytest.raises(SceneError, match=message):
        parse_scene(TEXT.replace(old, new))


def test_a_closed_spline_is_a_path(tmp_path):
    scene = parse_scene(TEXT.replace(STEPS, "[{ spline = [[1, 0], [2, 0], [2, 1], [1, 1]] }]"))
    jaxcq.save_scene(scene, tmp_path / "ring.toml")
    assert jaxcq.load_scene(tmp_path / "ring.toml") == scene
