"""The keys for users' own set-ups: each survives saving, and is refused by name when it is wrong."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import jaxcq
from jaxcq.io._scene_file import format_scene, parse_scene

INPUTS = Path(__file__).parent.parent / "inputs" / "scenes"
RICKER = '{ type = "ricker", frequency = 1.0, delay = 2.0 }'
FLAT = f"""
[background]
speed = 1.0
[[region]]
name = "mud"
layer = {{ min = -3.0, max = -2.0 }}
speed = 1.2
attenuation = 0.5
power = 1.3
reference_frequency = 2.0
[[region]]
name = "panel"
box = {{ min = [5, 0], max = [5.5, 1] }}
impedance = 2.0
mass = 0.1
stiffness = 3.0
repeat = {{ line = {{ start = [0, 0], end = [2, 0], count = 3 }} }}
[[region]]
name = "crack"
arc = {{ start = [-3, 1], through = [-3.2, 2], end = [-3, 3] }}
boundary = "hard"
[[cells]]
min = [10, 0]
max = [12, 1]
labels = [[0, 1, 1, 2], [0, 0, 1, 2]]
materials = {{ 0 = "background", 1 = {{ speed = 2.0 }}, 2 = {{ boundary = "soft" }} }}
[[cells]]
min = [14, 0]
max = [16, 1]
speed = [[2, 2, 3], [2, 3, 3]]
merge = true
smooth = 1.0
[[source]]
type = "transducer"
segment = {{ start = [0, 0], end = [1, 0] }}
signal = {RICKER}
[[source]]
type = "transducer"
positions = [[0, 2], [1, 2]]
element = {{ segment = {{ start = [-0.1, 0], end = [0.1, 0] }} }}
[[source]]
type = "array"
positions = [[0, 3], [1, 3]]
element = {{ segment = {{ start = [-0.2, 0], end = [0.2, 0] }} }}
focus = [0.2, 0.0]
signals = [{RICKER}, {{ type = "samples", values = [0, 1, 0], interval = 0.5 }}]
[[source]]
type = "initial_pressure"
positions = [[2, 2], [3, 3]]
width = [0.1, 0.2]
amplitude = 4.0
[[receivers]]
type = "transducer"
segment = {{ start = [0, 1], end = [1, 1.5] }}
[[receivers]]
points = [[0.5, 0.5]]
"""
SOLID = """
[background]
impedance = 400.0
mass = 2.0
[[region]]
name = "room"
box = { min = [-5, -5, -5], max = [5, 5, 5] }
speed = 343.0
[[region]]
name = "baffle"
rectangle = { center = [3, 0, 0], normal = [1, 0, 0], size = [1, 2], along = [0, 1, 1] }
boundary = "soft"
[[source]]
type = "transducer"
bowl = { apex = [0, 0, 0], focus = [0, 0, 2], aperture = 1.5 }
[[source]]
type = "array"
positions = [[0, 2, 0], [1, 2, 0]]
direction = [0, 1, 1]
speed = 340.0
[receivers]
points = [[0, 0, 3], [1, 0, 3]]
element = { disc = { center = [0, 0, 0], normal = [0, 0, 1], radius = 0.2 } }
"""


@pytest.mark.parametrize(("text", "regions", "sources"), [(FLAT, 9, 5), (SOLID, 2, 2)], ids=["2D", "3D"])
def test_a_scene_with_every_key_is_saved_whole(text, regions, sources):
    scene = parse_scene(text)
    saved = format_scene(scene)
    assert (len(scene.regions), len(scene.sources)) == (regions, sources)
    assert format_scene(parse_scene(saved)) == saved and parse_scene(saved).regions == scene.regions
    assert parse_scene(saved).receivers == scene.receivers
    assert scene.with_materials(scene.materials).regions == scene.regions


@pytest.mark.parametrize(
    ("text", "right", "wrong", "message"),
    [
        (FLAT, "min = -3.0, max", "min = -1.0, max", "layer: 'min' is -1 and 'max' is -2"),
        (FLAT, "min = -3.0, max = -2.0", "top = 1", "Unknown key 'top'"),
        (FLAT, "attenuation = 0.5", "attenuation = -0.5", "'attenuation' is -0.5"),
        (FLAT, "attenuation = 0.5", "quality = 9", "'power' is that of an 'attenuation'"),
        (FLAT, "power = 1.3", "power = 3", "'power' is 3"),
        (FLAT, "power = 1.3", "quality = 9", "'quality' and 'attenuation' both"),
        (FLAT, "reference_frequency = 2.0", "", "'attenuation' and 'reference_frequency' go together"),
        (FLAT, "impedance = 2.0", 'boundary = "hard"', "'mass' adds to an 'impedance'"),
        (FLAT, "stiffness = 3.0", 'stiffness = "3"', "'stiffness' is '3'"),
        (FLAT, "count = 3", "count = 1", "repeat: line: 'count' is 1"),
        (FLAT, 'boundary = "hard"', "speed = 2", "is a screen"),
        (FLAT, "[-3.2, 2]", "[-3, 2]", "arc: 'start', 'through' and 'end' lie on one line"),
        (FLAT, '0 = "background", ', "", "The label 0 has no entry in 'materials'"),
        (FLAT, '0 = "background"', 'water = "background"', "materials: 'water' is no label"),
        (FLAT, "[[0, 1, 1, 2]", "[[0, 1.5, 1, 2]", "'labels' is 1.5"),
        (FLAT, "merge = true", 'merge = "yes"', "'merge' is 'yes'"),
        (FLAT, "merge = true", "", "'smooth' is for the outlines of patches"),
        (FLAT, "start = [0, 0], end = [1, 0]", "start = [0, 0, 0], end = [1, 0, 0]", "a segment is 2D"),
        (FLAT, "positions = [[0, 2], [1, 2]]", "", "'element' belongs with 'positions'"),
        (FLAT, "focus = [0.2, 0.0]", "focus = [0, 0]\ndirection = [1, 0]", "'direction' and 'focus' both"),
        (FLAT, f"signals = [{RICKER}, ", "signals = [", "'signals' has 1 entries for 2 points"),
        (FLAT, "width = [0.1, 0.2]", "width = [0.1]", "'width' has 1 entries"),
        (FLAT, "points = [[0.5, 0.5]]", 'points = [[0.5, 0.5]]\ntype = "transducer"', "goes with an 'element'"),
        (SOLID, "mass = 2.0", "speed = 2.0", "either a material"),
        (SOLID, "aperture = 1.5", "aperture = 5", "bowl: 'aperture' is 5"),
        (SOLID, "size = [1, 2]", "size = [1]", "rectangle: 'size' has 1 entries"),
        (SOLID, "along = [0, 1, 1]", "along = [2, 0, 0]", "'along' is zero, or parallel"),
        (SOLID, "direction = [0, 1, 1]", "", "'speed' is what a 'direction' or a 'focus' assumes"),
        (SOLID, "normal = [0, 0, 1]", "normal = [0, 0, 0]", "element: disc: 'normal' is zero"),
        (SOLID, 'type = "transducer"\nbowl', 'type = "transducer"\nbowel', "Did you mean 'bowl'"),
    ],
    ids=lambda value: "" if len(value) > 60 else value,
)
def test_a_wrong_key_is_refused_by_name(text, right, wrong, message):
    assert text.count(right) == 1
    with pytest.raises(jaxcq.SceneError, match=message):
        parse_scene(text.replace(right, wrong))


@pytest.mark.parametrize("name", ["labels.png", "labels.csv", "labels.npy"])
def test_labels_are_read_from_images_and_tables(tmp_path, name):
    labels = np.array([[0, 1, 1, 2], [0, 0, 1, 2]], np.uint8)
    Image.fromarray(labels).save(tmp_path / "labels.png")
    np.savetxt(tmp_path / "labels.csv", labels, "%d", ",")
    np.save(tmp_path / "labels.npy", labels)
    assert parse_scene(FLAT.replace(str(labels.tolist()), f'"{name}"'), tmp_path).regions == parse_scene(FLAT).regions


@pytest.mark.parametrize(("name", "pairs"), [("pulse_echo", 1), ("breast_ring", 128), ("contact_probe", 0)])
def test_sources_may_lie_on_receivers_and_on_interfaces(name, pairs):
    layout = jaxcq.scene.layout_of(jaxcq.load_scene(INPUTS / f"{name}.toml"))
    assert len(layout.monostatic) == pairs and layout.emitter_on_interface.all() == (name == "contact_probe")
