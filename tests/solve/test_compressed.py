"""Compressed systems, beside exact series and dense solves."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxcq
from experiments.validation import compression
from experiments.validation.exact import disc_series, sphere_series
from jaxcq import Circle, Material, PlaneWave, PointSource, Region, Ricker, Solver, Sphere, Time
from jaxcq._support import DevicePolicy, in_parallel
from jaxcq.calibration import CURVES
from jaxcq.kinds.curves import Curves
from jaxcq.model import Forward
from jaxcq.model._once import in_calls
from jaxcq.planning import Request, discretise
from jaxcq.solve import Compression, Dissection, _compression, _krylov

from ..helpers import DISC, REFERENCE, cut_checkerboard, discretisation, error, read_traces, small_scene, solid_scene

COMPRESSED = Solver(method="compressed")
PULSE = Ricker(1.6, 2.0)


def coated_wall(solver=COMPRESSED):
    """Two fluids around an impedance, with a source inside one of them."""
    regions = [
        Region("coat", Circle((0, 0), 0.9), Material(0.8, 3.0)),
        Region("core", Circle((0, 0), 0.5), impedance=2.0),
    ]
    sources = [PlaneWave((0.8, 0.6), PULSE), PointSource((0.1, 0.7), PULSE)]
    return small_scene(*regions, sources=sources, receivers=[(1.2, 0.3), (-0.7, 0.1)], time=Time(5, 60), solver=solver)


@pytest.fixture(scope="module")
def model():
    built = jaxcq.Model(coated_wall(), 1e-5)
    assert sum(len(own.middle) for own in built._forward.transfer.system.matrices.distant.levels[0].pairs) > 10
    return built


def test_the_response_and_its_derivatives_match_the_series_at_other_speeds(model):
    scene, s = model.scene, np.array([0.01, 0.3 + 5j, 17j])
    speed, density = np.array([1.07, 0.75, 2.0]), np.array([1.0, 2.7, 1.0])
    change = scene.materials.replace(speed=np.array([0.3, -0.5, 0.2]), density=np.array([0.0, 1.0, 0.0]))

    def materials(step):
        return scene.materials.replace(speed=speed + step * change.speed, density=density + step * change.density)

    def exact(step):
        return disc_series.response(scene.with_materials(materials(step)), s)

    found, slope = jax.jvp(lambda own: model.response(own, s), (materials(0),), (change,))
    assert error(found, exact(0)) < 1e-5
    assert error(slope, (exact(1e-6) - exact(-1e-6)) / 2e-6) < 1e-4


def test_a_solve_that_does_not_converge_is_an_error(model, monkeypatch):
    monkeypatch.setattr(_krylov, "MOST_STEPS", 1)
    with pytest.raises(jaxcq.PlanError, match=r'did not converge.*method = "dense"'):
        model.response(model.scene.materials, np.array([5j]))


def test_the_iteration_solves_with_a_poor_preconditioner_and_a_load_of_zero():
    rng = np.random.default_rng(0)
    matrix = 14 * np.eye(80) + rng.normal(size=(80, 80, 2)) @ [1, 1j] / 2**0.5
    loads = rng.normal(size=(80, 3)) * [1e-20, 0, 1e20] + 0j
    solution, steps = _krylov.minimise_residual(
        lambda x: matrix @ x, lambda r: r.astype(np.complex64) + 0j * r, loads, 1e-12
    )
    expected = np.linalg.solve(matrix, loads)
    assert np.all(np.abs(solution - expected) <= 1e-10 * np.abs(expected).max(axis=0))
    assert 20 < steps < 100


def test_the_iteration_gets_past_steps_that_gain_nothing():
    shift, load = np.roll(np.eye(12), 1, axis=0), np.eye(12, 1) + 0j
    solution, steps = _krylov.minimise_residual(lambda x: shift @ x, lambda r: r, load, 1e-12)
    assert steps == 12 and np.abs(shift @ solution - load).max() < 1e-12


def test_the_planner_takes_the_quickest_method_that_fits():
    def method(scene, tolerance):
        return discretisation(scene, tolerance).system.method

    assert len(method(jaxcq.load_scene(REFERENCE / "checkerboard.toml"), 1e-6).levels) == 1
    blocks = method(cut_checkerboard(8), 1e-2)
    assert isinstance(blocks, Dissection) and len(blocks.levels) > 1
    fine = small_scene(DISC, solver=Solver(degree=9, mesh_size=0.01))
    assert isinstance(method(fine, 0.1), Compression)
    dense = dataclasses.replace(fine.solver, method="dense", memory_limit=100)
    assert isinstance(method(fine.replace(solver=dense), 0.1), Dissection)
    modest = Solver(degree=9, mesh_size=0.05)
    need = jaxcq.plan(fine.replace(solver=dataclasses.replace(modest, method="dense", memory_limit=100)), 0.1).memory
    assert isinstance(
        method(fine.replace(solver=dataclasses.replace(modest, memory_limit=0.6e-9 * need)), 0.1), Compression
    )


def test_the_residuals_of_all_solves_stay_within_their_share_and_the_weak_top_gets_few_digits():
    chosen = discretisation(coated_wall(), 1e-5)
    targets, time = chosen.system.method.targets, chosen.time
    for speed in (0.9, 1.1):  # the ends of the background's range
        residuals = np.interp(np.abs(time.nodes) / speed, targets.wavenumber, targets.residual)
        assert np.linalg.norm(residuals * time.sizes) < 0.1 * 1e-5
        assert residuals[-1] > 100 * residuals[0]


@pytest.mark.parametrize(("count", "workers", "sweep"), [(1, 2, 500), (7, 1, 0), (23, 2, 130), (204, 3, 600)])
def test_a_single_run_returns_its_frequencies_in_order_from_calls_of_one_size(count, workers, sweep):
    (band,) = discretisation(coated_wall(), 1e-2).bands
    system = dataclasses.replace(band.system, workers=workers, batch=4, effort=band.system.effort._replace(sweep=sweep))
    s, sizes, shares = 1j * np.arange(count), [], []

    def solve(own):
        sizes.append(len(own))
        return own[:, None] * [1, 2]

    found = in_calls(dataclasses.replace(band, system=system), s, solve, shares.append)
    assert np.array_equal(found, s[:, None] * [1, 2]) and sum(shares) == pytest.approx(1)
    assert len(set(sizes)) == 1 and sum(sizes) <= 1.1 * count + 1


def test_a_movable_model_is_not_compressed():
    with pytest.raises(jaxcq.PlanError, match="movable model cannot be compressed"):
        jaxcq.Model(small_scene(DISC, solver=COMPRESSED), movable=True)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize("on_accelerator", [False, True])
def test_each_depth_converges_in_few_steps_with_either_device_policy(monkeypatch, depth, on_accelerator):
    split = jaxcq.bem.ClusterTree.split
    monkeypatch.setattr(jaxcq.bem.ClusterTree, "split", lambda dofs, _, __, wave: split(dofs, depth, 20, wave))
    monkeypatch.setattr(_krylov, "MOST_STEPS", 12)
    monkeypatch.setattr("jaxcq.bem.compression._skeletons._ENTRIES_WORTH_A_SIZE", 0)
    monkeypatch.setattr("jaxcq.planning._trees._SUBBANDS", (depth,))
    strict = dataclasses.replace(CURVES.compression, threshold=0.01)
    monkeypatch.setattr(Curves, "constants", dataclasses.replace(CURVES, compression=strict))
    jax.clear_caches()
    scene, s = coated_wall(), np.array([0.3 + 5j, 12j])
    request = dataclasses.replace(Request.of(scene, 1e-5), devices=DevicePolicy(on_accelerator))
    forward = Forward.build(discretise(request))
    assert len(forward.transfer.system.solver.hierarchical.levels[-1].kept) == depth  # sub-bands
    found = jax.jit(Forward.response, static_argnums=4)(forward, scene.materials, None, s, "total")
    assert error(found, disc_series.response(scene, s)) < 1e-5


@pytest.mark.slow
def test_waves_far_longer_than_the_typical_ones_converge_in_few_steps_too(monkeypatch):
    monkeypatch.setattr(_krylov, "MOST_STEPS", 10)
    jax.clear_caches()
    scene = jaxcq.load_scene(REFERENCE / "large_disc.toml")
    chosen = discretise(dataclasses.replace(Request.of(scene, 1e-2).for_one_run(), band_count=1))
    s = chosen.time.nodes[[0, 1, 2, 4, 8, 16, 32, 64]]
    assert isinstance(chosen.system.method, Compression)
    found = jax.jit(Forward.response, static_argnums=4)(Forward.build(chosen), scene.materials, None, s, "total")
    assert error(found, disc_series.response(scene, s)) < 1e-2


@pytest.mark.slow
def test_the_cache_and_the_devices_serve_a_compressed_system(model, tmp_path, monkeypatch):
    expected = model(model.scene.materials)
    jaxcq.use_cache(tmp_path)
    try:
        jaxcq.Model(model.scene, 1e-5)
        for name in ("skeletonise", "shared_bases", "cancelling_terms"):
            monkeypatch.setattr(_compression, name, None)
        again = jaxcq.Model(model.scene, 1e-5, devices="all")
    finally:
        jaxcq.use_cache(None)
    assert error(again(model.scene.materials), expected) < 1e-7


@pytest.mark.slow
def test_a_bubble_rings_at_its_own_frequency():
    """Its resonance rests on the hypersingular operator's nearly vanishing on constants."""
    solver = Solver(method="compressed", degree=1, mesh_size=0.22)
    scene = solid_scene(Region("air", Sphere((0, 0, 0), 0.8), Material(0.23, 1.2e-3)), solver=solver)
    frequencies = 0.23 * np.sqrt(3 * 1.2e-3) / 0.8 / (2 * np.pi) * np.array([0.1, 1.0, 3.0])
    found = jaxcq.harmonic(scene, frequencies, 1e-2).total
    assert error(found, sphere_series.response(scene, 2j * np.pi * frequencies, orders=20)) < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("seed", [100, 102, 117])
def test_traces_and_gradients_are_those_of_a_dense_solve(seed):
    row = compression.compare(seed)
    assert float(row["distant_share"]) > 0.2
    assert 0 < float(row["traces"]) < 0.3 and 0 < float(row["gradient"]) < 1


@pytest.mark.slow
@pytest.mark.parametrize(("name", "tolerance"), [("crystal", 1e-4), ("large_disc", 1e-3)])
def test_the_large_reference_scenes_meet_their_tolerance(as_users_run_it, name, tolerance):
    assert as_users_run_it("run", REFERENCE / f"{name}.toml", "--out", ".", "--tolerance", tolerance)[0] == 0
    sources = len(jaxcq.load_scene(REFERENCE / f"{name}.toml").sources)
    assert error(read_traces("traces.csv", sources), read_traces(REFERENCE / f"{name}.csv", sources)) < tolerance


def test_threads_keep_the_precision_that_a_with_block_chose():
    def precisions():
        return {dtype for _, dtype in in_parallel(lambda _: jax.numpy.ones(1).dtype.name, range(4), threads=2)}

    with jax.enable_x64(False):
        assert precisions() == {"float32"}
    assert precisions() == {"float64"}
