"""The ways to do the 3D integrals must agree: whole or sparse, compiled or not, and in either radial basis."""

import jax
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from jaxcq import Box, Ellipsoid, PlanError, Revolved, Surface
from jaxcq._support import DevicePolicy
from jaxcq.bem import CauchyData, TraceSpaces
from jaxcq.bem.common import Neighbourhood, Obstacles, Probes, Storage
from jaxcq.bem.surfaces import SurfaceDofs, SurfaceIntegration, _cutting, _potentials, _quadrature
from jaxcq.geometry import Mesh, Skeleton

BOXES = [Box((0, 0, 0), (1, 0.6, 0.5)), Box((1, 0, 0), (2.5, 0.6, 0.5))]
PROBES = Probes(np.array([[0.3, 0.2, 0.1], [0.2, 0.3, 0.49], [9.0, 2.0, 1.0]]), regions=np.array([1, 1, 0]))


def pebble(vertices):
    """Uneven flat triangles, no two of them congruent."""
    points = np.random.default_rng(1).normal(size=(vertices, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return Surface(points, ConvexHull(points).simplices)


def integration(shapes, size, degrees, wavenumbers, accuracy=1e-3, hard=(), **options):
    elements = TraceSpaces(Mesh(Skeleton(shapes), size), 0)._dofs.elements
    degree = np.random.default_rng(0).choice(degrees, len(elements))
    dofs = SurfaceDofs.number(elements, degree, Obstacles(hard=hard))
    signs = np.array([elements.signs(region) * (region not in hard) for region in range(len(shapes) + 1)])
    return SurfaceIntegration(dofs, signs, np.array([wavenumbers]), accuracy, DevicePolicy.of(), **options)


def slabs(dofs, count):
    """Leaves that follow each other along x, each near the next."""
    numbers = np.hstack([dofs.dirichlet, dofs.neumann])
    x = np.zeros(dofs.count + 1)
    x[numbers] = dofs.elements.centres[:, :1]
    leaf = np.argsort(np.argsort(x[:-1])) * count // dofs.count
    return Neighbourhood(leaf, abs(np.arange(count)[:, None] - np.arange(count)) <= 1)


@jax.jit
def entries(integrals, sigma):
    coefficients = integrals.kernel(sigma)
    return integrals.operators.contract(coefficients), integrals.potentials.contract(coefficients)


def assert_agree(found, expected, tolerance):
    for own, theirs in zip(found, expected, strict=True):
        assert np.all(np.abs(own - theirs).max(axis=-1) <= tolerance * np.abs(theirs).max(axis=-1))


@pytest.mark.parametrize("hard", [(), (2,)])
def test_a_sparse_storage_holds_the_entries_of_the_whole_matrix(hard):
    plan = integration(BOXES, 0.9, [0, 1], [2j, 0.2 + 3j, 1j], hard=hard)
    whole, sparse = Storage(plan.dofs, plan.signs), Storage(plan.dofs, plan.signs, slabs(plan.dofs, 7))
    sigma, fractions = np.vstack([plan.wavenumbers, abs(plan.wavenumbers), 1e-9 * plan.wavenumbers]), []
    expected, _ = entries(plan.integrate(whole, None), sigma)
    integrals = plan.integrate(sparse, None, fractions.append)
    found, _ = entries(integrals, sigma)
    for region, unknowns in enumerate(whole.region_unknowns):
        if len(unknowns):
            place, in_whole = (storage.place(region, unknowns[:, None], unknowns) for storage in (sparse, whole))
            assert 0.2 < np.mean(place >= 0) < 0.9
            assert_agree([found[:, place[place >= 0]]], [expected[:, in_whole[place >= 0]]], 1e-4)
    assert sum(fractions) == pytest.approx(1) and min(fractions) >= 0
    no_points = np.zeros(3, int)
    assert integrals.operators.weights.nbytes < plan.moment_bytes(no_points, sparse) < plan.moment_bytes(no_points)
    assert 0 < plan.work(sparse) < plan.work(whole)


@pytest.mark.parametrize(
    ("shapes", "degrees", "fixed"),
    [
        ([pebble(14)], [0], False),
        pytest.param([pebble(14)], [0, 2], True, marks=pytest.mark.slow),
        pytest.param(BOXES, [1], False, marks=pytest.mark.slow),
        pytest.param([Ellipsoid((0, 0, 0), (1, 0.9, 0.8))], [2, 3], True, marks=pytest.mark.slow),
        pytest.param([Revolved((0, 0, 0), (0, 0, 1), [(0, 0), (1, 0), (0, 0.8)])], [1], True, marks=pytest.mark.slow),
    ],
)
def test_compiled_integrals_equal_those_of_numpy(shapes, degrees, fixed, monkeypatch):
    plan = integration(shapes, 9, degrees, [3j] * (len(shapes) + 1), fixed_wavenumbers=fixed)
    storage = Storage(plan.dofs, plan.signs)
    expected = entries(plan.integrate(storage, PROBES), plan.wavenumbers)
    monkeypatch.setattr(_quadrature, "LEAST_WORK", 0)
    monkeypatch.setattr(_potentials, "SAMPLED_PAIRS", 1)
    monkeypatch.setattr(_quadrature, "_add_in_numpy", None)
    assert_agree(entries(plan.integrate(storage, PROBES), plan.wavenumbers), expected, 1e-10)


def test_the_rules_for_distant_pairs_meet_the_accuracy(monkeypatch):
    shapes = [pebble(8), Box((4, 0, 0), (5, 0.1, 0.3)), Box((30, 0, 0), (31, 1, 1))]
    plan = integration(shapes, 9, [0, 1], [0.1j] * 4, accuracy=1e-4)
    storage, dofs = Storage(plan.dofs, plan.signs), plan.dofs
    found, _ = entries(plan.integrate(storage, None), plan.wavenumbers)
    monkeypatch.setattr(_cutting, "distant_orders", lambda _, element, *__: np.full((len(element), 2), 8))
    expected, _ = entries(integration(shapes, 9, [0, 1], [0.1j] * 4, 1e-4).integrate(storage, None), plan.wavenumbers)
    first, *others = storage.region_unknowns[1:]
    for unknowns in others:
        between = storage.place(0, first[first >= dofs.dirichlet_count, None], unknowns).ravel()
        assert 0 < np.abs(found - expected)[0, between].max() < 1e-4 * np.abs(expected[0, between]).max()


def test_fixed_wavenumbers_need_few_terms_and_serve_no_others():
    arguments = [pebble(8)], 9, [0], [4j, 0.3 + 5j], 1e-4
    plan, fixed = integration(*arguments), integration(*arguments, fixed_wavenumbers=True)
    assert fixed.terms == 7 < plan.terms / 2
    storage, planned = Storage(plan.dofs, plan.signs), plan.wavenumbers
    sigma = np.vstack([planned, abs(planned), 1e-9 * planned])
    integrals = fixed.integrate(storage, PROBES)
    stored = integrals._replace(kernel=fixed.kernel_from(jax.tree.leaves(integrals)))
    assert_agree(entries(stored, sigma), entries(plan.integrate(storage, PROBES), sigma), 1e-4)

    data = CauchyData.of_each(np.random.default_rng(0).normal(size=(1, 2, plan.dofs.count, 1)) + 0j)
    fields = (each.potentials_of(data, planned, PROBES)[..., 0] for each in (fixed, plan))
    assert_agree(*([field] for field in fields), 1e-4)
    assert np.isnan(entries(integrals, np.vstack([1.001 * planned] * 3))[0]).any()
    with pytest.raises(PlanError, match="no derivative"):
        jax.jvp(integrals.kernel, (planned,), (planned,))
