"""Several bands, forced on scenes that are too small to need them."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import disc_series, sphere_series
from jaxcq import Grid, Material, Model, PlaneWave, PointSource, Region, Ricker, Solver, Time
from jaxcq.planning import Request, discretise, summarise

from ..helpers import DISC, discretisation, error, small_scene, solid_scene
from .test_derivatives import check_modes, random_like

SHARP = Ricker(1.5, 2.0)
SCENE = small_scene(DISC, sources=[PlaneWave((0.8, 0.6), SHARP), PointSource((-1.1, 0.7), SHARP)], time=Time(7.0, 140))


@pytest.fixture
def in_bands(monkeypatch):
    """Forces so many on every request, and takes the room from single runs, as the planner does in a dear scene."""

    def force(count):
        steady, for_one_run = Request.steady, Request.for_one_run
        monkeypatch.setattr(Request, "steady", lambda *given: dataclasses.replace(steady(*given), band_count=count))
        monkeypatch.setattr(Request, "for_one_run", lambda request: for_one_run(request).without_room())

    return force


def exact(scene):
    return disc_series.traces(scene, 9.0, 2.0, lambda *given: disc_series.response(*given, orders=90))


def test_a_run_in_bands_matches_the_series(in_bands, capsys):
    in_bands(2)
    assert error(jaxcq.simulate(SCENE, 1e-4, progress=True).total, exact(SCENE)) < 1e-4
    assert "in band 2 of 2" in capsys.readouterr().err


@pytest.mark.parametrize("count", [2, 3, 7])
@pytest.mark.parametrize("options", [{}, {"max_frequency": 3.0}])
def test_the_gains_sum_to_one_and_low_bands_have_coarse_meshes(in_bands, count, options):
    in_bands(count)
    chosen = discretisation(SCENE, 1e-3, **options)
    total = np.zeros(len(chosen.time.nodes), complex)
    for band in chosen.bands:
        total[band.nodes] += band.gains
    assert len(chosen.bands) == count and total == pytest.approx(1, abs=1e-14)
    lowest, top = (chosen.bands[k].mesh.dofs.count for k in (0, -1))
    holds_the_peak = count == 2 and not options  # as the lower half of a pulse does
    assert lowest <= top if holds_the_peak else lowest < top


def test_only_a_dear_scene_is_cut_into_bands_and_loses_its_room():
    small = discretise(Request.of(SCENE, 1e-3).for_one_run())
    assert len(small.bands) == 1 and small.dofs.count == jaxcq.plan(SCENE, 1e-3).unknowns

    pulse = Ricker(25.0, 0.1)
    large = SCENE.replace(sources=[PointSource((-1.1, 0.7), pulse)], solver=Solver(memory_limit=1e3, method="dense"))
    request = Request.of(large, 1e-3)
    of_model, of_run = jaxcq.plan(large, 1e-3), discretise(request.for_one_run())
    whole = discretise(dataclasses.replace(request, band_count=1))
    assert of_model.bands > 1 and of_model.effort < sum(whole.system.effort)
    assert len(of_run.bands) > 1 and of_run.highest_response == 0 and summarise(of_run).effort < of_model.effort
    assert of_run.need.total == max(band.system.need.total for band in of_run.bands) < of_model.memory


@pytest.mark.slow
def test_a_model_in_bands_serves_other_materials_signals_and_single_frequencies(in_bands):
    in_bands(3)
    model = Model(SCENE, 1e-5)
    later = Ricker(1.4, 2.4, 3.0)
    sources = [dataclasses.replace(source, signal=later) for source in SCENE.sources]
    other = SCENE.replace(regions=[Region("disc", DISC.shape, Material(0.64, 2.3))], sources=sources)
    assert model.plan.bands == 3 and error(model(other.materials, signals=other.signals), exact(other)) < 1e-5

    s = 2j * np.pi * model.plan.response_frequency * np.array([0.01, 0.3, 1.0])
    assert error(model.response(SCENE.materials, s), disc_series.response(SCENE, s)) < 1e-5


@pytest.mark.slow
def test_derivatives_by_materials_and_shapes_pass_through_bands(in_bands):
    in_bands(2)
    scene = small_scene(DISC)
    model, at = Model(scene, 1e-3, movable=True), (scene.materials, scene.geometry)
    assert model.plan.bands == 2
    check_modes(lambda given: model(given[0], geometry=given[1]), at, [random_like(at)])
    by_speed = jax.jacfwd(lambda speed: model(scene.materials.replace(speed=speed)))(scene.materials.speed)
    assert np.asarray(model.jacobian(scene.materials).speed) == pytest.approx(np.asarray(by_speed), abs=1e-10)


@pytest.mark.slow
def test_snapshots_in_bands_match_the_series(in_bands):
    in_bands(2)
    snapshots = jaxcq.simulate(SCENE, 1e-3, snapshots=Grid(15, (6, 5), (-0.7, -0.7), (0.9, 0.7))).snapshots
    points = np.stack(np.meshgrid(snapshots.x, snapshots.y), axis=-1).reshape(-1, 2)
    there = SCENE.replace(receivers=points, time=Time(7.0, 14))
    assert error(snapshots.total.reshape(2, 15, -1), exact(there)) < 1e-3


@pytest.mark.slow
def test_a_sphere_in_bands_matches_the_series(in_bands):
    in_bands(2)
    pulse = Ricker(0.5, 4.0)
    ball = Region("ball", jaxcq.Sphere((0, 0, 0), 0.6), Material(0.8, 2))
    scene = solid_scene(ball, sources=[PlaneWave((0, 0.6, 0.8), pulse)], time=Time(16.0, 100))
    assert error(jaxcq.simulate(scene, 1e-3).total, disc_series.traces(scene, 3.2, 4.0, sphere_series.response)) < 1e-3
