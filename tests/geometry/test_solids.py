"""3D shapes, and the interfaces between them."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.spatial.transform import Rotation

from jaxcq import Box, Cylinder, Ellipsoid, SceneError, Sphere, Surface
from jaxcq.bem import TraceSpaces
from jaxcq.geometry import Mesh, Skeleton
from jaxcq.geometry.surfaces._solids import boundary

CUBE = boundary(Box((0, 0, 0), (1, 1, 1))).corners


def surface(corners):
    return Surface(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))


def volumes(mesh, count):
    """By the divergence theorem, which needs closed and oriented boundaries. Every edge must be shared too."""
    elements = mesh._elements
    rule = TraceSpaces(mesh, 0)._dofs.sample(np.arange(len(mesh)), 24)
    for region in range(count + 1):
        directed = elements.signs(region)[:, None] * np.where(elements.forward, 1, -1)
        assert not np.bincount(elements.edges.ravel(), directed.ravel()).any()
    flux = np.sum(rule.points * rule.normals, axis=2) @ rule.weights / 3
    return [elements.signs(region) @ flux for region in range(1, count + 1)]


@pytest.mark.parametrize(
    ("shape", "volume"),
    [
        (Sphere((1, 2, 3), 0.5), np.pi / 6),
        (Ellipsoid((0, 1, 0), (1, 0.2, 0.5), [(1, 1, 0), (0, 0, 1)]), 0.4 * np.pi / 3),
        (Cylinder((0, 0, 0), (1, 2, 2), 0.5), 0.75 * np.pi),
        (Cylinder((0, 0, 0), (0, 0, -0.05), 1), 0.05 * np.pi),
    ],
)
@pytest.mark.parametrize(("size", "grading"), [(9, 0), (0.5, 2)])
def test_round_shapes_are_exact_on_any_mesh(shape, volume, size, grading):
    assert volumes(Mesh(Skeleton([shape]), size, grading), 1) == pytest.approx([volume], rel=1e-10)


def test_an_ellipsoid_lies_along_its_axes():
    skeleton = Skeleton([Ellipsoid((0, 0, 0), (1, 0.2, 0.5), [(1, 1, 0), (0, 0, 1)])])
    points = [(0.7, 0.7, 0), (0.72, 0.72, 0), (0, 0, 0.19), (0, 0, 0.21), (0.35, -0.35, 0), (0.36, -0.36, 0)]
    assert list(skeleton.region_at(points)) == [1, 0] * 3


SPANS = st.lists(st.integers(-1, 5), min_size=2, max_size=2, unique=True).map(sorted)


@settings(max_examples=25)
@given(SPANS, SPANS, SPANS, SPANS, st.booleans())
def test_boxes_that_touch_in_any_way_conform(y, z, x2, z2, turned):
    boxes = [
        Box((0, 0, 0), (4, 4, 4)),
        Box((4, y[0], z[0]), (6, y[1], z[1])),
        Box((x2[0] - 1, 4, z2[0]), (x2[1] - 1, 5, z2[1])),
        Box((0, 0, 1), (1, 2, 2)),  # an inclusion on two faces
    ]
    rotation = Rotation.from_rotvec([0.3, 0.5, -0.4]).as_matrix()
    shapes = [surface(boundary(box).corners @ rotation) for box in boxes] if turned else boxes
    expected = [np.prod(np.subtract(box.max, box.min)) for box in boxes]
    assert volumes(Mesh(Skeleton(shapes), 9, 1), 4) == pytest.approx([62, *expected[1:]], rel=1e-9)


def test_an_inner_shell_is_a_cavity_that_another_region_may_fill():
    inner = 0.25 + CUBE / 2
    skeleton = Skeleton([surface(np.vstack([CUBE[:, ::-1], inner[:, ::-1]])), Sphere((0.5, 0.5, 0.5), 0.2)])
    assert list(skeleton.region_at([(0.1, 0.5, 0.5), (0.27, 0.5, 0.5), (0.5, 0.5, 0.5)])) == [1, 0, 2]
    assert volumes(Mesh(skeleton, 9), 2) == pytest.approx([0.875, 0.032 * np.pi / 3])


@pytest.mark.parametrize(
    ("corners", "message"),
    [
        (CUBE[1:], r"open: it has a free edge at \(0, "),
        (np.vstack([CUBE, [[[0, 0, 0], [1, 0, 0], [0.5, 0, 0]]]]), r"degenerate: the triangle at \(0.5, 0, 0\)"),
        (np.vstack([CUBE, CUBE + np.array([0.5, 0.4, 0.3])]), r"crosses or touches itself near \("),
        (np.vstack([CUBE, CUBE + np.array([1, 1, 0])]), r"crosses or touches itself at \(1, 1, 0.5\)"),
        (np.where(CUBE.sum(axis=2, keepdims=True) == 3, [0.3, 0.6, -1], CUBE), "crosses or touches itself"),
    ],
)
def test_faulty_surfaces_are_located(corners, message):
    with pytest.raises(SceneError, match=message):
        surface(corners)


@pytest.mark.parametrize(
    "other",
    [
        Box((0.9, 0.3, 0.2), (2, 0.5, 0.7)),
        Box((-1, 0.45, 0.45), (2.5, 0.55, 0.55)),  # a rod that passes between all centres of triangles
        Sphere((1.49, 0.5, 0.5), 0.5),
        Sphere((1.5, 0.5, 0.5), 0.5),
        Cylinder((0.5, 0.5, 1), (0.5, 0.5, 2), 0.3),
    ],
)
def test_overlaps_and_curved_contacts_name_both_regions(other):
    with pytest.raises(SceneError, match=r"Regions 'a' and 'b' partly overlap.* near \("):
        Skeleton([Box((0, 0, 0), (1, 1, 1)), other], ["a", "b"])
