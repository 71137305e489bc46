import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxcq
from jaxcq import Circle, Material, PlaneWave, PointSource, Receivers, Region, SceneError
from jaxcq.io._scene_file import format_scene, parse_scene

from ..helpers import LEFT, REFERENCE, small_scene

DISC = (REFERENCE / "disc.toml").read_text()


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("*.toml")), ids=lambda path: path.stem)
def test_reference_scenes_load_and_survive_saving(path, tmp_path):
    scene = jaxcq.load_scene(path)
    assert scene.dimension == (3 if path.stem in ("sphere", "large_sphere", "skull_bowl", "two_boxes") else 2)
    jaxcq.save_scene(scene, tmp_path / "copy.toml")
    assert jaxcq.load_scene(tmp_path / "copy.toml") == scene


NAMES = st.text(min_size=1, max_size=8).filter(lambda name: name.isprintable() and name.strip())
SIZES = st.floats(1e-6, 1e6)


@given(NAMES, SIZES, SIZES)
def test_random_scenes_survive_saving(name, a, b):
    signals = [jaxcq.GaussianPulse(a, -b), jaxcq.ToneBurst(a, b, 0, 2, "hann"), jaxcq.Samples([a, b], a, -b)]
    scene = small_scene(
        LEFT,
        Region(name + "!", Circle((3, 3), 1), Material(a, b, quality=a, reference_frequency=b)),
        sources=[PlaneWave((a, -b), signals[0], name + "!"), *(PointSource((9, a), g) for g in signals[1:])],
        receivers=Receivers([(-a, b)], [name]),
        solver=jaxcq.Solver(tolerance=1e-5, mesh_size=a, scheme="radau2a-3"),
    )
    assert parse_scene(format_scene(scene)) == scene


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("speed = 0.6", "sped = 0.6", "region 'disc': Unknown key 'sped'. Did you mean 'speed'"),
        ("[time]", "[tiem]", "Unknown key 'tiem'. Did you mean 'time'"),
        ("radius", "raduis", "region 'disc': circle: Unknown key 'raduis'. Did you mean 'radius'"),
        (
            "frequency = 0.8, delay = 2.4",
            "freq = 0.8, delay = 2.4",
            "source number 2: signal: .*Did you mean 'frequency'",
        ),
        ('"plane"', '"plain"', "Did you mean 'plane'"),
        ('type = "plane"', 'typ = "plane"', "Did you mean 'type'"),
        ("speed = 0.6", "speed = -0.6", "region 'disc': 'speed' is -0.6; give a positive, finite"),
        ("speed = 0.6", "speed = nan", "'speed' is nan"),
        ("speed = 0.6", "speed = true", "'speed' is True; give a number"),
        ("speed = 0.6", 'speed = "0.6"', "without quotes"),
        ("density = 2.0", "density = inf", "'density' is inf"),
        ("density = 1.0", "density = 0", r"\[background\]: 'density' is 0"),
        ("speed = 0.6\n", "", "'speed' is missing"),
        ("speed = 0.6", 'speed = 0.6\nboundary = "soft"', "not both"),
        ("steps = 400", "steps = 40.5", "'steps' is 40.5; give a whole number"),
        ("steps = 400", "steps = 1000000000", "from 1 to 10000000"),
        ("[1.0, 0.0]", "[0, 0]", "'direction' is zero"),
        ("[-2.0, 1.5]", "[-2.0, 1.5, 0]", "Source 's1' is 3D"),
        ("[3.0, -2.0]", "[3.0, -2.0, 1]", "mixes 2D and 3D"),
        ("[[region]]", "[region]", "double brackets"),
        ("end = 10.0", "end = 10,0", r"not valid TOML.*line 27"),
        ("[background]", "format_version = 2\n[background]", "Upgrade jaxcq"),
        ("[time]", "[solver]\ntolerance = 2\n[time]", "'tolerance' is 2"),
    ],
)
def test_errors_name_the_place_and_the_remedy(old, new, message):
    assert old in DISC
    with pytest.raises(SceneError, match=message):
        parse_scene(DISC.replace(old, new))


@settings(max_examples=300)
@given(st.data())
def test_a_wrong_value_gives_a_scene_or_our_error(data):
    text = format_scene(parse_scene(DISC))
    start = data.draw(st.sampled_from([k for k in range(len(text)) if text.startswith("= ", k)])) + 2
    value = data.draw(
        st.sampled_from(
            [
                "[]",
                "{}",
                "[[]]",
                "[{}]",
                '""',
                '"x"',
                "-1",
                "0",
                "1e308",
                "true",
                "[1, [2]]",
                "2026-01-01",
                "9" * 400,
            ]
        )
    )
    try:
        scene = parse_scene(text[:start] + value + text[text.index("\n", start) :])
    except SceneError as error:
        assert len(str(error)) < 400
    else:
        assert parse_scene(format_scene(scene)) == scene


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")])
def test_files_as_editors_save_them(encoding, newline, tmp_path):
    (tmp_path / "scene.toml").write_bytes(DISC.replace("\n", newline).encode(encoding))
    assert jaxcq.load_scene(tmp_path / "scene.toml") == parse_scene(DISC)


def test_keys_and_words_in_any_letter_case():
    text = (
        DISC.replace("[[source]]", "[[Source]]", 1)
        .replace("[time]", "[TIME]")
        .replace("radius", "Radius")
        .replace("end = ", "end\xa0=\xa0")
    )
    assert parse_scene(text.replace('"ricker"', '"Ricker "').replace("type", "TYPE")) == parse_scene(DISC)


def test_patterns_and_files_become_a_scene_that_needs_no_file(tmp_path):
    files = {
        "p.csv": "name,x,y\nA,9000,1000\n",
        "a.csv": "x,y,delay\n7,7,0.5\n8,7,1\n",
        "g.csv": "t,u\n0,0\n1,1\n",
        "v.csv": "1;2,5\n3;4\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "scene.toml").write_text("""
        background = { speed = 1 }
        time = { end = 1, steps = 2 }
        [[cells]]
        min = [0, 0]
        max = [2, 2]
        speed = "v.csv"
        [[source]]
        type = "point"
        name = "shot"
        ring = { center = [0, 0], radius = 5, count = 4, angle = 90 }
        signal = { file = "g.csv", amplitude = 2 }
        [[source]]
        type = "array"
        file = "a.csv"
        weights = [1, -1]
        signal = { type = "gaussian", width = 1, delay = 0 }
        [[receivers]]
        line = { start = [3, 0], end = [3, 1], count = 3 }
        [[receivers]]
        name = "g"
        grid = { min = [4, 1], max = [6, 2], count = [3, 2] }
        [[receivers]]
        file = "p.csv"
        scale = 0.001
    """)
    scene = jaxcq.load_scene(tmp_path / "scene.toml")
    assert [region.material.speed for region in scene.regions] == [1, 2.5, 3, 4]
    assert scene.source_names == ("shot0", "shot1", "shot2", "shot3", "s4")
    assert scene.sources[1].position == pytest.approx((-5, 0)) and scene.signals[0] == jaxcq.Samples([0, 1], 1, 0, 2)
    assert (scene.sources[4].delays, scene.sources[4].weights) == ((0.5, 1), (1, -1))
    assert (
        dict(zip(scene.receivers.names, scene.receivers.points, strict=True)).items()
        >= {"r1": (3, 0.5), "g1": (5, 1), "g5": (6, 2), "A": (9, 1)}.items()
    )
    assert parse_scene(format_scene(scene)) == scene


def test_a_ring_in_3d_is_perpendicular_to_its_normal():
    for normal in ((1, 2, 2), (-3, 0, 0)):
        offsets = jaxcq.points_on_ring((1, 1, 1), 2, 5, normal=normal) - 1
        assert offsets @ normal == pytest.approx(0, abs=1e-14) and (offsets**2).sum(axis=1) == pytest.approx(4)


def random_scene(seed):
    rng = np.random.default_rng(seed)
    a, b, dimension = *rng.uniform(0.5, 2, 2), rng.choice([2, 3])
    path = [
        (0, 0),
        jaxcq.Arc((a, -0.3), (2 * a, 0)),
        jaxcq.Bezier([(2 * a + 1, 1), (2 * a, 2)]),
        jaxcq.Spline([(a, 2 + b), (0, 2)]),
    ]
    hole = [(0.3, 0.3), (0.4, 0.3), (0.3, 0.4)]
    shapes = [
        jaxcq.Outline(path, hole),
        jaxcq.Ellipse((0, 0), (a, b), 9 * a),
        jaxcq.Polygon([(0, 0), (2 * a, 0), (0, 2 * b)], [hole]),
    ]
    if dimension == 3:
        corners = np.vstack([np.eye(3) * a, [0, 0, 0]])
        shapes = [
            jaxcq.Ellipsoid((0, 0, 0), (a, b, 1), [(1, 1, 0), (0, 0, 1)]),
            jaxcq.Cylinder((0, 0, 0), (a, 0, b), 1),
        ]
        shapes.append(jaxcq.Surface(corners, [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]))
    filling = [{"material": Material(a, b)}, {"boundary": "hard"}, {"impedance": a}][rng.integers(3)]
    array = jaxcq.SourceArray(rng.uniform(6, 9, (2, dimension)), jaxcq.Ricker(a, b), delays=[a, -b])
    return small_scene(
        Region("=a", shapes[rng.integers(3)], **filling),
        sources=[array],
        receivers=rng.normal(size=(2, dimension)),
        solver=jaxcq.Solver(max_frequency=b),
    )


@given(st.integers(0, 10**6))
def test_random_scenes_of_every_kind_survive_saving(seed):
    scene = random_scene(seed)
    assert parse_scene(format_scene(scene)) == scene


@settings(max_examples=300)
@given(st.integers(0, 30), st.data())
def test_random_damage_gives_a_scene_or_our_error(seed, data):
    text = format_scene(random_scene(seed))
    token = data.draw(st.sampled_from(list(re.finditer(r'-?[\d.]+|\[[^\[\]]*\]|"\w*"|\w+|.', text))))
    patch = data.draw(
        st.sampled_from(
            ["", "0", "-1", "1e99", "1e-99", "nan", "[]", "{}", '"x"', "[0, 0]", "[1, 1, 1]", "]", "file", "mesh"]
        )
    )
    with contextlib.suppress(jaxcq.JaxcqError):
        assert parse_scene(text[: token.start()] + patch + text[token.end() :]).dimension in (2, 3)
