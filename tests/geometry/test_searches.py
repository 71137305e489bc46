"""The searches through clusters, beside trying every pair."""

import numpy as np
import pytest

from jaxcq import Box, Circle, Ellipse, Polygon, SceneError, Sphere, Surface
from jaxcq.geometry import Skeleton
from jaxcq.geometry.common._hierarchy import Hierarchy
from jaxcq.geometry.surfaces._box_tree import Boxes
from jaxcq.geometry.surfaces._patches import Patches
from jaxcq.geometry.surfaces._proximity import pierces, polygon_distance
from jaxcq.geometry.surfaces._rays import _DIRECTIONS
from jaxcq.geometry.surfaces._solids import boundary, holds
from jaxcq.geometry.surfaces._triangles import loose_triangles
from tests.meshes import TURN, ball, prism, together

MESHES = {"even": ball, "uneven": lambda count: ball(count, 2.2), "slivers": prism, "flat": lambda n: prism(n, 1e-3)}


def loose(vertices, triangles):
    return loose_triangles(triangles, Patches.of(vertices[triangles]))


@pytest.mark.parametrize("count", [0, 1, 2, 3, 64, 65, 300])
def test_a_hierarchy_reaches_every_item_and_every_pair_once(count):
    clusters = Hierarchy(np.random.default_rng(0).normal(size=(count, 2)), np.zeros(count))

    def always(level, first, second):
        return np.ones(len(first), bool)

    found = [pair for batch in clusters.pairs(always) for pair in np.transpose(batch).tolist()]
    pairs = sorted(tuple(sorted(pair)) for pair in found)
    assert pairs == list(zip(*np.triu_indices(count, 1), strict=True))
    assert sorted(item for _, items in clusters.search(1, always) for item in items) == list(range(count))


@pytest.mark.parametrize("name", MESHES)
def test_no_pair_of_triangles_that_meet_is_missed(name):
    vertices, triangles = MESHES[name](200)
    crumpled = vertices + np.random.default_rng(1).normal(0, 0.15, vertices.shape)
    mesh = loose(crumpled, triangles)
    margin = 0.02
    i, j = np.triu_indices(len(mesh), 1)
    a, b = mesh.corners[i], mesh.corners[j]
    same = triangles[i, :, None] == triangles[j, None, :]
    meet = ~same.any(axis=(1, 2)) & (polygon_distance(a, b) <= margin)
    for one, other, shared in ((a, b, same.any(axis=2)), (b, a, same.any(axis=1))):
        meet |= np.any(pierces(one, other, 1e-12) & ~shared & ~np.roll(shared, -1, axis=1), axis=1)
    assert meet.sum() > 10
    assert set(zip(i[meet], j[meet], strict=True)) <= set(zip(*mesh.close_pairs(margin), strict=True))


@pytest.mark.parametrize("name", MESHES)
def test_the_work_of_checking_grows_as_the_triangles(name, monkeypatch):
    compared = []
    near = Boxes.near

    def counted(self, others, margin):
        compared[-1] += len(self.axes)
        return near(self, others, margin)

    monkeypatch.setattr(Boxes, "near", counted)
    for count in (400, 4000):
        compared.append(0)
        Surface(*MESHES[name](count))
    assert 5 < compared[1] / compared[0] < 15


@pytest.mark.parametrize("name", [*MESHES, "curved"])
def test_distances_are_those_to_the_nearest_triangle(name):
    mesh = boundary(Sphere((0, 0, 0), 1)) if name == "curved" else loose(*MESHES[name](200))
    rng = np.random.default_rng(2)
    points = np.vstack([rng.normal(size=(60, 3)), mesh.centres[:20] + rng.normal(0, 1e-4, (20, 3))])
    point, triangle = np.divmod(np.arange(len(points) * len(mesh)), len(mesh))
    distance = mesh.patches.take(triangle).nearest(points[point])[1].reshape(len(points), -1)
    assert mesh.distance(points) == pytest.approx(distance.min(axis=1), rel=1e-12)
    expected = np.nonzero(distance <= np.minimum(distance.min(axis=1, keepdims=True) + 0.05, 0.3))
    assert np.array_equal(mesh.near(points, 0.05, 0.3)[:2], expected)


def test_points_are_located_among_nested_shells_even_if_their_rays_graze():
    vertices, triangles = ball(120)
    radii = np.array([1.0, 0.8, 0.5, 0.3])
    shape = Surface(*together(*((radius * vertices, triangles) for radius in radii)))
    grazing = np.vstack([vertices, vertices[triangles[:, :2]].mean(axis=1)]) - 0.37 * _DIRECTIONS[0]
    points = np.vstack([np.random.default_rng(3).normal(0, 0.4, (500, 3)), grazing])
    planes = np.linalg.solve(vertices[triangles], np.ones((len(triangles), 3, 1)))[..., 0]
    shells_around = np.sum((points @ planes.T).max(axis=1)[:, None] < radii, axis=1)
    assert np.array_equal(holds(shape, points), shells_around % 2 == 1)
    signed = np.linalg.det(boundary(shape).corners).reshape(len(radii), -1)
    assert np.all(np.sign(signed) == [[1], [-1], [1], [-1]])


def test_one_small_fault_is_found_in_a_large_mesh():
    vertices, triangles = ball(3000, 2.0)
    speck_vertices, speck_triangles = ball(20)
    on_surface = vertices[triangles[1234]].mean(axis=0)
    speck = on_surface + 1e-3 * speck_vertices, speck_triangles
    with pytest.raises(SceneError, match="crosses or touches itself near"):
        Surface(*together((vertices, triangles), speck))


def test_fans_that_touch_share_their_triangles_and_conform_to_a_larger_face():
    vertices, triangles = prism(160, 1.0)
    slab = boundary(Box((-2, -2, -1), (2, 2, 0))).corners.reshape(-1, 3) @ TURN
    shapes = [Surface(vertices + z * TURN[2], triangles) for z in (0, 1)]
    mesh = Skeleton([*shapes, Surface(slab, np.arange(36).reshape(-1, 3))])._interfaces.triangles
    end_area = 20 * np.sin(np.pi / 20)
    for pair in ([1, 2], [1, 3]):
        between = np.all(np.sort(mesh.regions) == pair, axis=1)
        assert mesh.area[between].sum() == pytest.approx(end_area)


def test_distances_in_the_plane_are_those_to_the_nearest_edge():
    rng = np.random.default_rng(4)
    angle = np.linspace(0, 2 * np.pi, 70, endpoint=False)
    star = Polygon(np.column_stack([np.cos(angle), np.sin(angle)]) * rng.uniform(0.5, 1, (70, 1)))
    interfaces = Skeleton([star, Circle((2, 0), 0.7), Ellipse((0, 2), (1.5, 0.3))])._interfaces
    z = rng.normal(0, 1.5, (400, 2)) @ [1, 1j]
    assert interfaces.distance(np.column_stack([z.real, z.imag])) == pytest.approx(
        interfaces.arcs.distance(z[:, None]).min(axis=1), rel=1e-12
    )


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("vertices", True, r"'vertices\[5\]' is True"),
        ("vertices", "0.5", "without quotes"),
        ("vertices", np.nan, "finite number"),
        ("vertices", 10**400, "finite number"),
        ("triangles", 1.5, "whole number from 0 to 11"),
        ("triangles", -1, "whole number from 0 to 11"),
        ("triangles", 12, "whole number from 0 to 11"),
        ("triangles", False, "whole number from 0 to 11"),
    ],
)
def test_one_bad_value_in_a_table_is_still_named(key, value, message):
    vertices, triangles = ball(20)
    tables = {"vertices": vertices.tolist(), "triangles": triangles.tolist()}
    assert Surface(**tables) == Surface(vertices, triangles)
    tables[key][5][1] = value
    with pytest.raises(SceneError, match=message):
        Surface(**tables)
