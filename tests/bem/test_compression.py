"""The parts of the compressed operators, each beside what it stands in for."""

import jax
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import kv

import jaxcq
from jaxcq import Circle, Material, Region
from jaxcq.bem import ClusterTree, Neighbourhood, Storage
from jaxcq.bem.common import WIDEST_RANGE
from jaxcq.bem.compression._decomposition import Proxies, decompose
from jaxcq.bem.compression._poles import Poles, between
from jaxcq.bem.compression._skeletons import _by_size
from jaxcq.bem.curves import CurveGreen
from jaxcq.bem.surfaces import SurfaceGreen
from jaxcq.scene import layout_of

from ..helpers import cut_checkerboard, discretisation, small_scene


def exact_green(dimension, sigma, r):
    return kv(0, sigma * r) / (2 * np.pi) if dimension == 2 else np.exp(-sigma * r) / (4 * np.pi * r)


@pytest.mark.parametrize("accuracy", [1e-4, 1e-8, 1e-12])
def test_the_kernel_in_2d_has_its_accuracy_over_the_widest_range(accuracy):
    rng = np.random.default_rng(0)
    sigma = 10 ** rng.uniform(-9, 2, (60, 1)) * np.exp(0.5j * np.pi * rng.choice([-1, 0, 0.5, 1], (60, 1)))
    r = WIDEST_RANGE ** np.linspace(-0.5, 0.5, 41) * np.ones((60, 1))
    green = CurveGreen.accurate_to(accuracy)
    single, double = jax.jit(lambda: green(green.expand(sigma, np.ones((60, 1))), r))()
    z = sigma * r
    errors = [np.abs(2 * np.pi * single / kv(0, z) - 1).max(), np.abs(2 * np.pi * double / (z * kv(1, z)) - 1).max()]
    assert 1e-4 * accuracy < max(errors) < accuracy


def random_poles(rng, count, dimension, offset):
    is_monopole = np.arange(count) % 2 == 0
    direction = rng.normal(size=(count, dimension))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    return Poles(rng.random((count, dimension)) + offset, 1.0 * is_monopole, direction * ~is_monopole[:, None])


@pytest.mark.parametrize(("dimension", "green"), [(2, CurveGreen.accurate_to(1e-12)), (3, SurfaceGreen())])
def test_dipoles_take_the_derivatives_of_the_kernel(dimension, green):
    rng, sigma, step = np.random.default_rng(1), 0.4 + 3j, 1e-4
    rows, columns = random_poles(rng, 6, dimension, 0), random_poles(rng, 4, dimension, 1.5)

    def as_monopoles(poles):
        """A dipole is a central difference."""
        return [
            (poles.position + s * step * poles.dipole, np.where(poles.monopole, 0.5, s / (2 * step))) for s in (-1, 1)
        ]

    expected = -sum(
        np.outer(a, b) * exact_green(dimension, sigma, np.linalg.norm(x[:, None] - y, axis=2))
        for x, a in as_monopoles(rows)
        for y, b in as_monopoles(columns)
    )
    found = jax.jit(lambda: between(green, green.expand(np.array([sigma]), np.array([2.3])), rows, columns))()
    assert np.abs(found - expected).max() < 1e-6 * np.abs(expected).max()


def test_a_skeleton_is_small_and_holds_for_fields_that_it_has_not_seen():
    rng = np.random.default_rng(2)
    poles = Poles(rng.uniform(-0.5, 0.5, (300, 3)), np.ones(300), np.zeros((300, 3)))

    def draw(count):
        sources = random_poles(rng, count, 3, -0.5)
        position = 3 * sources.position / np.linalg.norm(sources.position, axis=1, keepdims=True)
        return Proxies(sources._replace(position=position), 4j * rng.random(count), np.ones(count))

    def size_and_error(accuracy):
        kept, interpolation = decompose(SurfaceGreen(), poles, np.eye(300) / 300**0.5, draw, accuracy, rng)
        unseen = draw(200)
        fields = exact_green(3, unseen.sigma, np.linalg.norm(poles.position[:, None] - unseen.poles.position, axis=2))
        errors = np.linalg.norm(fields - interpolation @ fields[kept], axis=0) / np.linalg.norm(fields, axis=0)
        return len(kept), errors.max() / accuracy

    (few, loose), (more, tight) = size_and_error(1e-2), size_and_error(1e-4)
    assert few < more < 200 and 0.02 < loose < 2 and 0.02 < tight < 2


@pytest.fixture(scope="module")
def cells():
    scene = cut_checkerboard(4)
    dofs = discretisation(scene, 1e-2).dofs
    return dofs, layout_of(scene).signs(dofs.elements)


@given(seed=st.integers(0, 10**6), leaves=st.integers(1, 9))
def test_each_near_entry_has_one_place_in_its_own_tile(cells, seed, leaves):
    (dofs, signs), rng = cells, np.random.default_rng(seed)
    are_near = rng.random((leaves, leaves)) < 0.3
    are_near = are_near | are_near.T | np.eye(leaves, dtype=bool)
    leaf = rng.integers(leaves, size=dofs.count)
    storage = Storage(dofs, signs, Neighbourhood(leaf, are_near))
    region = int(rng.choice([0, rng.integers(len(signs))]))
    first, second = (storage.region_unknowns[region][k] for k in np.triu_indices(len(storage.region_unknowns[region])))
    place = storage.place(region, first, second)
    is_kept = place >= 0
    assert np.array_equal(is_kept, are_near[leaf[first], leaf[second]])
    assert np.array_equal(place, storage.place(region, second, first))

    runs, of_run, rows, columns = storage.runs
    tile, row, column = np.unravel_index(place[is_kept], (len(rows), 16, 16))
    found = np.sort([runs[rows[tile], row], runs[columns[tile], column]], axis=0)
    assert np.array_equal(found, [first[is_kept], second[is_kept]]) and np.all(of_run[rows[tile]] == region)


@given(depth=st.integers(1, 3), leaf_size=st.integers(5, 60), wavelength=st.floats(0.01, 10))
def test_distant_clusters_are_as_far_apart_as_their_kernel_needs(cells, depth, leaf_size, wavelength):
    dofs, _ = cells
    tree = ClusterTree.split(dofs, depth, leaf_size, wavelength)
    assert np.array_equal(np.sort(tree.slots[tree.slots < dofs.count]), np.arange(dofs.count))
    points = dofs.sample(np.arange(len(dofs.elements)), 9).points
    covered = tree.levels[0].are_near.astype(int)
    for level, (diameter, gap, _) in enumerate(tree.levels):
        cluster, are_paired = np.arange(tree.leaves) // 4**level, tree.first_distant(level)
        covered += are_paired[np.ix_(cluster, cluster)]
        owner = np.append(cluster[tree.leaf], -1)[np.hstack([dofs.dirichlet, dofs.neumann])]
        for a, b in np.argwhere(are_paired)[:20]:
            x, y = (points[np.any(owner == k, axis=1)].reshape(-1, 2) for k in (a, b))
            r = np.linalg.norm(x[:, None] - y, axis=2)
            assert np.all((r >= gap[a, b]) & (r <= gap[a, b] + diameter[a] + diameter[b]))
            assert np.all(r <= WIDEST_RANGE * gap[a, b])
    assert np.all(covered == 1)


def test_small_objects_are_not_cut():
    rods = [Region(f"rod{k}", Circle((k % 5, k // 5), 0.3), Material(2.0)) for k in range(23)]
    dofs = discretisation(small_scene(*rods, time=jaxcq.Time(12.0, 90)), 1e-3).dofs
    tree = ClusterTree.split(dofs, 2, 40, 1.0)
    for rod in range(1, 24):
        assert len(set(tree.leaf[dofs.of(np.flatnonzero(dofs.elements.signs(rod)))])) == 1
    assert tree.slots.shape[1] <= 60


@given(st.lists(st.integers(1, 3000), max_size=200))
def test_each_pair_gets_one_size_of_block_that_holds_it(needed):
    poles = np.array(needed, int)
    sizes, chosen = map(np.array, zip(*_by_size(poles), strict=True))
    assert np.all(chosen.sum(axis=0) == 1) and np.all(sizes @ chosen >= poles)


def test_blocks_get_several_sizes_only_where_that_saves_many_entries():
    def used_sizes(pairs):
        return [size for size, own in _by_size(np.repeat([60, 110, 200], pairs)) if own.any()]

    assert used_sizes(10) == [200] and used_sizes(1000) == [60, 110, 200]
