"""Revolved shapes among general 3D solids: their triangles, their contacts and their fields."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

import jaxcq
from experiments.validation.exact import sphere_series
from jaxcq import Arc, Bezier, Box, Cylinder, Material, Polygon, Region, Revolved, SceneError, Solver, Sphere, Spline
from jaxcq._support import ContactError
from jaxcq.bem.surfaces._polynomials import triangle_rule
from jaxcq.geometry import Skeleton, interfaces_of
from jaxcq.geometry.curves import CurveInterfaces, as_complex
from jaxcq.geometry.revolved import Axis, revolved_triangles, swept_edges
from jaxcq.geometry.surfaces import CENTRE, CORNERS, Allowance, lattice, refine, regions_at
from jaxcq.plot._facets import facets_of

from ..helpers import error, solid_scene

ORIGIN, DIRECTION = np.array([0.1, -0.2, 0.05]), np.array([1, 2, 2]) / 3
AXIS = Axis.through(ORIGIN, DIRECTION)
KNOTS = [(0, -0.5), (0.3, -0.45), (0.45, -0.2), (0.3, 0.2), (0.2, 0.45), (0, 0.6)]


def about_the_axis(path):
    return Revolved(ORIGIN, 3 * DIRECTION, path)


def ball(radius, height=0.0):
    return about_the_axis([(0, height - radius), Arc((radius, height), (0, height + radius))])


def tube(inner, outer, low, high):
    return about_the_axis([(inner, low), (outer, low), (outer, high), (inner, high)])


def torus(major, minor):
    outer, inner = (major + minor, 0), (major - minor, 0)
    return about_the_axis([outer, Arc((major, minor), inner), Arc((major, -minor), outer)])


CONE = about_the_axis([(0, -0.3), (0.5, -0.3), (0, 0.9)])
UPRIGHT_CONE = Revolved((0, 0, 0), (0, 0, 1), CONE.path)
VASE = about_the_axis([KNOTS[0], Spline(KNOTS[1:])])
CAPSULE = about_the_axis([(0, -0.6), Arc((0.18, -0.54), (0.3, -0.3)), (0.3, 0.3), Arc((0.18, 0.54), (0, 0.6))])


def interfaces(*shapes):
    return Skeleton(shapes)._interfaces


def area_and_volume(mesh, region=1):
    """Of a region's boundary, the second by the divergence theorem."""
    at, weights = triangle_rule(24)
    chart, signs = mesh.patches.chart(at[:, None]), mesh.signs(region)
    flux = np.sum((chart.x - ORIGIN[:, None, None]) * chart.normal, axis=0)
    return np.abs(signs) @ np.linalg.norm(chart.normal, axis=0) @ weights, signs @ flux @ weights / 3


def pappus_of_the_vase():
    knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(KNOTS, axis=0), axis=1)))
    curve = CubicSpline(knots, KNOTS)
    integrands = lambda t: 2 * curve(t)[0] * np.linalg.norm(curve(t, 1)), lambda t: curve(t)[0] ** 2 * curve(t, 1)[1]
    return [np.pi * quad(own, 0, knots[-1], points=knots[1:-1], epsabs=1e-13)[0] for own in integrands]


@pytest.mark.parametrize(
    ("shape", "area", "volume"),
    [
        (CONE, np.pi * 0.5 * (0.5 + 1.3), np.pi * 0.25 * 1.2 / 3),
        (torus(0.5, 0.2), 4 * np.pi**2 * 0.5 * 0.2, 2 * np.pi**2 * 0.5 * 0.2**2),
        (VASE, *pappus_of_the_vase()),
        (tube(0.01, 0.6, 0, 0.1), 2 * np.pi * 0.61 * (0.59 + 0.1), np.pi * (0.36 - 1e-4) * 0.1),
    ],
    ids=["cone", "torus", "spline", "washer"],
)
def test_areas_and_volumes_are_those_of_pappus_however_the_mesh_is_cut(shape, area, volume):
    found = interfaces(shape)
    assert found.volumes == pytest.approx([volume], rel=1e-12)
    for mesh in (found.triangles, found.uniform_mesh(0.4, 1)):
        assert not mesh.is_free.any()
        assert area_and_volume(mesh) == pytest.approx((area, volume), rel=1e-8)
        places = AXIS.place(mesh.patches.points(lattice(3)[0]).reshape(-1, 3))
        assert shape._meridian.distance(places[:, None]).min(axis=1).max() < 1e-14


def test_neighbours_agree_all_along_their_sides():
    mesh = interfaces(VASE).triangles
    mesh = refine(mesh, np.arange(len(mesh)) % 3 == 0)
    start, end = np.where(mesh.forward[..., None], *np.array([[[0.3, 0.7]], [[0.7, 0.3]]])).transpose(2, 0, 1)
    points = mesh.patches.points(start[..., None] * CORNERS + end[..., None] * np.roll(CORNERS, -1, axis=0))
    pairs = points.reshape(-1, 3)[np.argsort(mesh.edges.ravel())].reshape(-1, 2, 3)
    assert np.ptp(pairs, axis=1).max() < 1e-14


@pytest.mark.parametrize("radius", [-1e-9, 2.5e-9])
def test_a_pole_may_miss_the_axis_by_the_snap_distance(radius):
    mesh = interfaces(about_the_axis([(radius, 0), (1, 0), (1, 1), (radius, 1)])).triangles
    assert len(mesh) == 24 and not mesh.is_free.any()


def test_the_chart_has_its_derivatives_and_compiles_beside_other_solids():
    patches = interfaces(CONE, Sphere((3, 0, 0), 1), Box((-3, 0, 0), (-2, 1, 1))).triangles.patches
    at = np.array([0.2, 0.5, 0.3])[:, None, None]
    chart, step = patches.chart(at), 1e-6 * np.array([-1, 1, 0])[:, None, None]
    assert (patches.chart(at + step).x - patches.chart(at - step).x) / 2e-6 == pytest.approx(chart.first, abs=1e-8)
    for where in (at, CORNERS[:, None]):
        for compiled, plain in zip(jax.jit(type(patches).chart)(patches, where), patches.chart(where), strict=True):
            assert np.asarray(compiled) == pytest.approx(plain, abs=1e-13)


def test_other_scenes_carry_no_profiles():
    assert interfaces(Sphere((0, 0, 0), 1)).triangles.patches.profile.size == 0


@pytest.mark.parametrize(
    ("shape", "rims"), [(CAPSULE, 0), (VASE, 0), (torus(1, 0.3), 0), (CONE, 1), (tube(1, 2, 0, 1), 4)]
)
def test_rims_are_corners_and_smooth_joints_are_not(shape, rims):
    assert len(interfaces(shape).corners()) == 6 * rims


def test_points_are_placed_in_their_regions_on_the_axis_too():
    found = interfaces(ball(1), torus(0.5, 0.2))
    places = np.append(as_complex(np.random.default_rng(0).uniform([0, -1.2], 1.2, (300, 2))), [0, 0.9j, 1.1j, -1.1j])
    points = AXIS.point(places, np.arange(len(places)))
    expected = np.where(np.abs(places - 0.5) < 0.2, 2, np.abs(places) < 1)
    assert np.array_equal(found.region_at(points), expected)
    assert np.array_equal(regions_at(found.triangles, points), expected)
    outline = found.outline()
    assert np.all((outline >= found.bounds[0, 0]) & (outline <= found.bounds[0, 1]))
    upright = interfaces(UPRIGHT_CONE)
    assert upright.region_at(np.array([[0, 0, z] for z in (-0.4, 0.0, 0.8, 1.0)])).tolist() == [0, 1, 1, 0]


def test_shapes_on_one_axis_share_triangles_where_they_touch():
    upside_down = Revolved(ORIGIN + 2 * DIRECTION, -DIRECTION, [(0, 1), (0.5, 1), Bezier([(0.5, 0.5), (0, 0.5)])])
    shapes = tube(0, 1, 0, 1), upside_down, tube(1, 1.5, 0.25, 0.5), tube(0, 0.25, 0, 0.5), Box((4, 4, 4), (5, 5, 5))
    mesh = interfaces(*shapes).triangles
    assert set(map(frozenset, mesh.regions.tolist())) == set(
        map(frozenset, [(0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (1, 2), (1, 3), (1, 4)])
    )
    volumes = [area_and_volume(mesh, region)[1] / np.pi for region in (1, 2, 3, 4)]
    assert volumes == pytest.approx([1 - 1 / 32, 0.25 * 11 / 30, 1.25 / 4, 1 / 32], rel=1e-8)


def test_a_meridian_of_many_edges_is_not_in_contact_with_itself():
    angles = np.linspace(0, np.pi, 60)
    faceted = about_the_axis(np.transpose([np.sin(angles), np.cos(angles)]).tolist())
    assert interfaces(faceted, Sphere((3, 0, 0), 1)).region_count == 3


@pytest.mark.parametrize(
    "shapes",
    [
        (ball(1), ball(1, height=2)),
        (ball(1), ball(0.5, height=0.5)),
        (ball(0.3), torus(0.5, 0.2)),
        (torus(0.5, 0.5),),
        (about_the_axis([(0, 0), (1, 0), Arc((0.4, 0.2), (0, 1))]),),
        (tube(0, 1, 0, 1), Cylinder(ORIGIN, ORIGIN - DIRECTION, 1)),
        (tube(0, 1, 0, 1), Revolved(ORIGIN + 0.1 * AXIS.frame[0], DIRECTION, tube(0, 1, 1, 2).path)),
        (UPRIGHT_CONE, Box((-1, -1, -1), (1, 1, -0.3))),
        (UPRIGHT_CONE, Box((0, 0, 0.9), (1, 1, 2))),
    ],
    ids=["poles", "inside", "ring", "horn", "cusp", "cylinder", "off centre", "on a box", "tip"],
)
def test_other_contacts_are_refused(shapes):
    with pytest.raises(ContactError, match="leave a gap"):
        Skeleton(shapes)


def test_overlaps_crossings_specks_and_layers_are_refused():
    with pytest.raises(SceneError, match=r"\(radius, height\).*'1' and '2' partly overlap"):
        Skeleton([ball(1), ball(1, height=1)])
    with pytest.raises(SceneError, match="partly overlap"):
        Skeleton([ball(1), Sphere((1, 0, 0), 1)])
    with pytest.raises(SceneError, match="crosses"):
        Skeleton([about_the_axis([(1, 0), (3, 2), (3, 0), (1, 1)])])
    with pytest.raises(SceneError, match="a step or a radius that is too small"):
        Skeleton([tube(1e-7, 1, 0, 1), Sphere((1000, 0, 0), 1)])
    with pytest.raises(SceneError, match="lies across the face of a layer"):
        interfaces_of([ball(1), jaxcq.Layer(max=0)], ["ball", "bed"], 3, Box((-5, -5, -5), (5, 5, 5)))


def test_it_goes_with_a_layer_a_screen_and_a_simplified_scan():
    screen, bed = jaxcq.Disc((0, 0, 2), (0, 0, 1), 0.5), jaxcq.Layer(max=-2)
    found = interfaces_of([CONE, screen, bed], ["cone", "screen", "bed"], 3, Box((-5, -5, -5), (5, 5, 5)))
    assert area_and_volume(found.triangles)[1] == pytest.approx(0.1 * np.pi, rel=1e-8)

    globe = interfaces(Sphere((3, 0, 0), 1)).uniform_mesh(0.4, 0)
    scan = jaxcq.Surface(globe.corners.reshape(-1, 3), np.arange(3 * len(globe)).reshape(-1, 3), simplify=0.1)
    both = interfaces(CONE, scan)
    allowed = both.least_of_owners(np.array([0, 0.1]))
    fit = both.simplified(Allowance(allowed, np.ones_like(allowed), np.ones_like(allowed), np.array([[9.0, 0, 0]])))
    assert len(fit.triangles) < len(both.triangles)
    assert area_and_volume(fit.triangles)[1] == pytest.approx(0.1 * np.pi, rel=1e-8)


def test_any_meridian_is_covered_with_its_regions_and_normals():
    vertices = np.array([0, 1, 1 + 1j, 1 - 1j, 900, 1e-3 + 2j, 1e-3 + 500j, 3j])
    ends = np.array([[1, 0], [1, 2], [3, 1], [1, 4], [5, 6], [2, 7]])
    regions = np.arange(12).reshape(6, 2)
    meridian = CurveInterfaces(vertices, ends, np.array([0, 0, 1, 0, 0, 0.5]), np.zeros((6, 0)), regions, 1e-6, 12)
    mesh, edge = revolved_triangles(AXIS, meridian), swept_edges(meridian)
    assert len(mesh) == len(edge) < 800 and np.array_equal(mesh.regions, regions[edge])
    assert np.bincount(np.bincount(mesh.edges.ravel()))[[1, 3, 4]].tolist() == [4 * 6, 0, 6]
    arcs, places = meridian.arcs[edge], AXIS.place(mesh.centres)
    assert arcs.distance(places).max() < 1e-12
    right = AXIS.vector(-1j * arcs.tangent(arcs.fraction(places).real), AXIS.azimuth(mesh.centres))
    normals = mesh.patches.chart(CENTRE.T[:, None]).normal[..., 0].T
    assert normals / np.linalg.norm(normals, axis=1, keepdims=True) == pytest.approx(right, abs=1e-9)
    nothing = replace(meridian, ends=ends[:0], turns=np.zeros(0), polynomials=np.zeros((0, 0)), regions=regions[:0])
    assert len(revolved_triangles(AXIS, nothing)) == 0


def test_a_long_meridian_is_drawn_round_with_few_facets():
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    meridian = CurveInterfaces.of([Polygon(np.transpose([2 + np.cos(angles), np.sin(angles)]))], ["ring"])
    mesh = revolved_triangles(AXIS, meridian)
    corners = facets_of(mesh, np.arange(len(mesh))).corners
    assert len(mesh) == 12 * 400 and len(corners) < 12 * len(mesh)
    assert np.linalg.det(corners - ORIGIN).sum() / 6 == pytest.approx(4 * np.pi**2, rel=0.01)


def steady(tolerance, *regions):
    return jaxcq.harmonic(solid_scene(*regions, solver=Solver(symmetry=False)), 0.3, tolerance).total


def series(*regions):
    return sphere_series.response(solid_scene(*regions), np.array([2j * np.pi * 0.3]))


def test_a_revolved_half_circle_gives_the_series_of_a_sphere():
    found = steady(1e-3, Region("ball", ball(0.6), Material(0.8, 2)))
    assert error(found, series(Region("ball", Sphere(ORIGIN, 0.6), Material(0.8, 2)))) < 1e-3


@pytest.mark.slow
def test_a_shell_of_two_halves_on_a_core_gives_the_series_too():
    half = [(0, 0.3), Arc((0.18, 0.24), (0.3, 0)), (0.6, 0), Arc((0.36, 0.48), (0, 0.6))]
    halves = [Region(f"half{sign}", Revolved(ORIGIN, sign * DIRECTION, half), Material(0.8, 2)) for sign in (1, -1)]
    found = steady(3e-3, *halves, Region("core", ball(0.3), boundary="soft"))
    shell, core = Sphere(ORIGIN, 0.6), Sphere(ORIGIN, 0.3)
    assert error(found, series(Region("shell", shell, Material(0.8, 2)), Region("core", core, boundary="soft"))) < 3e-3


@pytest.mark.slow
def test_a_revolved_rectangle_gives_the_traces_of_a_cylinder():
    u, v = (
        jaxcq.simulate(solid_scene(Region("rod", shape, Material(0.8, 2)), solver=Solver(symmetry=False)), 3e-3).total
        for shape in (tube(0, 0.45, -0.3, 0.3), Cylinder(ORIGIN - 0.3 * DIRECTION, ORIGIN + 0.3 * DIRECTION, 0.45))
    )
    assert error(u, v) < 3e-3


@pytest.mark.slow
def test_the_tip_of_a_soft_needle_is_within_the_tolerance():
    """A vertex near the tip changes nothing of the shape, but makes the triangles there far smaller."""
    base, tip = [(0, -0.5), (0.1, -0.5)], (0, 0.6)
    plain, finer = (about_the_axis([*base, *more, tip]) for more in ([], [(0.1 / 64, 0.6 - 1.1 / 64)]))
    u, v = (steady(own, Region("needle", shape, boundary="soft")) for shape, own in ((plain, 1e-3), (finer, 3e-4)))
    assert error(u, v) < 3e-4


@pytest.mark.slow
@pytest.mark.parametrize("shape", [CONE, VASE, torus(0.5, 0.2)], ids=["cone", "spline", "torus"])
def test_a_region_of_the_background_is_invisible_beside_a_box(shape):
    box = Box((-0.3, 0.7, -0.9), (0, 1, -0.6))
    found = steady(1e-3, Region("ghost", shape, Material(1.0)), Region("box", box, Material(1.0)))
    assert error(found, steady(1e-6)) < 1e-3
