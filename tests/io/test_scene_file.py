import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxcq
from jaxcq import Circle, Material, PlaneWave, PointSource, Receivers, Region, SceneError
from jaxcq.io._scene_file import format_scene, parse_scene

from ..helpers import LEFT, REFERENCE, small_scene

DISC = (REFERENCE / "disc.toml").read_text()


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("*.toml")), ids=lambda path: path.stem)
def test_reference_scenes_load_and_survive_saving(path, tmp_path):
    scene = jaxcq.load_scene(path)
    assert scene.dimension == (3 if path.stem in ("sphere", "two_boxes") else 2)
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
