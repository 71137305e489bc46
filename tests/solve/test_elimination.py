import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxcq
from jaxcq import Box, Circle, Region
from jaxcq._support import DevicePolicy
from jaxcq.planning import discretise
from jaxcq.scene import layout_of
from jaxcq.solve._dissection import Dissection
from jaxcq.solve._elimination import Elimination
from jaxcq.solve._sweep import sweep

from ..helpers import REFERENCE, cut_checkerboard, discretisation, error, read_traces, small_scene, solve


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(0, 3))
def test_each_unknown_is_eliminated_once_after_all_its_regions_have_joined(seed, halvings):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 30)
    touches = rng.integers(0, count, (80, 3))
    unknowns = [np.flatnonzero((touches == region).any(axis=1)) for region in range(count)]
    below, eliminated = [], []
    for fronts in Dissection.of(unknowns, rng.integers(0, 4, (count, 3)), halvings).levels:
        below = [{*front.regions}.union(*(below[k] for k in front.children)) for front in fronts]
        for front, regions in zip(fronts, below, strict=True):
            assert set(touches[front.inner].ravel()) <= regions
            eliminated += list(front.inner)
    assert sorted(eliminated) == list(range(80))


def test_block_elimination_gives_the_dense_solution_and_its_derivatives():
    cells = jaxcq.cell_regions((-0.6, -0.6), (0.6, 0.3), [[0.8, 1.2, 1.1], [1.3, 0.9, 1.0]], [[1, 2, 1], [0.7, 1, 1.5]])
    others = (
        Region("core", Circle((0, 0.1), 0.1), boundary="soft"),
        Region("wall", Box((0.6, -0.6), (0.8, 0)), impedance=2),
    )
    model = jaxcq.Model(small_scene(*cells, *others), 0.1)
    system, storage = model._forward.transfer.system, discretise(model._request).system.storage
    sigma, kappa = model._forward.transfer.media(model.scene.materials, np.array([0.3 + 2j]))
    dissection = Dissection.of(storage.region_unknowns, layout_of(model.scene).centres, 2)
    assert len(dissection.levels) == 3 and dissection.shapes[:, 1:].sum(axis=1).max() < 0.9 * storage.unknown_count
    system = dataclasses.replace(
        system, solver=Elimination.build(dissection, storage, DevicePolicy(on_accelerator=False))
    )

    entries, probes = (part[0] for part in jax.jit(type(system).assemble)(system, sigma))
    expected = np.linalg.solve(jax.jit(type(system.matrices.tiles).matrix)(system.matrices.tiles, entries), probes.T)
    assert (
        np.abs(jax.jit(Elimination.solve)(system.solver, entries, probes.T) - expected).max()
        < 1e-9 * np.abs(expected).max()
    )

    change = np.random.default_rng(0).normal(size=sigma.shape) + 0j
    both = jax.jit(lambda system, at: jax.jvp(lambda sigma: sweep(system, sigma, kappa), (at,), (change,)))
    difference = (both(system, sigma + 1e-5 * change)[0] - both(system, sigma - 1e-5 * change)[0]) / 2e-5
    assert np.abs(both(system, sigma)[1] - difference).max() < 1e-6 * np.abs(difference).max()


def test_hundreds_of_cells_never_form_the_whole_matrix():
    chosen = discretisation(cut_checkerboard(12), 1e-3)
    assert chosen.system.method.shapes[:, 1:].sum(axis=1).max() < chosen.dofs.count / 3


@pytest.mark.parametrize("cells", [pytest.param(12, marks=pytest.mark.slow), 4])
def test_the_checkerboard_cut_into_cells_keeps_its_traces(cells):
    assert error(solve(cut_checkerboard(cells), 1e-3), read_traces(REFERENCE / "checkerboard.csv", 2)) < 1e-3
