"""The files in tests/meshes come from experiments/validation/gmsh_meshes.py."""

import contextlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq import Circle, Material, Region, SceneError, Surface
from jaxcq.geometry import Mesh, Skeleton
from jaxcq.io._scene_file import format_scene, parse_scene
from jaxcq.scene import layout_of

from ..helpers import REFERENCE, error, read_traces, small_scene, solve

MESHES = Path(__file__).parent.parent / "meshes"
BOXES = (REFERENCE / "two_boxes.toml").read_text()
FORMS = [path.name for path in sorted(MESHES.glob("boxes-*.msh"))]
FORMS += [path.name[5:] for path in sorted(MESHES.glob("left-*"))] + ["flipped"]


def boxes_from(form):
    lines = [line for line in BOXES.splitlines() if not line.startswith("box")]
    if form.endswith(".msh"):
        return parse_scene("\n".join([*lines, "[mesh]", f'file = "{form}"']), MESHES)
    if form == "flipped":
        scene, rng = boxes_from(FORMS[0]), np.random.default_rng(0)
        turned = [[row[:: rng.choice([-1, 1])] for row in region.shape.triangles] for region in scene.regions]
        pairs = zip(scene.regions, turned, strict=True)
        return scene.replace(regions=[Region(r.name, Surface(r.shape.vertices, rows), r.material) for r, rows in pairs])
    text = "\n".join(lines)
    for name in ("left", "right"):
        text = text.replace(f'name = "{name}"', f'name = "{name}"\nmesh = "{name}-{form}"')
    return parse_scene(text, MESHES)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_two_boxes_gives_their_oriented_interfaces(form):
    scene = boxes_from(form)
    mesh = layout_of(scene).interfaces.triangles
    assert len(FORMS) == 24 and len(mesh) == 44 and not mesh.patches.curved.any()
    for region, middle in ((1, -0.375), (2, 0.375)):  # the divergence theorem
        volumes = mesh.signs(region) * np.linalg.det(mesh.corners - [middle, 0, 0]) / 6
        assert volumes.min() >= 0 and volumes.sum() == pytest.approx(0.48, rel=1e-6)
    assert parse_scene(format_scene(scene)) == scene


@pytest.mark.parametrize("form", [f if f == "binary.stl" else pytest.param(f, marks=pytest.mark.slow) for f in FORMS])
def test_every_form_gives_the_reference_traces(form):
    scene, tolerance = boxes_from(form), 1e-2
    model = jaxcq.Model(scene, tolerance)
    assert error(model(scene.materials), read_traces(REFERENCE / "two_boxes.csv", 1)) < tolerance
    assert "too coarse" in model.plan.notes[0] and "degree was raised" in model.plan.notes[0]


def test_a_second_order_sphere_is_curved_and_scaled():
    shape = jaxcq.load_mesh(MESHES / "ball.msh", scale=0.01)["ball"]
    skeleton = Skeleton([shape])
    radii = np.linalg.norm(skeleton._interfaces.outline(), axis=1)
    assert np.abs(radii - 0.01).max() < 4e-4 < 0.01 - np.linalg.norm(shape._mesh.corners.mean(axis=1), axis=1).min()
    centres = shape._mesh.centres  # just inside these, a point is outside the flat triangles
    assert skeleton.region_at(0.9999 * centres).all() and not skeleton.region_at(1.0001 * centres).any()
    assert Mesh(skeleton, 0.002)._elements.area.sum() == pytest.approx(4e-4 * np.pi, rel=1e-2)


@pytest.mark.parametrize("name", ["discs-cells.msh", "discs-curves.msh"])
def test_second_order_discs(name):
    shapes = jaxcq.load_mesh(MESHES / name)
    skeleton = Skeleton([shapes["ring"], shapes["core"]])
    assert np.abs(np.abs(np.hypot(*skeleton._interfaces.outline().T) - 0.75) - 0.25).max() < 2e-4
    assert list(skeleton.region_at([(0, 0.1), (0.7, 0), (0, -1.1)])) == [2, 1, 0]


@pytest.mark.slow
def test_meshed_discs_agree_with_their_series():
    shapes, media = jaxcq.load_mesh(MESHES / "discs-cells.msh"), {"ring": Material(0.8, 2), "core": Material(1.3)}
    exact = small_scene(*(Region(k, Circle((0, 0), r), media[k]) for k, r in (("ring", 1), ("core", 0.5))))
    meshed = exact.replace(regions=[Region(key, shapes[key], medium) for key, medium in media.items()])
    assert error(solve(meshed, 1e-4), disc_series.traces(exact, 2.6, 2)) < 1e-3


def test_a_group_without_a_material_is_named_and_located():
    text = format_scene(small_scene()) + '[mesh]\nfile = "discs-cells.msh"\n[[region]]\nname = "RING"\nspeed = 2\n'
    with pytest.raises(SceneError, match=r"region 'core', around \(.*\), has no material"):
        parse_scene(text, MESHES)
    with pytest.raises(SceneError, match=r"no physical group 'cor'. Did you mean 'core'"):
        parse_scene(text + '[[region]]\nname = "cor"\nspeed = 2\n', MESHES)


def test_an_open_surface_is_named_and_located(tmp_path):
    lines = (MESHES / "left-text.obj").read_text().strip().splitlines()
    (tmp_path / "torn.obj").write_text("\n".join(lines[:-1]))
    with pytest.raises(SceneError, match=r"region 'left'.*torn.obj: The surface is open.* at \(.*, .*, .*\)"):
        parse_scene(BOXES.replace(BOXES[BOXES.index("box = ") :].splitlines()[0], 'mesh = "torn.obj"'), tmp_path)


@pytest.mark.filterwarnings("ignore::jaxcq.InputWarning", "ignore::UnicodeWarning")
@settings(max_examples=150)
@given(
    st.sampled_from([p for p in sorted(MESHES.iterdir()) if "order2" not in p.name and "ball" not in p.name]), st.data()
)
def test_a_damaged_mesh_gives_shapes_or_our_error(tmp_path_factory, path, data):
    content = path.read_bytes()
    start = data.draw(st.integers(0, len(content)))
    patch, lost = (
        data.draw(st.sampled_from([b"", b"9", b"-1", b"\xff" * 4, b"nan"])),
        data.draw(st.sampled_from([1, 9, 10**6])),
    )
    damaged = tmp_path_factory.getbasetemp() / f"damaged{path.suffix}"
    damaged.write_bytes(content[:start] + patch + content[start + lost :])
    with contextlib.suppress(SceneError):
        assert all(shape.dimension in (2, 3) for shape in jaxcq.load_mesh(damaged).values())
