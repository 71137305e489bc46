"""Mesh files as real programs write them: each is read rightly, mended aloud, or refused by name."""

import contextlib
import gzip
import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
import shapely

import jaxcq
from jaxcq import InputWarning, Material, Region, SceneError, Surface
from jaxcq.geometry._skeleton import Skeleton
from jaxcq.geometry.curves import _figures
from jaxcq.geometry.surfaces import _solids
from jaxcq.io._scene_file import format_scene, parse_scene

from ..helpers import error, small_scene, solve
from . import mesh_writers as write
from .mesh_writers import CUBE, SQUARES, TRIANGLES, fanned, prism, turned

INPUTS = Path(__file__).parent.parent / "inputs" / "meshes"
BODY = (INPUTS / "body.toml").read_text()
SIDES = [[0, 1], [1, 2], [2, 3], [3, 0]]


def sizes(shapes):
    return {name: _solids.volume(s) if s.dimension == 3 else _figures.area(s) for name, s in shapes.items()}


@pytest.fixture
def load(tmp_path):
    """From a file's bytes to the volume or the area of each of its shapes."""

    def read(content, suffix):
        (tmp_path / f"a{suffix}").write_bytes(content)
        return sizes(jaxcq.load_mesh(tmp_path / f"a{suffix}"))

    return read


def scene_of(folder, content, *regions, shared=False):
    """Each region is a name, and perhaps a group."""
    (folder / "a.msh").write_bytes(content)
    text = BODY[: BODY.index("[[region]]")] + BODY[BODY.index("[[source]]") :] + shared * '[mesh]\nfile = "a.msh"\n'
    for name, *group in regions:
        own = 'mesh = { file = "a.msh"' + "".join(f', group = "{g}"' for g in group) + " }\n"
        text += f'[[region]]\nname = "{name}"\nspeed = 2\n' + ("" if shared else own)
    return parse_scene(text, folder)


def beside(*solids):
    """Several (points, faces) as one."""
    offsets = np.cumsum([0, *(len(points) for points, _ in solids)]).tolist()
    faces = [[k + offset for k in face] for (_, own), offset in zip(solids, offsets, strict=False) for face in own]
    return np.vstack([points for points, _ in solids]), faces


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("concave_face.obj", {"concave_face": 3}),
        ("bom.obj", {"bom": 1}),
        ("mixed_bin.ply", {"mixed_bin": 1}),
        ("trailing.stl", {"trailing": 1}),
        ("body.msh", {"1": 1 / 6}),
    ],
)
def test_sound_files_are_read_in_silence(name, expected):
    assert sizes(jaxcq.load_mesh(INPUTS / name)) == pytest.approx(expected)


def test_parametric_nodes_give_the_curved_disc():
    assert sizes(jaxcq.load_mesh(INPUTS / "disc22_parametric.msh")) == pytest.approx({"steel": 0.09 * np.pi}, rel=2e-3)


@pytest.mark.parametrize(("name", "volume", "triangles"), [("pole.obj", 1 / 6, 4), ("needle.stl", 1, 12)])
def test_triangles_with_no_area_are_removed_aloud(name, volume, triangles):
    with pytest.warns(InputWarning, match=rf"{name}: A triangle with no area was removed .*at \(") as said:
        (shape,) = jaxcq.load_mesh(INPUTS / name).values()
    assert _solids.volume(shape) == pytest.approx(volume) and len(shape.triangles) == triangles
    assert [warning.filename for warning in said] == [__file__]


def test_save_all_is_refused_by_name():
    with pytest.raises(SceneError, match=r"'steel'.*no element belongs to one.*Mesh.SaveAll = 0"):
        jaxcq.load_scene(INPUTS / "disc22_saveall.toml")


def test_a_body_with_several_tags_runs_as_the_plain_body_does():
    scene = jaxcq.load_scene(INPUTS / "body.toml")
    plain = Surface([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], [(1, 2, 3), (0, 1, 2), (0, 2, 3), (0, 1, 3)])
    assert [region.name for region in scene.regions] == ["body"]
    assert error(solve(scene, 1e-2), solve(scene.replace(regions=[Region("body", plain, Material(1.5))]), 1e-2)) < 1e-3


def random_file(seed):
    rng = np.random.default_rng(seed)
    points, polygons, small, volume = write.random_solid(rng)
    tags = rng.integers(-3, 4, len(small)) * rng.integers(2)
    names = [(2, tag, f"side {tag}") for tag in set(tags.tolist()) if tag and rng.integers(2)]
    suffix, writer, *faces = [
        (".obj", write.obj, polygons),
        (".ply", write.ply, polygons),
        (".stl", write.text_stl, polygons),
        (".stl", write.binary_stl, small),
        (".msh", write.msh, small, tags, names),
        (".msh", write.msh4, small, tags, names),
    ][seed % 6]
    return writer(points, *faces, rng=rng), suffix, volume


def test_a_solid_has_its_volume_in_every_valid_form(load):
    for seed in range(240):
        content, suffix, volume = random_file(seed)
        assert list(load(content, suffix).values()) == pytest.approx([volume], rel=1e-5), seed


def test_a_damaged_file_gives_a_solid_or_our_error_and_a_short_one_no_other_solid(load):
    patches = [b"", b"9", b"-1", b"\xff" * 4, b"nan", b"\n", b" 1e308 ", b"\0", b" 99999999999 "]
    for seed in range(480):
        (content, suffix, volume), rng = random_file(seed), np.random.default_rng(seed)
        start, lost = rng.integers(len(content)), rng.choice([0, 1, 9])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            warnings.simplefilter("ignore", UnicodeWarning)
            with contextlib.suppress(SceneError):
                found = load(content[:start] + patches[rng.integers(len(patches))] + content[start + lost :], suffix)
                assert all(size > 0 for size in found.values()), seed
            with contextlib.suppress(SceneError):
                assert list(load(content[:start], suffix).values()) == pytest.approx([volume], rel=1e-5), seed


def globe(dtype, divide=fanned):
    """A grid in latitude and longitude, whose poles and seam are left as the arithmetic gives them."""
    polar, around = np.meshgrid(np.linspace(0, np.pi, 3, dtype=dtype), np.linspace(0, 2 * np.pi, 5, dtype=dtype))
    points = np.dstack([np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)]).reshape(-1, 3)
    return points.astype(float), divide([[k, k + 1, k + 4, k + 3] for k in range(11) if k % 3 < 2])


ON_EDGE = np.vstack([CUBE, [(0.3, 0, 0), (0.5, 0, 0), (0.9, 0, 0)]])
SPLIT = [row for row in TRIANGLES if row != [0, 1, 5]] + fanned([[5, 0, 8, 9, 10, 1]])
FAULTS = {
    "poles": (*globe(np.float64), 4 / 3, "triangle with no area was removed in 8 places"),
    "rounded poles": (*globe(np.float32), 4 / 3, "differ only by rounding were joined"),
    "quadrangles at poles": (*globe(np.float32, list), 4 / 3, "(side with no length|with no area) was removed in 8"),
    "fin": (np.vstack([CUBE, (0, -1, -1)]), [*TRIANGLES, [0, 1, 8], [1, 0, 8]], 1, "back to back were removed at"),
    "caps": (ON_EDGE, SPLIT + fanned([[0, 1, 10, 9, 8]]), 1, "corners lie in line, was removed in 3 places"),
    "loose cap": (ON_EDGE, [*TRIANGLES, [0, 8, 1]], 1, "corners lie in line, was removed at"),
    "T-junctions": (ON_EDGE, SPLIT, 1, "edge was split for a vertex that lies on it in 3 places"),
    "repeat": (CUBE, [*TRIANGLES, TRIANGLES[3]], 1, "repeated .* was kept once at"),
    "two-sided": (CUBE, TRIANGLES + [row[::-1] for row in TRIANGLES], 1, "kept once in 12 places"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("suffix", "writer"), [(".obj", write.obj), (".stl", write.binary_stl), (".msh", write.msh)])
def test_faults_with_one_mending_are_mended_aloud(load, fault, suffix, writer):
    points, faces, volume, words = FAULTS[fault]
    for seed in range(3):
        with pytest.warns(InputWarning, match=words):
            assert list(load(writer(turned(points, seed), faces), suffix).values()) == pytest.approx([volume], rel=1e-5)


def test_the_wall_between_two_solids_of_one_file_is_removed(load):
    points, faces = beside(
        (CUBE, SQUARES), (CUBE + np.array([0, 0, 1]), [SQUARES[0][3:] + SQUARES[0][:3], *SQUARES[1:]])
    )
    with pytest.warns(InputWarning, match="back to back were removed in 2 places"):
        assert load(write.obj(points, faces), ".obj") == pytest.approx({"a": 2})


def test_a_thin_plate_is_not_mended(load):
    assert load(write.obj(CUBE * [1, 1, 1e-5], SQUARES), ".obj") == pytest.approx({"a": 1e-5})


@pytest.mark.parametrize("start", range(4))
@pytest.mark.parametrize("base", [[(0, 0), (2, 1), (0, 2), (1, 1)], [(0, 0), (1, 0), (2, 0), (0, 1)]])
def test_quadrangles_with_a_hollow_or_straight_corner_are_cut_inside(load, base, start):
    assert load(write.msh(*prism(np.roll(base, start, axis=0))), ".msh") == pytest.approx({"": 1})


def test_a_face_may_reach_a_hole_along_a_slit(load):
    points, faces = beside((CUBE * [3, 3, 1], SQUARES[2:]), (CUBE + np.array([1, 1, 0]), SQUARES[2:]))
    ring = np.array([0, 1, 2, 3, 0, 8, 11, 10, 9, 8])
    assert load(write.obj(points, [*faces, ring, ring + 4]), ".obj") == pytest.approx({"a": 8})


def test_a_warped_face_is_cut_from_its_first_corner_aloud(load):
    points = CUBE + np.outer(np.arange(8) == 6, [0, 0, 0.3])
    with pytest.warns(InputWarning, match=r"not flat was cut into flat triangles at \(0.5, 0.5, 1.075\)"):
        assert load(write.ply(points, SQUARES), ".ply") == pytest.approx({"a": 1.1})


def test_relative_indices_count_back_from_their_own_line(load):
    faces = "".join("f " + " ".join(str(k - 8) for k in face) + "\n" for face in SQUARES)
    cubes = ("".join(f"v {x} {y} {z}\n" for x, y, z in points) + faces for points in (CUBE, 2 * CUBE + 3))
    assert load("".join(cubes).encode(), ".obj") == pytest.approx({"a": 9})


STL, FAR_STL = write.binary_stl(CUBE, SQUARES), write.binary_stl(2 * CUBE + 3, SQUARES)


@pytest.mark.parametrize(
    ("content", "suffix", "volume", "words"),
    [
        (STL + b"made by a scanner " * 25, ".stl", 1, "450 bytes after the last triangle were skipped"),
        (STL + FAR_STL, ".stl", 9, "several STL files in a row"),
        (STL + FAR_STL[84:], ".stl", 9, "counts 12 triangles, but the file holds 24"),
        (STL[:80] + bytes(4) + STL[84:], ".stl", 1, "counts 0 triangles, but the file holds 12"),
        (write.text_stl(CUBE, TRIANGLES)[:-14], ".stl", 1, "does not end with 'endsolid'"),
        (write.obj(CUBE, SQUARES) + b"l 1 7\n", ".obj", 1, "skipped: 1, the first 'l 1 7'"),
        (write.obj(CUBE, [*SQUARES, [0, 6]]), ".obj", 1, "fewer than three corners"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_skipped_or_guessed_is_said(load, content, suffix, volume, words):
    with pytest.warns(InputWarning, match=words):
        assert load(content, suffix) == pytest.approx({"a": volume})


def test_text_far_from_the_origin_keeps_its_digits(load):
    content = write.ply(0.1 * CUBE + 4e5, SQUARES).replace(b"double", b"float")
    assert load(content, ".ply") == pytest.approx({"a": 1e-3})


MSH = write.msh(CUBE, TRIANGLES)
FLUENT = b'(0 "Created by: ICEM")\n(2 3)\n(10 (0 1 8 0 3))\n'


@pytest.mark.parametrize(
    ("content", "suffix", "words"),
    [
        (FLUENT, ".msh", "an Ansys Fluent mesh, not a Gmsh mesh. Export"),
        (b"(2 2)\n(10 (0 1 2c 0))\n\0\x01", ".msh", "Ansys Fluent"),
        (b"MESH dimension 3 ElemType Triangle Nnode 3\n", ".msh", "GiD"),
        (b"3 1 3\n0 0 1\n1 0 1\n0 1 1\n", ".msh", "FreeFEM"),
        (b"$NOD\n1\n1 0 0 0\n$ENDNOD\n", ".msh", "version 1"),
        (gzip.compress(MSH), ".msh", "gzip archive.*Unpack"),
        (b"ISO-10303-21;\nHEADER;", ".step", "STEP model.*Mesh it"),
        (b"OFF\n8 6 0\n", ".ply", "an OFF mesh, not a PLY file"),
        (b"<!DOCTYPE html>\n<html>", ".obj", "web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", ".stl", "git lfs pull"),
        (b"", ".stl", "empty"),
        (b"something", ".xyz", "suffix.*Choose from: .msh"),
        (STL, ".msh", r"an STL file.*Rename it to end in \.stl"),
        (MSH, ".obj", r"a Gmsh mesh.*end in \.msh"),
        (write.obj(CUBE, SQUARES), ".ply", r"an OBJ file.*end in \.obj"),
        (write.ply(CUBE, SQUARES), ".stl", r"a PLY file.*end in \.ply"),
        (STL[:-20], ".stl", "counts 12 triangles, but it has room for 11"),
        (write.text_stl(CUBE, TRIANGLES).replace(b".", b","), ".stl", "'0,0' in place of a number.*decimal points"),
        (write.obj(CUBE, [*SQUARES, [0, 1, 8]]), ".obj", "'f 1 2 9' uses vertex 9"),
        (write.obj(CUBE, [*SQUARES, [-1, 1, 2]]), ".obj", "uses vertex 0.*counted from 1"),
        (write.obj(CUBE, [[0, 1, 3, 2], *SQUARES[1:]]), ".obj", r"sides of the face at \(0.5, 0.5, 0\) cross"),
        (write.obj(np.where(CUBE == 1, np.nan, 0), SQUARES), ".obj", "not finite"),
        (write.obj(0 * CUBE, SQUARES), ".obj", "enclose nothing"),
        (b"v 0 0 0\ncstype bspline\nsurf 0 1 0 1 1\n", ".obj", "free-form"),
        (write.ply(CUBE, []), ".ply", "points but no faces"),
        (write.ply(CUBE, SQUARES).replace(b"face 6", b"face 5"), ".ply", "more numbers than its header"),
        (MSH.replace(b"$Elements\n12", b"$Elements\n11"), ".msh", "counts 11 lines, but has 12"),
        (write.msh(CUBE, [range(8)], types={8: 5}), ".msh", "has hexahedra"),
        (write.msh(CUBE, SQUARES[:5], range(1, 6)), ".msh", r"groups '1', '2', .*is open: .* at \(0, "),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_rest_is_refused_by_name(load, content, suffix, words):
    with pytest.raises(SceneError, match=words):
        load(content, suffix)


def test_binary_elements_may_share_one_heading(load):
    nodes = b"".join(struct.pack("<i3d", k + 1, *point) for k, point in enumerate(CUBE))
    rows = np.column_stack([np.arange(1, 13), np.full(12, 4), np.add(TRIANGLES, 1)]).astype("<i4").tobytes()
    content = (
        b"$MeshFormat\n2.2 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n8\n%b\n$EndNodes\n$Elements\n12\n%b%b\n$EndElements"
    )
    assert load(content % (nodes, struct.pack("<3i", 2, 12, 1), rows), ".msh") == pytest.approx({"4": 1})


@pytest.mark.parametrize("writer", [write.msh, write.msh4])
@pytest.mark.parametrize(("tags", "declared"), [(-7, -7), (-7, 7), (7, -7), ([7, -7] * 3, 7)])
def test_the_sign_of_a_tag_does_not_hide_its_name(load, writer, tags, declared):
    assert load(writer(CUBE, SQUARES, tags, [(2, declared, "steel")]), ".msh") == pytest.approx({"steel": 1})


APART, HOLLOW = (beside((CUBE, SQUARES), (other, SQUARES)) for other in (2 * CUBE + 3, 0.5 * CUBE + 0.2))
STACKED = beside((CUBE, SQUARES), (CUBE * [1, 1, 2] + [0, 0, 1], SQUARES[1:]))


@pytest.mark.parametrize(
    ("solid", "tags", "expected"),
    [
        ((CUBE, SQUARES), range(1, 7), {"1": 1}),
        ((CUBE, SQUARES), [0, 0, 0, 3, 3, 4], {"3": 1}),
        ((CUBE, [*SQUARES, SQUARES[0]]), [5] * 6 + [2], {"5": 1}),
        (APART, range(1, 13), {"1": 1, "7": 8}),
        (APART, [1, 2, 2, 2, 2, 2] * 2, {"1": 9}),
        ((APART[0], APART[1] + APART[1][::6]), [1] * 6 + [2] * 6 + [3, 3], {"1": 1, "2": 8}),
        (HOLLOW, [1, 2, 2, 2, 2, 2] * 2, {"1": 0.875}),
        (STACKED, range(1, 12), {"1": 1, "7": 2}),
        ((CUBE[:4], SIDES), [1, 2, 2, 3], {"1": 1}),
    ],
)
def test_groups_on_one_closed_body_are_one_region(load, solid, tags, expected):
    assert load(write.msh(*solid, tags), ".msh") == pytest.approx(expected)


def test_elementary_tags_do_not_part_a_body(load):
    assert load(write.msh(CUBE, SQUARES, entities=range(1, 7)), ".msh") == pytest.approx({"": 1})


TAGGED = write.msh(CUBE, SQUARES, [1, 2, 3, 3, 3, 3], [(2, 1, "bottom"), (2, 2, "top"), (2, 3, "wall")])


@pytest.mark.parametrize(
    ("region", "shared"), [(["any"], False), (["any"], True), (["wall"], True), (["any", "Top"], False)]
)
def test_a_body_with_several_tags_takes_any_name(tmp_path, region, shared):
    (found,) = scene_of(tmp_path, TAGGED, region, shared=shared).regions
    assert found.shape == jaxcq.load_mesh(tmp_path / "a.msh")["top"] and _solids.volume(found.shape) == pytest.approx(1)


def test_following_the_advice_leads_to_a_scene(tmp_path):
    two = write.msh(*APART, range(1, 13))
    for content, shared, wrong, advice, right in [
        (TAGGED, True, [["top"], ["wall"]], r"several groups.*Keep one \[\[region\]\]", [["top"]]),
        (TAGGED, True, [], r"Add a \[\[region\]\] with no shape", [["any"]]),
        (MSH, False, [["a", "steel"]], "remove 'group'", [["a"]]),
        (two, False, [["a"]], r"Choose from: 1, 7. Give each of these a \[\[region\]\]", [["1"], ["7"]]),
        (two, False, [["2"]], "region '7'.*or pick one part with 'group'", [["2", "2"]]),
    ]:
        with pytest.raises(SceneError, match=advice):
            scene_of(tmp_path, content, *wrong, shared=shared)
        assert len(scene_of(tmp_path, content, *right, shared=shared).regions) == len(right)


def test_lost_groups_are_refused_unless_there_is_only_one_body(load):
    names, halves = [(2, 1, "steel")], (CUBE[:4], [[0, 1, 2], [0, 2, 3]])
    for content in (
        write.msh(*HOLLOW, 0, names),
        write.msh4(*APART, 0, names),
        write.msh(*halves, 0, names, entities=[1, 2]),
    ):
        with pytest.raises(SceneError, match="SaveAll = 0"):
            load(content, ".msh")
    with pytest.warns(InputWarning, match="SaveAll.*read as one region"):
        assert load(write.msh(CUBE, SQUARES, 0, names), ".msh") == pytest.approx({"": 1})
    with pytest.warns(InputWarning, match="2 surfaces were united.*SaveAll"):
        assert load(write.msh(*halves, entities=[1, 2]), ".msh") == pytest.approx({"": 1})


def test_elements_that_make_no_region_are_skipped_aloud(load):
    with pytest.warns(InputWarning, match="in no physical group was skipped in 12 places"):
        assert load(write.msh(*APART, [1] * 6 + [0] * 6), ".msh") == pytest.approx({"1": 1})
    with pytest.warns(InputWarning, match="interface of '2' that lies on no cell was skipped in 4 places"):
        flat = beside((CUBE[:4], [[0, 1, 2, 3]]), (CUBE[:4] + np.array([3, 0, 0]), SIDES))
        assert load(write.msh(*flat, [1, 2, 2, 2, 2]), ".msh") == pytest.approx({"1": 1})


@pytest.mark.parametrize(("extra", "words"), [([2, 0, 1], "repeated triangle"), ([0, 1, 1], "collapsed triangle")])
def test_a_faulty_cell_leaves_no_hole(load, extra, words):
    with pytest.warns(InputWarning, match=words):
        assert load(write.msh(CUBE[:4], [[0, 1, 2], [0, 2, 3], extra], 1), ".msh") == pytest.approx({"1": 1})


@pytest.mark.parametrize("seed", range(12))
def test_cells_that_meet_at_corners_are_one_region(tmp_path, seed):
    rng, grid = np.random.default_rng(seed), np.argwhere(np.ones((6, 6)))
    cells = rng.permutation(np.argwhere(np.ones((5, 5))))[:15]
    elements = [np.roll(np.array([0, 6, 7, 1]) + 6 * i + j, rng.integers(4))[:: rng.choice([-1, 1])] for i, j in cells]
    (tmp_path / "a.msh").write_bytes(write.msh(grid.astype(float), elements, 1))
    united = shapely.union_all(shapely.box(*cells.T, *cells.T + 1))
    for shape in jaxcq.load_mesh(tmp_path / "a.msh")["1"], Region("a", united, Material(2)).shape:
        assert _figures.area(shape) == pytest.approx(15)
        assert sorted(grid[Skeleton([shape]).region_at(grid + 0.5) == 1].tolist()) == sorted(cells.tolist())
        scene = small_scene(Region("a", shape, Material(2)))
        assert parse_scene(format_scene(scene)) == scene
