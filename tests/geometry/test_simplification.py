"""Fits of finely faceted surfaces with fewer, curved triangles."""

import numpy as np
import pytest

from jaxcq import Box, SceneError, Sphere, Surface
from jaxcq.geometry import interfaces_of
from jaxcq.geometry.surfaces import Allowance, _fitting, _simplification, lattice, regions_at
from jaxcq.geometry.surfaces._quadratics import Quadratics

from ..meshes import TURN, ball, cube, lens, prism, together, torus

FAR_AWAY = [(9.0, 9.0, 9.0)]


def simplified(*shapes, points=FAR_AWAY):
    """The given triangles, and the fit."""
    interfaces = interfaces_of(shapes, "ab"[: len(shapes)], 3)
    distance = interfaces.least_of_owners(np.array([getattr(shape, "simplify", None) or 0 for shape in shapes]))
    shares = np.ones(len(distance))
    return interfaces.triangles, interfaces.simplified(Allowance(distance, shares, shares, np.array(points)))


def random_points(mesh, count=400):
    rng = np.random.default_rng(0)
    triangle = rng.integers(len(mesh), size=count)
    return mesh.patches.take(triangle).points(rng.dirichlet([0.5] * 3, (count, 1)))[:, 0]


def small_facets(mesh, region, steps=3):
    """The corners of flat triangles that follow a region's boundary, with outward normals."""
    at, facets = lattice(steps)
    points, signs = mesh.patches.points(at), mesh.signs(region)
    return np.vstack([points[signs > 0][:, facets], points[signs < 0][:, facets[:, ::-1]]]).reshape(-1, 3, 3)


def volume(mesh, region=1):
    return np.linalg.det(small_facets(mesh, region, 24 if mesh.patches.curved.any() else 1)).sum() / 6


def euler_number(mesh):
    return mesh.vertices.max() - mesh.edges.max() + len(mesh)


def require_faithful(given, fit, distance):
    """By the searches that serve all meshes, which the fit does not use for its own distances."""
    mesh = fit.triangles
    measured = max(mesh.distance(random_points(given)).max(), given.distance(random_points(mesh)).max())
    assert 0.4 * fit.moved.max() - 1e-9 < measured < 1.03 * fit.moved.max() + 1e-9
    assert fit.moved.max() <= distance
    assert euler_number(mesh) == euler_number(given)
    for region in range(1, given.regions.max() + 1):
        corners = small_facets(mesh, region, steps=2).reshape(-1, 3)
        Surface(corners, np.arange(len(corners)).reshape(-1, 3))  # raises unless it is closed and crosses nothing
        assert abs(volume(mesh, region) - volume(given, region)) < 0.1 * distance * given.area.sum()


def noisy_ball():
    vertices, triangles = ball(1200)
    return vertices * np.random.default_rng(1).uniform(0.98, 1.02, (len(vertices), 1)), triangles


def thin_shell():
    vertices, triangles = ball(700)
    return together((vertices, triangles), (0.96 * vertices @ TURN, triangles))


@pytest.mark.parametrize(
    ("mesh", "distance", "most"),
    [
        pytest.param(ball(1000), 0.012, 80, id="ball"),
        pytest.param(torus(18), 0.02, 400, id="torus", marks=pytest.mark.slow),
        pytest.param(noisy_ball(), 0.04, 300, id="noise", marks=pytest.mark.slow),
        pytest.param(thin_shell(), 0.1, 400, id="a wall thinner than the distance", marks=pytest.mark.slow),
        pytest.param(lens(9, 0.3, 0.36), 0.05, 500, id="a knife edge", marks=pytest.mark.slow),
    ],
)
def test_a_fit_has_few_well_shaped_triangles_within_the_distance(mesh, distance, most):
    given, fit = simplified(Surface(*mesh, distance))
    require_faithful(given, fit, distance)
    assert len(fit.triangles) <= most
    assert np.max(fit.triangles.length**2 / (2 * fit.triangles.area)) < 5


@pytest.mark.parametrize("seed", [4, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 25))])
def test_random_bodies_at_any_scale_are_fitted_faithfully(seed):
    rng = np.random.default_rng(seed)
    vertices, triangles = [ball(1000, 1.3), torus(15), cube(9), lens(9, -0.2, 0.4), prism(200)][seed % 5]
    waves = np.cos(vertices @ rng.normal(size=(3, 3)) * 1.5 + rng.uniform(0, 6, 3))
    scale = 10 ** rng.uniform(-4, 3)
    distance = scale * 10 ** rng.uniform(-2.5, -0.5)
    moved = scale * ((vertices + 0.08 * waves * (seed % 5 < 4)) * rng.uniform(0.4, 1, 3) + rng.normal(size=3))
    given, fit = simplified(Surface(moved, triangles, distance), points=scale * np.array(FAR_AWAY))
    require_faithful(given, fit, distance)


def test_a_box_keeps_its_corners_and_stays_flat():
    vertices, triangles = cube(7)
    _, fit = simplified(Surface(vertices @ TURN, triangles, 0.05))
    assert len(fit.triangles) == 12 and not fit.triangles.patches.curved.any()
    assert np.abs(fit.triangles.corners @ TURN.T) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("mesh", "turn", "rims"),
    [
        pytest.param(prism(400), TURN.T, [0, 2], id="slivers"),
        pytest.param(lens(10, -1.5, 1.5), np.eye(3), [0], id="sharp", marks=pytest.mark.slow),
        pytest.param(lens(12, -2.2, 2.2), np.eye(3), [0], id="mild", marks=pytest.mark.slow),
    ],
)
def test_creases_stay_where_they_are(mesh, turn, rims):
    given, fit = simplified(Surface(*mesh, 0.02))
    along_sides = np.column_stack([np.linspace(1, 0, 9), np.linspace(0, 1, 9), np.zeros(9)])
    sides = np.vstack([fit.triangles.patches.points(np.roll(along_sides, k, axis=1)) for k in range(3)]) @ turn
    for height in rims:
        off_rim = np.hypot(np.hypot(sides[..., 0], sides[..., 1]) - 1, sides[..., 2] - height).max(axis=1)
        length = np.linalg.norm(np.diff(sides[off_rim < 0.02], axis=1), axis=2).sum()
        assert length == pytest.approx(2 * 2 * np.pi, rel=0.01)  # each edge is a side of two triangles
    assert len(fit.triangles) < len(given) / 3


def test_two_regions_still_share_their_interface():
    given, fit = simplified(Surface(*lens(8, -0.5, 0.2), 0.01), Surface(*lens(8, 0.2, 0.7), 0.02))
    require_faithful(given, fit, 0.02)
    pairs, counts = np.unique(np.sort(fit.triangles.regions), axis=0, return_counts=True)
    assert pairs.tolist() == [[0, 1], [0, 2], [1, 2]] and counts.max() < 100
    assert fit.moved[np.any(given.regions == 1, axis=1)].max() <= 0.01


@pytest.mark.parametrize(
    "other", [Surface(*lens(6, 0.0, 0.7)), Box((-2, -2, 0), (2, 2, 1)), Sphere((0, 0, -1.01), 0.5)], ids=type
)
def test_a_shape_that_did_not_ask_is_left_alone(other):
    given, fit = simplified(Surface(*lens(6, -0.5, 0.0), 0.05), other)
    before, after = (mesh.centres[mesh.signs(2) != 0] for mesh in (given, fit.triangles))
    assert np.array_equal(before, after) and len(fit.triangles) < len(given)


def test_points_keep_their_sides_and_stay_on_the_surface():
    vertices, triangles = ball(1200)
    on_surface, beside = vertices[triangles[[5, 700]]].mean(axis=1), vertices[triangles[[200, 400]]].mean(axis=1)
    near = np.vstack([beside * (1 - 1e-4), 1.002 * beside])
    given, fit = simplified(Surface(vertices, triangles, 0.05), points=np.vstack([on_surface, near]))
    assert regions_at(fit.triangles, near).tolist() == [1, 1, 0, 0]
    assert fit.triangles.distance(on_surface).max() < 1e-12
    assert len(fit.triangles) < len(given) / 3


def test_the_fit_is_the_same_each_time():
    first, second = (simplified(Surface(*ball(300), 0.03))[1].triangles for _ in range(2))
    assert len(first) < 300 and all(map(np.array_equal, first.patches, second.patches))


@pytest.mark.parametrize(("mesh", "distance"), [(cube(1), 0.5), (ball(4), 10.0), (ball(200), 1e-5)])
def test_what_cannot_be_simplified_is_kept_as_it_is(mesh, distance):
    given, fit = simplified(Surface(*mesh, distance))
    assert fit.triangles is given and not fit.moved.any()


@pytest.mark.slow
def test_a_fit_that_went_too_far_is_made_again_or_refused(monkeypatch):
    shape = Surface(*torus(12), 0.02)
    monkeypatch.setattr(_fitting, "_AIM", 2.0)
    assert simplified(shape)[1].moved.max() <= 0.02
    monkeypatch.setattr(_simplification, "_ATTEMPTS", 1)
    with pytest.raises(SceneError, match=r"cannot be simplified near \(.*smaller distance"):
        simplified(shape)


def test_feet_are_the_nearest_points_of_triangles_and_segments():
    rng = np.random.default_rng(0)
    corners, points = rng.normal(size=(200, 3, 3)), rng.normal(size=(200, 3))
    corners[:20, 2] = corners[:20, 1]
    feet = Quadratics(corners, 0 * corners).feet(np.arange(200), points)
    by_trial = np.linalg.norm(lattice(60)[0] @ corners - points[:, None], axis=2).min(axis=1)
    assert np.all(feet.distance <= by_trial + 1e-12) and feet.at.min() > -1e-12
    assert np.linalg.norm(np.einsum("pk,pkx->px", feet.at, corners) - points, axis=1) == pytest.approx(feet.distance)
