import csv
import dataclasses

import jax
import numpy as np
import pytest
import xarray

import jaxcq
from experiments.validation import steady
from experiments.validation.exact import sphere_series
from jaxcq import Circle, Material, PlaneWave, PointSource, Receivers, Region, Scene, Solver, SourceArray
from jaxcq.planning import Request, plan_groups
from jaxcq.solve import System

from ..helpers import DISC, PULSE, REFERENCE, read_response, shielded_scene, small_scene

SCENE = Scene(
    background=Material(1.0),
    regions=[DISC],
    sources=[PlaneWave((0.8, 0.6)), PointSource((-1.1, 0.7), name="=a;=b")],
    receivers=Receivers([(1.2, 0.3), (-0.25, 0.1), (0.1, 0.6)], ["far", "+in", "on"]),
    units="SI",
)


def worst_error(found):
    return steady.relative_errors(found.total, steady.exact(found.scene, found.frequencies)).max()


def first_plan(scene, frequencies, tolerance):
    return plan_groups(Request.steady(scene, tolerance), np.array(frequencies))


@pytest.fixture(scope="module")
def found():
    return jaxcq.harmonic(SCENE, [1.5, 1e-3, 0.4, 1.5], 1e-5)


def test_frequencies_in_any_order_match_the_series(found):
    assert found.frequencies.tolist() == [1.5, 1e-3, 0.4, 1.5] and worst_error(found) < 1e-5
    wave = np.exp(-2j * np.pi * found.frequencies[:, None] * np.dot(SCENE.receivers.points, (0.8, 0.6)))
    assert found.incident[:, 0] == pytest.approx(wave)


def test_the_files_keep_every_digit_and_open_again(found, tmp_path):
    found.save(tmp_path)
    text = (tmp_path / "response.csv").read_text()
    _, *rows = csv.reader(text.splitlines())
    assert text.startswith("frequency,source,receiver,real,imag\n") and '"\'=a;=b","\'+in"' in text
    assert [complex(float(row[3]), float(row[4])) for row in rows] == found.total.ravel().tolist()

    loaded = jaxcq.load_harmonic(tmp_path)
    assert loaded.scene == SCENE.replace(solver=Solver(tolerance=1e-5)) and loaded.estimated_error is None
    assert np.array_equal(loaded.scattered, found.scattered) and np.array_equal(loaded.unknowns, found.unknowns)
    assert xarray.load_dataset(tmp_path / "response.nc")["total_imag"].units.startswith("1 for plane waves, kg m-3")
    with pytest.raises(jaxcq.JaxcqError, match="as a result"):
        jaxcq.load_result(tmp_path / "response.nc")


def test_an_array_in_open_water_steers_by_its_delays_and_its_function_is_not_stored():
    places = [(-1.0, 0.0), (-1.0, 0.3)]
    array = SourceArray(places, np.sin, delays=[0, 0.2], weights=[1, -2])
    found = jaxcq.harmonic(SCENE.replace(regions=[], sources=[array, *map(PointSource, places)]), 0.7)
    together, first, second = found.total[0]
    assert together == pytest.approx(first - 2 * np.exp(-2j * np.pi * 0.7 * 0.2) * second)
    assert "signal" not in found.to_xarray().scene


def test_a_sharp_resonance_is_noticed_and_solved_more_finely():
    drop = Region("drop", Circle((0, 0), 1.0), Material(0.5, 1.5))
    scene = SCENE.replace(regions=[drop], receivers=[(0.9, 0.1), (1.5, 0.4)])
    frequency, sharpness = steady.sharpest_resonance(scene, 1.6)
    found = jaxcq.harmonic(scene, frequency, 1e-3)
    assert sharpness > 1e4 and worst_error(found) < 1e-3
    assert found.unknowns[0] > first_plan(scene, [frequency], 1e-3)[0].mesh.dofs.count


@pytest.mark.slow
def test_receivers_in_deep_shadow_are_solved_again_or_warned_of(monkeypatch):
    found = jaxcq.harmonic(shielded_scene(), 0.3, 1e-4)
    assert np.abs(found.total).max() < 0.03 and worst_error(found) < 1e-4
    monkeypatch.setattr("jaxcq.studies._harmonic.FINEST_TOLERANCE", 5e-5)
    with pytest.warns(jaxcq.AccuracyWarning, match="At the frequency 0.3, a source's receivers lie in deep shadow"):
        jaxcq.harmonic(shielded_scene(), 0.3, 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "dimension"), [(2000, 2), (2001, 2), (2002, 2), (2000, 3), (2001, 3)])
def test_random_discs_and_spheres_match_their_series(seed, dimension):
    row = steady.measure(seed, dimension)
    assert float(row["at_random"]) < 1 and float(row["at_resonance"]) < 1 and row["warnings"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ball", "centre", "boundary", "wavenumber"),
    [
        (Circle, (0, 0), "soft", 2.404825557695773),
        (Circle, (0, 0), "hard", 1.841183781340659),
        (jaxcq.Sphere, (0, 0, 0), "soft", np.pi),
        (jaxcq.Sphere, (0, 0, 0), "hard", 2.081575977818101),
    ],
)
def test_the_resonances_of_an_obstacles_empty_interior_do_no_harm(ball, centre, boundary, wavenumber):
    places = np.array([(0.8, 0.6, 0.1), (-1.5, 0.4, 0.3), (1.3, 0.5, -0.2), (0.2, -2.0, 0.5)])[:, : len(centre)]
    scene = SCENE.replace(
        regions=[Region("wall", ball(centre, 1.0), boundary=boundary)],
        sources=[PlaneWave(places[0]), PointSource(places[1])],
        receivers=places[2:],
    )
    detunings = np.array([0, 1e-7, 1e-6, 1e-5, 1e-4, -1e-6, -1e-5, -1e-4])
    found = jaxcq.harmonic(scene, wavenumber * (1 + detunings) / (2 * np.pi), 1e-3)
    exact = steady.exact(scene, found.frequencies * (1 + 1e-14))  # at the resonance itself the series divides by zero
    assert steady.relative_errors(found.total, exact).max() < 1e-3


@pytest.mark.slow
def test_verify_finds_the_error_of_a_fixed_mesh():
    with pytest.warns(jaxcq.AccuracyWarning) as warned:
        found = jaxcq.harmonic(SCENE.replace(solver=Solver(degree=1, mesh_size=0.4)), 1.5, 1e-4, verify=True)
    assert found.estimated_error.max() == pytest.approx(worst_error(found), rel=0.01)
    assert ["out of reach" in str(warning.message) for warning in warned] == [True, False]


def test_low_frequencies_get_their_own_mesh_only_where_that_saves_time():
    assert len(first_plan(SCENE, np.linspace(0.1, 2, 20), 1e-3)) == 1
    frequencies = np.random.default_rng(0).permutation(np.linspace(1, 80, 300))
    groups = first_plan(SCENE.replace(solver=Solver(memory_limit=100, method="dense")), frequencies, 1e-3)
    unknowns = [group.mesh.dofs.count for group in groups]
    assert len(groups) > 1 and unknowns == sorted(set(unknowns), reverse=True)
    assert np.all(np.diff(np.concatenate([frequencies[group.members] for group in groups[::-1]])) > 0)
    assert sum(len(group.s) for group in groups) == 300


@pytest.mark.parametrize("start", [jaxcq.simulate, lambda scene: jaxcq.Model(scene)(scene.materials), jaxcq.plan])
def test_traces_in_time_say_what_a_steady_scene_lacks(start):
    with pytest.raises(jaxcq.SceneError, match=r"no \[time\].*'harmonic'"):
        start(SCENE)
    first, second = SCENE.sources
    with pytest.raises(jaxcq.SceneError, match="Source '=a;=b' has no 'signal'"):
        start(SCENE.replace(time=jaxcq.Time(9, 90), sources=[dataclasses.replace(first, signal=PULSE), second]))


@pytest.mark.slow
@pytest.mark.parametrize(
    "solve",
    [
        lambda scene: jaxcq.harmonic(scene, 0.3),
        lambda scene: jaxcq.far_field(scene, 0.3, 4),
        jaxcq.simulate,
        lambda scene: jaxcq.Model(scene)(scene.materials),
        lambda scene: jaxcq.Model(scene).response(scene.materials, 1j),
    ],
)
def test_a_solver_that_does_not_converge_is_an_error(solve, monkeypatch, request):
    """The solves give NaN, as those that fail do."""

    jax.clear_caches()
    request.addfinalizer(jax.clear_caches)
    monkeypatch.setattr(System, "iterates", True)
    monkeypatch.setattr(
        "jaxcq.model._transfer.sweep",
        lambda system, sigma, _: np.full((len(sigma), 2, len(system.probe_region) - 2), np.nan),
    )
    with pytest.raises(jaxcq.PlanError, match=r'did not converge.*method = "dense"'):
        solve(small_scene(DISC, solver=Solver(tolerance=0.1)))


def test_the_series_holds_where_a_whole_number_of_wavelengths_fits_the_radius():
    scene = jaxcq.load_scene(REFERENCE / "large_sphere.toml")
    expected = read_response(REFERENCE / "large_sphere.csv")
    assert sphere_series.response(scene, [12j * np.pi]).ravel() == pytest.approx(expected, abs=1e-7)
